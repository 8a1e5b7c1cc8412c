/** Bundles a page's script, libraries included, and its styles. The build does so once; a checkout, on each use. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type Metafile, type Plugin } from "esbuild";

/** Each is a folder under lab/ with a main.ts, and with a main.css if it has styles. */
const FOLDERS = {
  compare: "compare/page",
  inspect: "inspect/page",
  playground: "playground/page",
  "playground-worker": "playground/worker",
};

export type PageName = keyof typeof FOLDERS;
export const PAGES = Object.keys(FOLDERS) as PageName[];

export interface PageAssets {
  readonly script: string;
  readonly style: string;
}

/**
 * Some modules that a page shares also have functions for Node.js, and those are dropped as unused. `wabt` asks for
 * `fs` and `path` only under Node.js, and no allocator in a page loads the solver `highs`.
 */
const withoutHost: Plugin = {
  name: "without-host",
  setup(plugin) {
    plugin.onResolve({ filter: /^(node:.*|fs|path|crypto|highs)$/ }, ({ path }) => ({
      path,
      external: true,
      sideEffects: false,
    }));
  },
};

export async function bundlePage(page: PageName): Promise<PageAssets> {
  const folder = fileURLToPath(new URL(`../${FOLDERS[page]}/`, import.meta.url));
  const { outputFiles, metafile } = await build({
    absWorkingDir: folder,
    entryPoints: ["main.ts", "main.css"].filter((name) => existsSync(join(folder, name))),
    outdir: "out",
    write: false,
    metafile: true,
    bundle: true,
    minify: true,
    format: "iife",
    target: "es2023",
    legalComments: "none",
    logLevel: "warning",
    plugins: [withoutHost],
  });
  const needed = metafile.outputs["out/main.js"].imports.find(
    ({ path, kind }) => path.startsWith("node:") && kind === "import-statement",
  );
  if (needed !== undefined) throw new Error(`the ${page} bundle needs ${needed.path}, which browsers do not have`);
  const [script, style = ""] = outputFiles.map(({ text }) => text);
  return { script: script + licensesOf(metafile, folder), style };
}

/** Every page carries the libraries' code, so it carries their licenses too. */
function licensesOf({ inputs, outputs }: Metafile, folder: string): string {
  const used = Object.keys(inputs).filter((path) => outputs["out/main.js"].inputs[path]?.bytesInOutput > 0);
  const packages = new Set(used.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  const namesByText = new Map<string, string[]>();
  for (const path of [...packages].sort()) {
    const file = readdirSync(join(folder, path)).find((name) => /^licen[cs]e/i.test(name));
    if (file === undefined) throw new Error(`${path} has no license file`);
    const text = readFileSync(join(folder, path, file), "utf8").replace(/\r\n?/g, "\n");
    namesByText.set(text, [...(namesByText.get(text) ?? []), path.replace(/^.*node_modules\//, "")]);
  }
  const notices = Array.from(namesByText, ([text, names]) => `${names.join(", ")}\n\n${text.trim()}`);
  return `/*\n${notices.join("\n\n\n").replaceAll("*/", "* /")}\n*/\n`;
}
