/**
 * Builds dist/. All entry points are split from one bundle, so that they share one copy of each module, and so that
 * enum members become literals wherever they are used.
 *
 *   tsx scripts/build.ts [--no-types] [FOLDER]
 */

import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { build, type Plugin } from "esbuild";
import { bundlePage, PAGES } from "../lab/pages/bundle.ts";
import { LAB_SCRIPTS } from "../lab/scripts.ts";
import manifest from "../package.json" with { type: "json" };
import { assembledBaseline } from "./assembled-baseline.ts";
import { buildCore } from "./build-core.ts";
import { buildLauncher } from "./build-launcher.ts";
import { buildOptionalParts, chosenOptionalParts, optionalPartsEntry } from "./build-optional-parts.ts";
import { machineSchema } from "./machine-schema.ts";
import { root, TSC } from "./workspace.ts";

/** By name in dist/, the source of each entry point in package.json's `exports`. */
const libraries = Object.fromEntries(
  Object.values(manifest.exports)
    .filter((files) => typeof files !== "string")
    .map((files) => [basename(files.default, ".js"), files.types.replace(/^\.\/dist\/types\/(.*)\.d\.ts$/, "$1.ts")]),
);

const labScripts = Object.fromEntries(Object.entries(LAB_SCRIPTS).map(([name, path]) => [name, `lab/${path}`]));

/** Every command needs these, and Node.js takes 20 ms longer to load commander's own files. */
const BUNDLED_PACKAGES = ["commander"];

/**
 * An `import` of a built-in module reads all its lazy properties, and so loads streams and more. `require` does not.
 * Commander needs child processes only for a kind of subcommand that we do not have, so those load on first use.
 */
const cheapBuiltins: Plugin = {
  name: "cheap-builtins",
  setup(plugin) {
    plugin.onResolve({ filter: /^node:/ }, ({ path, namespace, kind }) => {
      if (namespace === "builtin") return { path, external: true };
      if (kind !== "require-call" && path !== "node:fs") return { path, external: true, sideEffects: false };
      const lazy = path === "node:child_process";
      return { path: lazy ? `lazy ${path}` : path, namespace: "builtin" };
    });
    plugin.onResolve({ filter: /^host-require$/ }, ({ path }) => ({ path, namespace: "host" }));
    plugin.onLoad({ filter: /./, namespace: "host" }, () => ({
      contents: 'import { createRequire } from "node:module"; export const load = createRequire(import.meta.url);',
    }));
    plugin.onLoad({ filter: /./, namespace: "builtin" }, ({ path }) => {
      const module = `require("host-require").load(${JSON.stringify(path.replace("lazy ", ""))})`;
      const value = path.startsWith("lazy ") ? `new Proxy({}, { get: (_, key) => ${module}[key] })` : module;
      return { contents: `module.exports = ${value};` };
    });
  },
};

const { values, positionals } = parseArgs({ options: { "no-types": { type: "boolean" } }, allowPositionals: true });
const outdir = positionals.length > 0 ? resolve(positionals[0]) : join(root, "dist");
const common = { absWorkingDir: root, bundle: true, platform: "node", target: "node20", logLevel: "warning" } as const;

if (positionals.length === 0) rmSync(outdir, { recursive: true, force: true });
mkdirSync(outdir, { recursive: true });
const pagesWritten = Promise.all(
  PAGES.map(async (page) => writeFileSync(join(outdir, `${page}-page.json`), JSON.stringify(await bundlePage(page)))),
);
const { metafile } = await build({
  ...common,
  entryPoints: { cli: "cli/main.ts", ...labScripts, ...libraries, ...optionalPartsEntry },
  outdir,
  splitting: true,
  metafile: true,
  format: "esm",
  external: Object.keys(manifest.dependencies).filter((name) => !BUNDLED_PACKAGES.includes(name)),
  plugins: [assembledBaseline, cheapBuiltins, chosenOptionalParts],
});
await buildCore({ ...common, plugins: [cheapBuiltins] }, metafile, outdir);
await buildOptionalParts(metafile, outdir);
// This needs all of the library to be built.
execFileSync(process.execPath, ["scripts/cache-core.mjs", outdir], { cwd: root });
writeFileSync(join(outdir, "machine.schema.json"), JSON.stringify(machineSchema, undefined, 2));
await buildLauncher(common, outdir);
await pagesWritten;

if (!values["no-types"]) {
  const flags = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--stripInternal", "--rootDir", root];
  execFileSync(process.execPath, [TSC, ...flags, "--outDir", join(outdir, "types")], { cwd: root, stdio: "inherit" });
  for (const folder of ["bench", "cli", "docs", "scripts"]) rmSync(join(outdir, "types", folder), { recursive: true });
}
