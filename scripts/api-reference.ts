/**
 * Writes docs/api/ with TypeDoc, from the declarations that the build ships for each entry point of package.json.
 *
 *   tsx scripts/api-reference.ts [--check]      with --check, fails if docs/api/ differs instead of writing it
 */

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual, parseArgs } from "node:util";
import { scratchFolder } from "../bench/measure.ts";
import manifest from "../package.json" with { type: "json" };
import { root } from "./workspace.ts";

const tools = join(root, "scripts/typedoc");
const reference = join(root, "docs/api");
const scratch = scratchFolder();

/** Copies the declarations, and has each entry's opening comment give TypeDoc the name under which users import it. */
function namedEntryPoints(): string[] {
  cpSync(join(root, "dist/types"), join(scratch, "dist/types"), { recursive: true });
  return Object.entries(manifest.exports).flatMap(([subpath, files]) => {
    if (typeof files === "string") return [];
    const path = join(scratch, files.types);
    writeFileSync(path, readFileSync(path, "utf8").replace("*/", `\n@module ${manifest.name}${subpath.slice(1)}\n*/`));
    return path;
  });
}

function generate(out: string): void {
  const entryPoints = namedEntryPoints();
  const tsconfig = join(scratch, "tsconfig.json");
  const compilerOptions = { strict: true, module: "preserve", target: "es2023", types: [] };
  writeFileSync(tsconfig, JSON.stringify({ compilerOptions, files: entryPoints }));
  const args = ["--tsconfig", tsconfig, "--out", out, ...entryPoints];
  execFileSync(process.execPath, ["node_modules/typedoc/bin/typedoc", ...args], { cwd: tools, stdio: "inherit" });
}

function pagesIn(folder: string): Record<string, string> {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".md"));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

const { values } = parseArgs({ options: { check: { type: "boolean" } } });
if (!existsSync(join(root, "dist/types"))) throw new Error("There are no declarations in dist/. Run `npm run build`.");
execFileSync("npm", ["ci", "--silent", "--ignore-scripts", "--prefer-offline"], { cwd: tools, stdio: "inherit" });
const generated = join(scratch, "api");
generate(generated);
if (!values.check) {
  rmSync(reference, { recursive: true, force: true });
  cpSync(generated, reference, { recursive: true });
} else if (!isDeepStrictEqual(pagesIn(generated), pagesIn(reference))) {
  console.error("docs/api/ does not match the declarations. Run `npm run docs:api`.");
  process.exitCode = 1;
}
