/** Finds the lab's scripts that run in processes of their own. */

import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";

/** By its name in the build, which puts them all in one folder, each script's path under lab/. */
export const LAB_SCRIPTS = {
  "timed-run": "sweep/timed-run.ts",
  "native-hook": "measure/native-hook.ts",
  "wasi-command": "measure/wasi-command.ts",
  profile: "wasm/profile-hook.ts",
};

type Script = keyof typeof LAB_SCRIPTS;

const isSource = import.meta.url.endsWith(".ts");

function urlOf(script: Script): URL {
  return new URL(isSource ? LAB_SCRIPTS[script] : `${script}.js`, import.meta.url);
}

/** In a checkout the scripts are TypeScript. */
function loaderFlags(): string[] {
  return isSource ? [`--import=${pathToFileURL(createRequire(import.meta.url).resolve("tsx"))}`] : [];
}

/** The arguments with which Node.js runs the script. */
export function scriptArguments(script: Script): string[] {
  return [...loaderFlags(), fileURLToPath(urlOf(script))];
}

/** The flags with which Node.js loads the script before an application. */
export function preloadFlags(script: Script): string[] {
  return [...loaderFlags(), `--import=${urlOf(script)}`];
}
