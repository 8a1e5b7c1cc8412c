/** Runs a program and writes down all that it does. After an error its global `resume`, if any, is called to go on. */

import { watchingTier } from "../../../runtime/deferred-tier.ts";
import { Engine } from "../../../runtime/engine.ts";
import type { EngineOptions } from "../../../runtime/options.ts";
import type { BytecodeModule } from "../../../vm/bytecode/module.ts";
import { ExitRequest, RuntimeError } from "../../../vm/errors.ts";
import { ARGUMENTS } from "../../../vm/heap/layout.ts";
import type { Memory } from "../../../vm/heap/memory.ts";
import { Tag } from "../../../vm/heap/values.ts";
import type { Tier } from "../../../vm/tier.ts";
import { assertSoundHeap } from "./heap.ts";

const MAX_RESUMES = 40;
const MAX_CALLS_AND_ITERATIONS = 400_000;
const MAX_HEAP_BYTES = 32 * 1024 * 1024;
const MAX_TRANSCRIPT_LENGTH = 4_000_000;

export interface Run {
  /** Output, errors and stack traces, in their order. */
  readonly transcript: string;
  /** Whether the script ran to its end, and wrote only to standard output. */
  readonly isPlain: boolean;
  /** By the optimizer. */
  readonly compiles: number;
  readonly baselineCompiles: number;
  readonly deopts: number;
}

/** Only from runs that ended in order. */
const spareMemories: Memory[] = [];

class TooLong extends Error {}

/** In the interpreter. Undefined if the program takes too many steps or too much memory. */
export function runReference(module: BytecodeModule): Run | undefined {
  try {
    const run = runProgram(module, { tier: "interpreter", maxHeap: MAX_HEAP_BYTES }, stepCounter());
    return run.transcript.includes("Out of memory") ? undefined : run;
  } catch (error) {
    if (error instanceof TooLong) return undefined;
    throw error;
  }
}

/** Stands in for the JIT, which is offered every call and iteration. Unlike a time limit, it is repeatable. */
function stepCounter(): Tier {
  let steps = 0;
  return watchingTier(0, () => {
    if (++steps > MAX_CALLS_AND_ITERATIONS) throw new TooLong();
  });
}

export function runProgram(module: BytecodeModule, options: Omit<EngineOptions, "streams">, tier?: Tier): Run {
  let transcript = "";
  let isPlain = true;
  const write = (text: string): void => {
    transcript += text;
    if (transcript.length > MAX_TRANSCRIPT_LENGTH) throw new TooLong("the program prints without end");
  };
  const writeError = (text: string): void => {
    isPlain = false;
    write(text);
  };
  const streams = { write, writeError, read: () => undefined };
  const engine = new Engine({ ...options, streams, memory: spareMemories.pop() });
  const { vm } = engine;
  vm.tier ??= tier;

  const fails = (work: () => void): boolean => {
    try {
      work();
      return false;
    } catch (error) {
      if (!(error instanceof RuntimeError || error instanceof ExitRequest)) throw error;
      writeError(`${error instanceof RuntimeError ? error.report() : error.message}\n`);
      return error instanceof RuntimeError;
    }
  };
  const resume = (): void => {
    const global = vm.program.findGlobal("resume");
    if (global === undefined || vm.memory.tag(global.address) !== Tag.closure) return;
    vm.memory.copy(ARGUMENTS, global.address);
    engine.session(() => vm.callValue(0));
  };
  let hasFailed = fails(() => engine.run(module));
  for (let count = 0; hasFailed && count < MAX_RESUMES; count++) hasFailed = fails(resume);
  assertSoundHeap(vm);
  engine.jit?.target.dispose?.();
  spareMemories.push(vm.release());
  const { compilations, baselineCompilations, deopts } = engine.statistics();
  return { transcript, isPlain, compiles: compilations.length, baselineCompiles: baselineCompilations.length, deopts };
}
