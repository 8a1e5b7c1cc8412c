/** What running the allocators' code on the processor finds, beside what the models predict for the same code. */

import type { Traffic } from "../../../jit/regalloc/cost.ts";
import { median } from "../../../lab/aggregate.ts";

/** One allocator on one suite. Each figure is on a scale of its own, common to the series. */
export interface Observation {
  readonly label: string;
  /** Of the fastest run, since whatever else the host does can only add time. */
  readonly time: number;
  readonly medianTime: number;
  readonly traffic: Traffic;
  readonly cycles: number;
}

export interface Series {
  readonly suite: string;
  readonly registers: number | "all";
  readonly observations: readonly Observation[];
}

export function nameOf({ suite, registers }: Series): string {
  return `${suite}, ${registers} registers`;
}

/** By what share the median run is typically slower than the fastest. */
export function noiseOf({ observations }: Series): number {
  return median(observations.map(({ time, medianTime }) => medianTime / time - 1));
}
