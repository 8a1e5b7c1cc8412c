/**
 * Linear scan with interval splitting, after Christian Wimmer, "Linear Scan Register Allocation for the Java HotSpot
 * Client Compiler" (2004). Intervals with holes and use positions are visited by ascending start. Each takes the
 * register that stays free longest, or else that of the interval whose next use is furthest; what does not fit is
 * split at the best position and visited again. Fixed intervals stand for calls and fixed operands.
 *
 * Departures from the thesis:
 * - The input is SSA and comes in a loop-aware order. Phis are resolved on edges, and an unsplit interval need not be
 *   tested against inactive ones (Wimmer and Franz, 2010).
 * - A fixed interval does not block the value that it is there for.
 * - A hint wins only if it is free as long as any other register that would do, and a register that would be lost
 *   before the first use is not taken.
 * - An inactive interval that loses its register is visited again from the end of its hole, not spilled.
 * - Moves, edge resolution and the one store of a spilled value come from `completeSplitAssignment`, which may put
 *   that store somewhere colder than the definition.
 * - Equal moves of several predecessors are not merged, which would change only the size of the code.
 */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { buildIntervals } from "../../analysis/build-intervals.ts";
import { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import { assignmentOfIntervals, type Interval } from "../../analysis/intervals.ts";
import { computeLiveness, type Liveness } from "../../analysis/liveness.ts";
import type { Allocator } from "../../contract.ts";
import { completeSplitAssignment } from "../../spill/complete-assignment.ts";
import { Hints } from "./hints.ts";
import { SplitPositions } from "./split-positions.ts";
import { IntervalWalk } from "./walk.ts";

/** Splits `intervals`, and gives their parts registers. */
export function scanIntervals(
  intervals: readonly Interval[],
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
): void {
  const { input } = liveness;
  const context = {
    fixed: new FixedIntervals(input, budget),
    hints: new Hints(liveness, budget),
    splits: new SplitPositions(liveness),
    budget,
  };
  machine.classes.forEach((registerClass, index) => {
    const own = intervals.filter(({ value }) => input.values[value].registerClass === index);
    if (own.length > 0) new IntervalWalk(index, registerClass, context).run(own);
  });
}

export const linearScan: Allocator = {
  name: "linear-scan",
  description: "Linear scan over intervals with holes, splitting at the best position",
  source: 'Wimmer, "Linear Scan Register Allocation for the Java HotSpot Client Compiler", 2004',
  complexity: "O(n (k + log n))",
  allocate(input, machine, budget) {
    const liveness = computeLiveness(input, budget);
    const intervals = buildIntervals(liveness, budget);
    scanIntervals(intervals, liveness, machine, budget);
    return completeSplitAssignment(liveness, machine, budget, assignmentOfIntervals(intervals, input.values.length));
  },
};
