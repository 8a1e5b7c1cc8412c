/**
 * Saves V8's bytecode for the library's core: the VM and the JIT. Without it, nearly half of a process's first compile
 * is V8 parsing the optimizer. Bytecode can be saved only for a script, so Node.js gets the core as one script, and
 * bundlers get its ES modules. All other modules import the core from one file, in which a conditional import chooses.
 */

import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { type BuildOptions, build, type Metafile } from "esbuild";
import { scriptPath } from "../cli/run-script.ts";
import { asAscii, asFunctionBody, chunksOf, writeChoice } from "./chunks.ts";

/** From dist/. */
export const CORE_MODULE = "core/chosen.js";
const SCRIPT = "core";

/** By the file name of a chunk, the names that modules outside the core import from it. */
type Exports = Map<string, Set<string>>;

const variableOf = (chunk: string): string => basename(chunk, ".js").replace("-", "_");
/** Two chunks may export the same name. */
const aliasOf = (chunk: string, name: string): string => `${name}_${variableOf(chunk)}`;

/** The chunks of the main entry that need nothing but one another, each after those that it imports. */
function findCore(metafile: Metafile): Exports {
  const core: Exports = new Map();
  const add = (path: string): boolean => {
    const { entryPoint, imports } = metafile.outputs[path];
    const belongs =
      core.has(basename(path)) ||
      (entryPoint === undefined &&
        imports.every((other) => other.kind === "import-statement" && !other.external && add(other.path)));
    if (belongs) core.set(basename(path), new Set());
    return belongs;
  };
  for (const path of chunksOf(metafile, "index.ts")) add(path);
  return core;
}

function redirectImports(file: string, core: Exports): void {
  const imports = /^import (?:\{([^}]*)\} from )?"(\.\.?\/)(chunk-\w+\.js)";\n/gm;
  const redirect = (statement: string, list: string | undefined, folder: string, chunk: string): string => {
    const exported = core.get(chunk);
    if (exported === undefined) return statement;
    if (list === undefined) return "";
    const names = list.replace(/([\w$]+)(?: as ([\w$]+))?/g, (_, name, local = name) => {
      exported.add(name);
      return `${aliasOf(chunk, name)} as ${local}`;
    });
    return `import {${names}} from "${folder}${CORE_MODULE}";\n`;
  };
  writeFileSync(file, readFileSync(file, "utf8").replace(imports, redirect));
}

function scriptOf(folder: string, core: Exports): string {
  const chunks = [...core.keys()].map((chunk) => {
    const body = asFunctionBody(readFileSync(join(folder, chunk), "utf8"), variableOf);
    return `const ${variableOf(chunk)} = (function () {\n${body}\n})();`;
  });
  return asAscii(
    `"use strict"; (function () {\n${chunks.join("\n")}\nreturn {${[...core.keys()].map(variableOf)}};\n})`,
  );
}

export async function buildCore(common: BuildOptions, metafile: Metafile, outdir: string): Promise<void> {
  const folder = join(outdir, "core");
  const core = findCore(metafile);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  for (const path of Object.keys(metafile.outputs)) {
    const file = resolve(common.absWorkingDir ?? "", path);
    if (core.has(basename(path))) renameSync(file, join(folder, basename(path)));
    else redirectImports(file, core);
  }
  const forChunks = (line: (chunk: string, names: string[]) => string): string =>
    Array.from(core, ([chunk, names]) => (names.size === 0 ? "" : `${line(chunk, [...names])}\n`)).join("");
  const reexports = forChunks(
    (chunk, names) => `export {${names.map((name) => `${name} as ${aliasOf(chunk, name)}`)}} from "./${chunk}";`,
  );
  writeFileSync(join(folder, "modules.js"), reexports);
  writeChoice(folder, "./cached.js", "./modules.js", { sideEffects: false });
  writeFileSync(scriptPath(folder, SCRIPT), scriptOf(folder, core));

  const contents = `
    import { fileURLToPath } from "node:url";
    import { cachePath, loadScript } from "./cli/run-script.ts";
    const folder = fileURLToPath(new URL(".", import.meta.url)).slice(0, -1);
    export const script = loadScript(folder, "${SCRIPT}");
    export const cacheFile = cachePath(folder, "${SCRIPT}");
    const chunks = script.runInThisContext()();
    ${forChunks(
      (chunk, names) =>
        `export const {${names.map((name) => `${name}: ${aliasOf(chunk, name)}`)}} = chunks.${variableOf(chunk)};`,
    )}`;
  const stdin = { contents, resolveDir: common.absWorkingDir };
  await build({ ...common, stdin, format: "esm", outfile: join(folder, "cached.js") });
}
