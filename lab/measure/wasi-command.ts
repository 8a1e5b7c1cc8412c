/** A process that runs a WASI command through the WebAssembly API, where hooks can reach it. Arguments: PATH NAME ARG... */

import { readFileSync } from "node:fs";
import { runWasiCommand } from "../native/wasi.ts";
import { NOT_RUNNABLE } from "./application.ts";

const [path, file, ...args] = process.argv.slice(2);
try {
  const module = new WebAssembly.Module(readFileSync(path));
  const instantiate = (imports: object): WebAssembly.Instance =>
    new WebAssembly.Instance(module, imports as WebAssembly.Imports);
  process.exitCode = await runWasiCommand(instantiate, { file, args });
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = NOT_RUNNABLE;
}
