/**
 * Builds the installed command, and the cached scripts that it starts a plain run from. See cli/run-script.ts.
 *
 * esbuild splits code only into ES modules, and V8's bytecode can be saved only for scripts. So each chunk is turned
 * into a function, whose imports are calls of the loader and whose exports are its result.
 */

import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { type BuildOptions, build, type Metafile, type Plugin, transform } from "esbuild";
import { cachePath, ENTRY, scriptPath } from "../cli/run-script.ts";
import { groupBy } from "../lab/aggregate.ts";
import { assembledBaseline } from "./assembled-baseline.ts";
import { asAscii, asFunctionBody, chunksOf } from "./chunks.ts";

/** Each script has the chunks that its files need and that no earlier script has. A last one has all the rest. */
const SCRIPTS = {
  [ENTRY]: ["cli/main.ts", "cli/run-program.ts"],
  jit: ["runtime/jit-parts.ts"],
  options: ["cli/parse-command.ts", "cli/commands/run.ts"],
  native: ["targets/native/target.ts"],
  rewrite: ["cli/commands/wasm.ts"],
};
const LAST_SCRIPT = "reports";

/** cli/launcher.ts sends here only what needs neither the other commands nor the parts that options load. */
const onlyRun: Plugin = {
  name: "only-run",
  setup(plugin) {
    const needed =
      /\/(run|run-program|parse-command|jit-parts|report|statistics-text|chrome-trace|time-breakdown|assembler|native\/target|commands\/wasm)\.ts$/;
    plugin.onResolve({ filter: /^\./ }, ({ path, kind, resolveDir }) => {
      if (kind === "dynamic-import") return needed.test(path) ? undefined : { path, external: true };
      return path.endsWith("/jit-parts.ts")
        ? { path: basename(path), namespace: "on-first-call", pluginData: resolveDir }
        : undefined;
    });
    plugin.onLoad({ filter: /./, namespace: "on-first-call" }, ({ path, pluginData }) => ({
      contents: `export const jitParts = () => loadNow(import("./${path}")).jitParts();`,
      resolveDir: pluginData,
    }));
    plugin.onResolve({ filter: /^wabt$/ }, ({ path }) => ({ path, external: true }));
    plugin.onResolve({ filter: /^node:child_process$/ }, ({ path }) => ({ path, namespace: "unused" }));
    plugin.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
    plugin.onResolve({ filter: /^node:/ }, ({ path }) => ({ path, external: true, sideEffects: false }));
  },
};

const builtCommands: Plugin = {
  name: "built-commands",
  setup(plugin) {
    plugin.onResolve({ filter: /^\.\/main\.ts$/ }, () => ({ path: "./cli.js", external: true }));
  },
};

export async function buildLauncher(common: BuildOptions, outdir: string): Promise<void> {
  const outfile = join(outdir, "spillway.cjs");
  await build({ ...common, entryPoints: ["cli/launcher.ts"], outfile, format: "cjs", plugins: [builtCommands] });
  chmodSync(outfile, 0o755);
  for (const [name, text] of await bundleScripts(common)) {
    writeFileSync(scriptPath(outdir, name), text);
    // V8 tells a script's own bytecode only by the script's length.
    rmSync(cachePath(outdir, name), { force: true });
  }
  const options = { cwd: common.absWorkingDir };
  const cache = ["--import", "tsx", "scripts/cache-run-script.ts", outdir];
  const module = createRequire(import.meta.url).resolve("source-map/lib/mappings.wasm");
  const scratch = join(outdir, "rewritten");
  execFileSync(process.execPath, [...cache, "wasm", "rewrite", module, "--out-dir", scratch], options);
  rmSync(scratch, { recursive: true });
  // An option brings in the option parser.
  const run = [...cache, "run", "scripts/warm-up.lox", "--seed", "1"];
  // This one fails where native code cannot run, and then there is nothing to cache.
  spawnSync(process.execPath, [...run, "--target", "native"], options);
  execFileSync(process.execPath, run, options);
  // Without a budget the optimizer starts early, so this short run reaches it.
  execFileSync(process.execPath, [...run, "--budget", "none"], options);
}

async function bundleScripts(common: BuildOptions): Promise<Map<string, string>> {
  const { outputFiles, metafile } = await build({
    ...common,
    entryPoints: { [ENTRY]: "cli/main.ts" },
    outdir: "chunks",
    write: false,
    metafile: true,
    splitting: true,
    format: "esm",
    plugins: [assembledBaseline, onlyRun],
  });
  const scriptOf = assignChunks(metafile);
  const chunks = outputFiles.map(({ path, text }) => ({ chunk: basename(path, ".js"), body: asBody(text, scriptOf) }));
  const scripts = new Map<string, string>();
  for (const group of groupBy(chunks, ({ chunk }) => scriptOf(chunk))) {
    const list = group.map(({ chunk, body }) => `"${chunk}"(require, loadChunk) {${body}}`);
    // The global `performance` loads several modules on first use.
    const text = `"use strict"; (function () {
      const performance = { now: () => 1000 * process.uptime() };
      return { ${list.join(",\n")} };
    })();`;
    const { code } = await transform(text, { minifyWhitespace: true, lineLimit: 200 });
    scripts.set(scriptOf(group[0].chunk), asAscii(code));
  }
  return scripts;
}

function assignChunks(metafile: Metafile): (chunk: string) => string {
  const scripts = Object.entries(SCRIPTS).map(([name, files]) => ({
    name,
    chunks: files.flatMap((file) => Array.from(chunksOf(metafile, file), (path) => basename(path, ".js"))),
  }));
  return (chunk) => scripts.find(({ chunks }) => chunks.includes(chunk))?.name ?? LAST_SCRIPT;
}

function asBody(module: string, scriptOf: (chunk: string) => string): string {
  const load = (specifier: string): string => {
    const chunk = basename(specifier, ".js");
    return specifier.startsWith("node:") ? `require("${specifier}")` : `loadChunk("${scriptOf(chunk)}", "${chunk}")`;
  };
  return asFunctionBody(module, load)
    .replaceAll("import.meta.url", 'require.resolve("./spillway.cjs")')
    .replace(/loadNow\(import\("(.*?)"\)\)/g, (_, from) => load(from))
    .replace(/import\("(\.\/[^"]*\.js)"\)/g, (_, from) => `Promise.resolve(${load(from)})`);
}
