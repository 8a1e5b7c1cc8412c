/** Finds the lab's scripts that run in processes of their own. */

import { createRequire } from "node:module";
import { basename } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const isSource = import.meta.url.endsWith(".ts");

/** The flags with which Node.js can load those scripts. In a checkout they are TypeScript. */
export function loaderFlags(): string[] {
  return isSource ? ["--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href] : [];
}

/** `name` is the path under lab/, without an extension. The build puts all scripts in one folder. */
export function scriptUrl(name: string): URL {
  return new URL(isSource ? `${name}.ts` : `${basename(name)}.js`, import.meta.url);
}

export function scriptArguments(name: string): string[] {
  return [...loaderFlags(), fileURLToPath(scriptUrl(name))];
}
