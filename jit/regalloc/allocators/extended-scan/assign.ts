/** Register assignment for the values of one class that were not spilled. Both forms set `Interval.register`. */

import { FIRST_SLOT, NOWHERE } from "../../../machine/location.ts";
import { groupBy } from "../../../support/collections.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { NEVER } from "../../analysis/liveness.ts";
import { instructionAt, positionOf } from "../../analysis/positions.ts";
import { firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { endOfBlock } from "../input-queries.ts";
import type { Preferences } from "../scan-family/preferences.ts";

export interface ScanContext extends AllocationContext {
  /** By value. */
  readonly forbidden: Int32Array;
  readonly costs: Float64Array;
  readonly preferences: Preferences;
}

/**
 * One sweep, in which each range of a value takes a register of its own. One is always free, since spilling has removed
 * all excess pressure.
 */
export function assignWithMoves(intervals: readonly Interval[], context: ScanContext): void {
  const { classOf, registersOf, forbidden, preferences, budget } = context;
  const ranges: Interval[] = [];
  for (let range of intervals) {
    ranges.push(range);
    for (let end = range.rangeEnd(range.from); end < range.to; end = range.rangeEnd(range.from)) {
      range = range.splitAt(end);
      ranges.push(range);
    }
  }
  const busyUntil = new Int32Array(FIRST_SLOT);
  let busy = 0;
  const freeFor = (value: ValueId): number => narrow(registersOf(value) & ~busy, ~forbidden[value]);
  const assign = (range: Interval): void => {
    const { value, from, to } = range;
    range.register = preferences.take(value, freeFor(value), instructionAt(from));
    if (range.register === NOWHERE) throw new Error(`no register is free for v${value} at ${from}`);
    busyUntil[range.register] = to;
    busy |= registerBit(range.register);
  };
  ranges.sort((a, b) => a.from - b.from);
  for (const [from, starting] of groupBy(ranges, (range) => range.from)) {
    budget.charge(2 * starting.length);
    for (let rest = busy; rest !== 0; rest &= rest - 1) {
      if (busyUntil[firstRegister(classOf(starting[0].value), rest)] <= from) busy &= ~(rest & -rest);
    }
    // A range that has no preference waits, so that it does not take the register that another one prefers.
    const waiting: Interval[] = [];
    for (const range of starting) {
      if (preferences.hint(range.value, freeFor(range.value)) === NOWHERE) waiting.push(range);
      else assign(range);
    }
    waiting.forEach(assign);
  }
}

/**
 * One register for all the ranges of a value, or else none. Points are taken by falling frequency, and the values that
 * are live at each by falling cost, so a value's turn comes at the first of its most frequent points.
 */
export function assignWithoutMoves(intervals: readonly Interval[], context: ScanContext): void {
  const { liveness, registersOf, forbidden, costs, preferences, budget } = context;
  const turns = intervals.map((interval) => {
    const ranges = interval.ranges();
    const turn = { interval, ranges, frequency: -1, position: 0 };
    for (const [from, to] of ranges) {
      for (let at = from; at < to; ) {
        const block = liveness.blockAt(instructionAt(at));
        if (block.frequency > turn.frequency) [turn.frequency, turn.position] = [block.frequency, at];
        at = endOfBlock(block);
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
    interval.register = preferences.take(interval.value, registersOf(interval.value) & ~busy, NEVER);
    if (interval.register === NOWHERE) continue;
    for (const [from, to] of ranges) for (let at = from; at < to; at++) taken[at] |= registerBit(interval.register);
  }
}
