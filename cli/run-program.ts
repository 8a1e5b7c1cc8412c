/** What `run` does once its arguments are known. It needs no parser of options, so a plain run starts here. */

import { Engine } from "../runtime/engine.ts";
import type { InputFile } from "../runtime/node/files.ts";
import { loadWithSource } from "../runtime/node/load-program.ts";
import { type EngineFlags, loadEngineOptions } from "./engine-options.ts";
import { attachSource, parseFile } from "./input.ts";
import { writeResult, writeStderr } from "./output.ts";
import { tuneForSource } from "./run-tuning.ts";

export interface RunFlags extends EngineFlags {
  readonly traceJson?: string;
}

export function textAsInput(source: string): InputFile {
  return { name: "-e", extension: ".lox", bytes: Buffer.from(source) };
}

export async function runProgram(input: InputFile, args: readonly string[], flags: RunFlags): Promise<void> {
  const { stats, statsJson, traceJson } = flags;
  const options = await loadEngineOptions(flags, args);
  if (flags.tier !== "interpreter") tuneForSource(input.bytes.length);
  const startupMs = performance.now();
  const { module, source } = await parseFile(input, loadWithSource);
  const parseMs = performance.now() - startupMs;
  const trace = traceJson ? new (await import("../runtime/chrome-trace.ts")).ChromeTrace(input.name) : undefined;
  const engine = new Engine({
    ...options,
    onEvent(event) {
      trace?.addEvent(event);
      options.onEvent?.(event);
    },
  });
  const isTimed = stats || statsJson !== undefined;
  const times = isTimed
    ? new (await import("../runtime/node/time-breakdown.ts")).TimeRecorder(startupMs, parseMs)
    : undefined;
  engine.vm.heap.onCollection = (collection) => {
    trace?.addCollection(collection);
    if (times !== undefined) times.collectionMs += collection.ms;
  };
  try {
    process.exitCode = engine.runToExit(module);
  } catch (error) {
    // A file that cannot be written must not hide the program's own error.
    await writeReports().catch(({ message }: Error) => writeStderr(`error: ${message}\n`));
    // The lines of bytecode and assembly are those of a source that we do not have.
    throw attachSource(error, { name: input.name, text: () => source ?? "" });
  }
  engine.warnIfAllocatorWasIdle();
  await writeReports();

  async function writeReports(): Promise<void> {
    const traceEvents = trace?.finish();
    const counted = engine.statistics();
    const statistics = { ...counted, time: times?.finish(counted) };
    if (stats) writeStderr((await import("./statistics-text.ts")).formatStatistics(statistics));
    if (statsJson) writeResult(statsJson, `${JSON.stringify(statistics, null, 2)}\n`);
    if (traceJson) writeResult(traceJson, `${JSON.stringify(traceEvents)}\n`);
  }
}
