/** Register assignment for the values of one class that were not spilled. Both forms set `Interval.register`. */

import { FIRST_SLOT, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { type Liveness, lastInstructionId } from "../../analysis/liveness.ts";
import { instructionAt, positionOf } from "../../analysis/positions.ts";
import { firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Preferences } from "../scan-family/preferences.ts";

export interface AssignmentContext {
  readonly liveness: Liveness;
  readonly registerClass: number;
  /** The mask of the class's registers. */
  readonly all: number;
  /** By value. */
  readonly forbidden: Int32Array;
  readonly costs: Float64Array;
  readonly preferences: Preferences;
  readonly budget: Budget;
}

/**
 * One sweep, in which each range of a value takes a register of its own. One is always free, since spilling has removed
 * all excess pressure.
 */
export function assignWithMoves(intervals: readonly Interval[], context: AssignmentContext): void {
  const { registerClass, all, forbidden, preferences, budget } = context;
  const ranges: Interval[] = [];
  for (let range of intervals) {
    ranges.push(range);
    for (let end = range.rangeEnd(range.from); end < range.to; end = range.rangeEnd(range.from)) {
      range = range.splitAt(end);
      ranges.push(range);
    }
  }
  const busyUntil = new Int32Array(FIRST_SLOT);
  let free = all;
  for (const range of ranges.sort((a, b) => a.from - b.from)) {
    budget.charge(2);
    for (let rest = all & ~free; rest !== 0; rest &= rest - 1) {
      if (busyUntil[firstRegister(registerClass, rest)] <= range.from) free |= rest & -rest;
    }
    range.register = preferences.choose(range.value, narrow(free, ~forbidden[range.value]));
    if (range.register === NOWHERE) throw new Error(`no register is free for v${range.value} at ${range.from}`);
    preferences.note(range.value, range.register);
    busyUntil[range.register] = range.to;
    free &= ~registerBit(range.register);
  }
}

/**
 * One register for all the ranges of a value, or else none. Points are taken by falling frequency, and the values that
 * are live at each by falling cost, so a value's turn comes at the first of its most frequent points.
 */
export function assignWithoutMoves(intervals: readonly Interval[], context: AssignmentContext): void {
  const { liveness, all, forbidden, costs, preferences, budget } = context;
  const turns = intervals.map((interval) => {
    const ranges = interval.ranges();
    const turn = { interval, ranges, frequency: -1, position: 0 };
    for (const [from, to] of ranges) {
      for (let at = from; at < to; ) {
        const block = liveness.blockAt(instructionAt(at));
        if (block.frequency > turn.frequency) {
          turn.frequency = block.frequency;
          turn.position = at;
        }
        at = positionOf(lastInstructionId(block) + 1);
      }
    }
    return turn;
  });
  turns.sort(
    (a, b) => b.frequency - a.frequency || a.position - b.position || costs[b.interval.value] - costs[a.interval.value],
  );
  /**
   * By position, the registers that are taken. After spilling few values are live at each, so walking their ranges
   * takes linear time.
   */
  const taken = new Int32Array(positionOf(liveness.input.instructions.length));
  for (const { interval, ranges } of turns) {
    let busy = forbidden[interval.value];
    for (const [from, to] of ranges) {
      budget.charge(1 + instructionAt(to - from));
      for (let at = from; at < to; at++) busy |= taken[at];
    }
    interval.register = preferences.choose(interval.value, all & ~busy);
    if (interval.register === NOWHERE) continue;
    preferences.note(interval.value, interval.register);
    for (const [from, to] of ranges) for (let at = from; at < to; at++) taken[at] |= registerBit(interval.register);
  }
}
