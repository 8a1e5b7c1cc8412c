/** What running the allocators' code on the processor finds, beside what the models predict for the same code. */

import type { Traffic } from "../../../jit/regalloc/cost.ts";
import { median } from "../../../lab/aggregate.ts";
import type { Estimate } from "../../../lab/compare/front.ts";

/** One allocator on one suite. Each figure is on a scale of its own, common to the series. */
export interface Observation {
  readonly label: string;
  readonly time: Estimate;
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

/** Half the width of a typical interval, as a share of the time. */
export function noiseOf({ observations }: Series): number {
  return median(observations.map(({ time }) => (time.high - time.low) / 2 / time.value));
}

export function trafficFrom(figureOf: (kind: keyof Traffic) => number): Traffic {
  return {
    spills: figureOf("spills"),
    reloads: figureOf("reloads"),
    moves: figureOf("moves"),
    calleeSaves: figureOf("calleeSaves"),
    cost: figureOf("cost"),
  };
}
