/** The live ranges that both stages work on: SSA values, each spilled everywhere or given one register. */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { IntListsBuilder } from "../../../support/int-list.ts";
import { buildIntervals } from "../../analysis/build-intervals.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { positionOf } from "../../analysis/positions.ts";
import { allRegisters, lowBits } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";

/** A part of a live range without holes. */
export interface BasicInterval {
  readonly value: ValueId;
  readonly from: number;
  readonly to: number;
  /** It starts at the definition. */
  readonly isFirst: boolean;
}

export interface Ranges {
  readonly liveness: Liveness;
  readonly machine: Machine;
  /** By ascending start. */
  readonly intervals: readonly BasicInterval[];
  /** By value, the mask of the registers that it may have: only callee-saved ones if it crosses a call. */
  readonly permitted: Int32Array;
  /** By value, the cost of spilling it. */
  readonly costs: Float64Array;
}

export function findRanges(liveness: Liveness, machine: Machine, budget: Budget): Ranges {
  const { input } = liveness;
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
  const forbidden = forbiddenRegisters(liveness, budget);
  const permitted = forbidden.map(
    (mask, value) => allRegisters(machine.classes[input.values[value].registerClass]) & ~mask,
  );
  return { liveness, machine, intervals, permitted, costs: computeSpillWeights(input, machine, budget) };
}

/** The same ranges with the first `count` registers of each class. */
export function withRegisters(ranges: Ranges, count: number): Ranges {
  return { ...ranges, permitted: ranges.permitted.map((mask) => mask & lowBits(count)) };
}

export function spillCost({ costs }: Ranges, spilled: Iterable<ValueId>): number {
  let sum = 0;
  for (const value of spilled) sum += costs[value];
  return sum;
}
