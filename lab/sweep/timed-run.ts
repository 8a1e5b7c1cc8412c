/** A process for one timed run. It reads a `RunRequest` as JSON on standard input and writes the `RunFigures`. */

import { Engine } from "../../runtime/engine.ts";
import { writeBlocking } from "../../runtime/node/files.ts";
import { loadAllocator } from "../../runtime/node/load-allocator.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { toEngineOptions } from "../../runtime/options.ts";
import { decodeModule } from "../../vm/bytecode/binary.ts";
import type { RunFigures } from "../compare/results.ts";
import { quietStreams, readProgramInput } from "../record/streams.ts";
import type { RunRequest } from "./sweep.ts";

async function timeRun({ bytecode, input, allocator = "auto", machine, ...options }: RunRequest): Promise<RunFigures> {
  const engine = new Engine({
    ...toEngineOptions({ ...options, machine: machine === undefined ? undefined : loadMachine(machine) }),
    allocator: allocator === "auto" ? undefined : await loadAllocator(allocator),
    streams: quietStreams(input),
  });
  engine.runToExit(decodeModule(Buffer.from(bytecode, "base64")));
  const { totalMs, compileMs, compilations, overruns, deopts } = engine.statistics();
  const runMs = totalMs - compileMs;
  return { compileMs, runMs, totalMs, compilations: compilations.length, overruns: overruns.length, deopts };
}

try {
  writeBlocking(1, JSON.stringify(await timeRun(JSON.parse(readProgramInput("-")))));
} catch (error) {
  writeBlocking(2, String(error));
  process.exitCode = 1;
}
