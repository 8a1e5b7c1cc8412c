/** What programs and modules have in common when they are compiled to machine code and timed. */

import type { AllocationPass } from "../../jit/backend/passes/pass.ts";
import type { Allocator } from "../../jit/regalloc/contract.ts";
import type { LoadedAllocator } from "../../runtime/node/load-allocator.ts";
import type { Reference } from "./reference.ts";
import type { TimedBuild } from "./turns.ts";

export interface BuildSettings extends LoadedAllocator {
  readonly passes: readonly AllocationPass[];
  /** Undefined for all. */
  readonly registers: number | undefined;
}

export interface RunSettings {
  /** The standard input. */
  readonly input: string;
  readonly timeoutMs: number;
}

export interface Build extends Omit<TimedBuild, "label"> {
  /** What its fastest compile took, less the time in the allocator. */
  otherCompileMs(): number;
}

/** A workload that has run on the reference engine. */
export interface Runnable {
  readonly reference: Reference;
  build(settings: BuildSettings): Build;
}

/** The same allocator, which also tells `record` how long each call took. */
export function withTiming(allocator: Allocator, record: (ms: number) => void): Allocator {
  const allocate: Allocator["allocate"] = (...args) => {
    const start = performance.now();
    const allocation = allocator.allocate(...args);
    record(performance.now() - start);
    return allocation;
  };
  return Object.create(allocator, { allocate: { value: allocate } });
}
