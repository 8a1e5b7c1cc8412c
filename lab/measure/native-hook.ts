/**
 * Loaded before an application, it runs one module as machine code that was compiled in advance. It reports the time
 * from that module's first instance to the end of the process.
 */

import { appendFileSync, readFileSync } from "node:fs";
import { deserialize } from "node:v8";
import { instantiateImage } from "../native/instance.ts";
import { Stopwatch } from "../stopwatch.ts";
import { interceptInstantiation } from "../wasm/intercept.ts";
import { hashModule } from "../wasm/profile-file.ts";
import type { HookRequest } from "./module.ts";

const EMPTY_MODULE = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0);

const { hash, imagePath, timesPath }: HookRequest = JSON.parse(process.env.SPILLWAY_MEASURE ?? "{}");
let stopwatch: Stopwatch | undefined;

function exportsOf(_: WebAssembly.Exports, imports: WebAssembly.Imports | undefined): object {
  const { exports } = instantiateImage(deserialize(readFileSync(imagePath)), imports);
  stopwatch ??= new Stopwatch();
  return exports;
}

interceptInstantiation({
  standInFor: (bytes) => (hashModule(bytes) === hash ? { bytes: EMPTY_MODULE, exportsOf } : undefined),
});
process.on("exit", () => {
  if (stopwatch !== undefined) appendFileSync(timesPath, `${stopwatch.milliseconds}\n`);
});
