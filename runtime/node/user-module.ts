/**
 * Loads a user's JavaScript or TypeScript module. esbuild bundles it with the files that it imports by path. Its
 * imports of `spillway/regalloc` get this process's own copy, so they resolve wherever Spillway is installed, and an
 * error class is the same class on both sides.
 */

import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import {
  type BuildFailure,
  type BuildOptions,
  build,
  type Loader,
  type Message,
  type Metafile,
  type Plugin,
  transform,
} from "esbuild";
import { OptionError } from "../../jit/support/option-error.ts";
import * as regalloc from "../../regalloc.ts";
import { CompileError } from "../../vm/errors.ts";
import { decodeFile, quoteRemark } from "../../vm/text.ts";
import { readInput } from "./files.ts";
import { hasExistingOutput, noteInput } from "./input-guard.ts";

const SHARED_KEY = "spillway/regalloc";
const TYPESCRIPT = /\.[cm]?ts$/i;
/** Marks our own calls of the resolver, which would otherwise come back to the plugin. */
const NESTED = Symbol("nested");

const userImports: Plugin = {
  name: "spillway",
  setup(plugin) {
    plugin.onResolve({ filter: /^spillway\/regalloc$/ }, ({ path }) => ({ path, namespace: "spillway" }));
    plugin.onLoad({ filter: /./, namespace: "spillway" }, () => ({
      contents: `export const { ${Object.keys(regalloc)} } = globalThis[Symbol.for("${SHARED_KEY}")];`,
    }));
    // Other packages stay where they are, since they may load files of their own, such as a solver's binary.
    plugin.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (kind === "entry-point" || pluginData === NESTED) return undefined;
      const found = await plugin.resolve(path, { kind, resolveDir, pluginData: NESTED });
      if (found.errors.length > 0 || found.external || TYPESCRIPT.test(found.path)) return undefined;
      noteInput(found.path, found.path);
      return { path: kind === "require-call" ? found.path : pathToFileURL(found.path).href, external: true };
    });
    plugin.onLoad({ filter: /\.[cmCM]?[jtJT][sS]$/, namespace: "file" }, ({ path }) => loadSource(path));
  },
};

/** Keeps each file's idea of where it is, although the bundle runs from elsewhere. */
async function loadSource(path: string): Promise<{ contents: string; loader: Loader }> {
  const contents = decodeFile(readInput(path).bytes, path);
  const loader = TYPESCRIPT.test(path) ? "ts" : "js";
  if (!/import\.meta|__dirname|__filename/.test(contents)) return { contents, loader };
  const places = {
    "import.meta.url": pathToFileURL(path).href,
    "import.meta.filename": path,
    "import.meta.dirname": dirname(path),
    __filename: path,
    __dirname: dirname(path),
  };
  const define = Object.fromEntries(Object.entries(places).map(([name, value]) => [name, JSON.stringify(value)]));
  const { code } = await transform(contents, { loader, define, sourcefile: path, sourcemap: "inline" });
  return { contents: code, loader: "js" };
}

function bundling(): BuildOptions & { write: false; metafile: true } {
  const output = { bundle: true, write: false, metafile: true, format: "esm" } as const;
  return { ...output, absWorkingDir: process.cwd(), platform: "node", logLevel: "silent" };
}

function isBuildFailure(error: unknown): error is BuildFailure {
  return error instanceof Error && "errors" in error && Array.isArray(error.errors);
}

function describe({ location, text, notes, detail }: Message, fallback: string): string {
  // One that our own plugin threw names its place already.
  if (detail instanceof CompileError) return detail.message;
  const place = location === null ? fallback : `${location.file}:${location.line}:${location.column + 1}`;
  const hint = notes.find((note) => note.text.startsWith("Did you mean"));
  return `${place}: ${text}${hint === undefined ? quoteRemark(location?.lineText) : `\n(${hint.text})`}`;
}

/** Packages stay outside the bundle, so their files must be traced in a build of their own. */
async function notePackageFiles({ inputs }: Metafile): Promise<void> {
  const entryPoints = Object.values(inputs)
    .flatMap(({ imports }) => imports.filter(({ external }) => external))
    .map(({ path }) => (path.startsWith("file:") ? fileURLToPath(path) : path))
    .filter((path) => isAbsolute(path));
  if (entryPoints.length === 0) return;
  // A package that cannot be bundled, such as one with an addon, may still load.
  const traced = await build({ ...bundling(), entryPoints, outdir: "unwritten" }).catch(() => undefined);
  for (const path of Object.keys(traced?.metafile.inputs ?? {})) noteInput(path, path);
}

/** `specifier` is an absolute path, or a package's name as seen from the working directory. */
export async function importUserModule(specifier: string): Promise<Record<string, unknown>> {
  const folder = mkdtempSync(join(tmpdir(), "spillway-"));
  const outfile = join(folder, "allocator.mjs");
  try {
    const { outputFiles, metafile } = await build({
      ...bundling(),
      entryPoints: [specifier],
      outfile,
      target: `node${process.versions.node}`,
      sourcemap: "inline",
      banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
      plugins: [userImports],
    });
    for (const path of Object.keys(metafile.inputs)) noteInput(path, path);
    if (hasExistingOutput()) await notePackageFiles(metafile);
    writeFileSync(outfile, outputFiles[0].contents);
    Reflect.set(globalThis, Symbol.for(SHARED_KEY), regalloc);
    // So that the trace of an exception in the user's code names their own files and lines.
    process.setSourceMapsEnabled(true);
    return await import(pathToFileURL(outfile).href);
  } catch (error) {
    if (!isBuildFailure(error)) throw error;
    const refusal = error.errors.find(({ detail }) => detail instanceof OptionError);
    if (refusal !== undefined) throw refusal.detail;
    throw new CompileError(error.errors.map((message) => ({ text: describe(message, specifier) })));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
