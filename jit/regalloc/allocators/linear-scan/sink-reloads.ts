/**
 * Moves split positions past joins, after the scan. Where an interval has a register at a join and some predecessors
 * have the value in memory, resolution reloads it on those edges. If these run more often than the uses that the
 * register serves, the interval stays in memory until its next use instead. That only frees a register, so it is safe.
 */

import type { Budget } from "../../../support/budget.ts";
import { lowerBound } from "../../../support/int-list.ts";
import { type FlatFunction, isJoin, lastInstructionOf, valueOnEdge } from "../../analysis/flat-function.ts";
import { assignmentOfIntervals, type Interval } from "../../analysis/intervals.ts";
import type { LinearOrder } from "../../analysis/linear-order.ts";
import { NEVER } from "../../analysis/liveness.ts";
import { gapAt } from "../../analysis/positions.ts";
import type { ValueId } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";

/** The second pass sees the edges on which the first has left a value in memory. */
const PASSES = 2;
/** An interval with this many uses ahead keeps its register, which keeps the work linear. */
const MOST_USES = 32;

/** Gives the final assignment of the intervals. */
export function sinkReloads(
  intervals: readonly Interval[],
  fn: FlatFunction,
  order: LinearOrder,
  budget: Budget,
): SplitAssignment {
  const joins = order.blocks.filter((block) => isJoin(fn, block));
  const starts = joins.map((join) => order.startOf(join));
  const { start, items } = fn.predecessors;
  let registerAt = assignmentOfIntervals(intervals, fn.valueCount);

  const reloadsOnEdges = (value: ValueId, join: number): number => {
    let reloads = 0;
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      const source = valueOnEdge(fn, value, join, items[edge]);
      if (source !== value && fn.isConstant[source]) continue;
      if (registerAt(source, order.indexOf[lastInstructionOf(fn, items[edge])]) === SPILLED)
        reloads += fn.frequency[items[edge]];
    }
    budget.charge(start[join + 1] - start[join]);
    return reloads;
  };
  const usesOutweigh = (part: Interval, position: number, reloads: number): boolean => {
    let uses = 0;
    for (let use = part.nextUse(position), count = 0; use !== NEVER && uses < reloads; use = part.nextUse(use + 1)) {
      if (++count === MOST_USES) return true;
      uses += order.frequencyAt(use);
    }
    return uses >= reloads;
  };
  /** Tells whether it changed the part. */
  const sink = (part: Interval): boolean => {
    const { value, register } = part;
    for (let i = lowerBound(starts, part.from); i < joins.length && starts[i] < part.to; i++) {
      const covered = part.nextCovered(starts[i]);
      if (covered > starts[i]) i = lowerBound(starts, covered, i) - 1;
      if (covered !== starts[i] || usesOutweigh(part, covered, reloadsOnEdges(value, joins[i]))) continue;
      const reload = gapAt(part.nextUse(covered));
      if (reload === covered) continue;
      const spilled = covered === part.from ? part : part.splitAt(covered);
      spilled.register = SPILLED;
      if (reload < spilled.to) spilled.splitAt(reload).register = register;
      return true;
    }
    return false;
  };

  for (let pass = 0; pass < PASSES; pass++) {
    let changed = false;
    for (const first of intervals) {
      // A value that was never split is in its register on every edge, unless it is a phi.
      if (first.next === undefined && fn.definition[first.value] >= 0) continue;
      for (let part: Interval | undefined = first; part !== undefined; part = part.next) {
        if (part.register !== SPILLED && sink(part)) changed = true;
      }
    }
    if (!changed) break;
    registerAt = assignmentOfIntervals(intervals, fn.valueCount);
  }
  return (value, instruction) => registerAt(value, order.indexOf[instruction]);
}
