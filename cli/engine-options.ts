/** Turns the options that `run` and `repl` share into an engine's. A plain run loads none of the optional parts. */

import type { OptimizationName } from "../jit/passes/pipeline.ts";
import type { LevelName } from "../jit/tiering/level-names.ts";
import type { AllocatorChoice } from "../jit/tiering/levels.ts";
import type { EngineOptions } from "../runtime/options.ts";
import type { CommonOptions } from "./options.ts";
import { writeStderr, writeWarning } from "./output.ts";
import { processStreams } from "./process-streams.ts";
import { tuneForJit } from "./run-tuning.ts";
import { createTracer } from "./trace.ts";

export interface EngineFlags extends CommonOptions {
  readonly allocatorAt?: readonly (readonly [LevelName, string])[];
  readonly disable?: OptimizationName[];
  readonly maxHeap?: number;
  readonly timeLimit?: number;
}

export async function loadEngineOptions(flags: EngineFlags, args: readonly string[]): Promise<EngineOptions> {
  const { allocator, allocatorAt = [], passes, target, machine, trace, ...plain } = flags;
  const byLevel: Partial<Record<LevelName, AllocatorChoice>> = {};
  for (const [level, name] of allocatorAt) {
    const choice = await loadNamed(name);
    if (choice !== undefined) byLevel[level] = choice;
  }
  const requested =
    machine === undefined ? undefined : (await import("../runtime/node/load-machine.ts")).loadMachine(machine);
  return {
    ...plain,
    streams: { ...processStreams(), args },
    warn: writeWarning,
    onJitStart: tuneForJit,
    allocator: await loadNamed(allocator),
    allocatorAt: byLevel,
    passes: passes && (await import("../jit/backend/passes/passes.ts")).passesNamed(passes),
    createTarget: target === "sim" ? (await import("../targets/sim/target.ts")).createSimTarget : undefined,
    machine: requested,
    ...(target === "native" && (await import("../targets/native/target.ts")).nativeTargetOptions(requested)),
    onEvent: trace ? createTracer(writeStderr) : undefined,
  };
}

async function loadNamed(name = "auto"): Promise<AllocatorChoice | undefined> {
  return name === "auto" ? undefined : (await import("../runtime/node/load-allocator.ts")).loadAllocator(name);
}
