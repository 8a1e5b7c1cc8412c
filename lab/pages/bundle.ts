/** Bundles a page's script, libraries included, and its styles. The build does so once; a checkout, on each use. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type Metafile } from "esbuild";

export const PAGES = ["compare", "inspect"] as const;
export type PageName = (typeof PAGES)[number];

export interface PageAssets {
  readonly script: string;
  readonly style: string;
}

export async function bundlePage(page: PageName): Promise<PageAssets> {
  const folder = fileURLToPath(new URL(`../${page}/page/`, import.meta.url));
  const { outputFiles, metafile } = await build({
    absWorkingDir: folder,
    entryPoints: ["main.ts", "main.css"],
    outdir: "out",
    write: false,
    metafile: true,
    bundle: true,
    minify: true,
    format: "iife",
    target: "es2023",
    legalComments: "none",
    logLevel: "warning",
  });
  const [script, style] = outputFiles.map(({ text }) => text);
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
