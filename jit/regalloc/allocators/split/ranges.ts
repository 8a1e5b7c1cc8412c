/** The live ranges that both stages work on: SSA values, each spilled everywhere or given one register. */

import { sumOf } from "../../../support/collections.ts";
import { IntListsBuilder } from "../../../support/int-list.ts";
import { buildIntervals } from "../../analysis/build-intervals.ts";
import { positionOf } from "../../analysis/positions.ts";
import type { ValueId } from "../../contract.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import type { AllocationContext } from "../allocation-context.ts";
import type { LiveSegment } from "../live-segments.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";

export interface BasicInterval extends LiveSegment {
  /** It starts at the definition. */
  readonly isFirst: boolean;
}

export interface Ranges extends AllocationContext {
  /** By ascending start. */
  readonly intervals: readonly BasicInterval[];
  /** By value, the mask of the registers that it may have: only callee-saved ones if it crosses a call. */
  readonly permitted: Int32Array;
  /** By value, the cost of spilling it. */
  readonly costs: Float64Array;
}

export function findRanges(context: AllocationContext): Ranges {
  const { input, liveness, machine, budget, registersOf } = context;
  const unsorted: BasicInterval[] = [];
  const byStart = new IntListsBuilder(positionOf(input.instructions.length), input.values.length);
  for (const interval of buildIntervals(liveness, budget)) {
    for (const [from, to] of interval.ranges()) {
      byStart.add(from, unsorted.length);
      unsorted.push({ value: interval.value, from, to, isFirst: from === interval.from });
    }
  }
  // The sort is stable, so at a block's start the ranges that resume come before its phis.
  const intervals = Array.from(byStart.finish().items, (index) => unsorted[index]);
  const permitted = forbiddenRegisters(context).map((mask, value) => registersOf(value) & ~mask);
  return { ...context, intervals, permitted, costs: computeSpillWeights(input, machine, budget) };
}

export function spillCost({ costs }: Ranges, spilled: Iterable<ValueId>): number {
  return sumOf(spilled, (value) => costs[value]);
}
