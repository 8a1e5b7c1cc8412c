/** Builds the installed command, and the cached script that it starts a plain run from. See cli/run-script.ts. */

import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { cachePathIn, RUN_SCRIPT } from "../cli/run-script.ts";

/** cli/launcher.ts sends here only what needs neither the other commands nor the parts that options load. */
const onlyRun: Plugin = {
  name: "only-run",
  setup(plugin) {
    const needed = /\/(run|run-program|parse-command|report|statistics-text|chrome-trace|assembler)\.ts$/;
    plugin.onResolve({ filter: /^\./ }, ({ path, kind }) =>
      kind === "dynamic-import" && !needed.test(path) ? { path, external: true } : undefined,
    );
    plugin.onResolve({ filter: /^node:child_process$/ }, ({ path }) => ({ path, namespace: "unused" }));
    plugin.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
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
  writeFileSync(join(outdir, RUN_SCRIPT), await bundleRunScript(common));
  // V8 tells a script's own bytecode only by the script's length.
  rmSync(cachePathIn(outdir), { force: true });
  const warmUp = ["--import", "tsx", "scripts/cache-run-script.ts", outdir, "scripts/warm-up.lox"];
  execFileSync(process.execPath, warmUp, { cwd: common.absWorkingDir });
}

async function bundleRunScript(common: BuildOptions): Promise<string> {
  const { outputFiles } = await build({
    ...common,
    entryPoints: ["cli/main.ts"],
    write: false,
    format: "cjs",
    // The global `performance` loads several modules on first use.
    banner: { js: '(function (require) { "use strict"; const performance = { now: () => 1000 * process.uptime() };' },
    footer: { js: "})" },
    minifyWhitespace: true,
    lineLimit: 200,
    plugins: [onlyRun],
  });
  // It is read as one byte a character, and esbuild escapes all but regular expressions.
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return outputFiles[0].text.replace(/[\u0080-\uffff]/g, escaped);
}
