/** One self-contained HTML file: a page's script and styles, and its data as JSON. Nothing in it reaches a network. */

import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import type { PageAssets, PageName } from "./bundle.ts";

/** The build leaves the bundles beside its own files. */
export async function assetsOf(page: PageName): Promise<PageAssets> {
  const built = new URL(`${page}-page.json`, import.meta.url);
  return existsSync(built) ? JSON.parse(readFileSync(built, "utf8")) : (await import("./bundle.ts")).bundlePage(page);
}

function escapeText(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The page builds its elements from `data` with `textContent`, so no name in it ever becomes markup. */
export async function renderDocument(page: PageName, title: string, data: unknown): Promise<string> {
  const { script, style } = await assetsOf(page);
  const hash = createHash("sha256").update(script).digest("base64");
  // The playground's worker compiles WebAssembly and evaluates the user's allocator. It is under this policy too.
  const scripts = page === "playground" ? " 'unsafe-eval'; worker-src blob:" : "";
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'sha256-${hash}'${scripts}; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeText(title)}</title>
<style>${style}</style>
</head>
<body>
<noscript>This page draws itself with JavaScript.</noscript>
<script type="application/json" id="data">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>
<script>${script}</script>
</body>
</html>
`;
}
