/**
 * Lifetime intervals with holes and use positions (Wimmer, 2004). All the parts of a split interval are
 * windows on one array of ranges and one of uses, so that a split copies nothing.
 */

import { type Location, NOWHERE } from "../../machine/location.ts";
import { intArray } from "../../support/int-array.ts";
import { IntListsBuilder, lowerBound } from "../../support/int-list.ts";
import type { ValueId } from "../contract.ts";
import type { SplitAssignment } from "../spill/completion/plan.ts";
import { NEVER } from "./liveness.ts";
import { positionOf } from "./positions.ts";

/** The arrays that the intervals of a function share. Each value has an ascending slice of each. */
interface IntervalIndex {
  /** The start and the end of each range, alternating. Ranges do not touch. */
  readonly bounds: Int32Array;
  /** The positions where a register is needed or would help. */
  readonly uses: Int32Array;
  /** The positions where it is needed. */
  readonly needs: Int32Array;
  /** By value, where its slice starts; it ends where that of the next value starts. */
  readonly boundsStart: Int32Array;
  readonly usesStart: Int32Array;
  readonly needsStart: Int32Array;
}

export class Interval {
  readonly value: ValueId;
  readonly from: number;
  to: number;
  /** `NOWHERE`, which is `SPILLED`, until an allocator sets it. */
  register: Location = NOWHERE;
  /** The next part of the same value. */
  next: Interval | undefined = undefined;
  /** Whether the value is defined in an earlier part. */
  readonly isChild: boolean;
  private readonly index: IntervalIndex;

  /** @internal */
  constructor(index: IntervalIndex, value: ValueId, from: number, to: number, isChild = false) {
    this.index = index;
    this.value = value;
    this.from = from;
    this.to = to;
    this.isChild = isChild;
  }

  /** The first position from `position` on that the interval covers; else `NEVER`. */
  nextCovered(position: number): number {
    if (position <= this.from) return this.from;
    if (position >= this.to) return NEVER;
    const bound = this.boundAfter(position);
    return bound & 1 ? position : this.index.bounds[bound];
  }

  covers(position: number): boolean {
    return this.nextCovered(position) === position;
  }

  /** The end of the range that covers `position`. */
  rangeEnd(position: number): number {
    return Math.min(this.to, this.index.bounds[this.boundAfter(position)]);
  }

  /** Starts and ends, in pairs. */
  ranges(): [number, number][] {
    const ranges: [number, number][] = [];
    for (let at = this.from; at !== NEVER; at = this.nextCovered(this.rangeEnd(at)))
      ranges.push([at, this.rangeEnd(at)]);
    return ranges;
  }

  /**
   * The first position from `position` on that both cover; else `NEVER`. After `patience` holes it gives up, and
   * answers with a position before which they do not meet.
   */
  nextIntersection(other: Interval, position = 0, patience = Infinity): number {
    let at = this.nextCovered(position);
    for (let holes = 0; at !== NEVER && holes < patience; holes++) {
      const theirs = other.nextCovered(at);
      if (theirs === at) break;
      at = this.nextCovered(theirs);
    }
    return at;
  }

  /** The first position from `position` on where a register is needed or would help; else `NEVER`. */
  nextUse(position: number): number {
    return this.nextIn(this.index.uses, this.index.usesStart, position);
  }

  /** The first position from `position` on where a register is needed; else `NEVER`. */
  nextNeed(position: number): number {
    return this.nextIn(this.index.needs, this.index.needsStart, position);
  }

  /** The last use before `position`; else -1. */
  previousUse(position: number): number {
    const { uses, usesStart } = this.index;
    const first = usesStart[this.value];
    const at = lowerBound(uses, Math.min(position, this.to), first, usesStart[this.value + 1]) - 1;
    return at >= first && uses[at] >= this.from ? uses[at] : -1;
  }

  /** Keeps what is before `position`, and gives the rest. Neither part begins or ends with a hole. */
  splitAt(position: number): Interval {
    if (position <= this.from || position >= this.to) {
      throw new Error(`v${this.value} over [${this.from}, ${this.to}) cannot be split at ${position}`);
    }
    const child = new Interval(this.index, this.value, this.nextCovered(position), this.to, true);
    const bound = this.boundAfter(position - 1);
    this.to = bound & 1 ? position : this.index.bounds[bound - 1];
    child.next = this.next;
    this.next = child;
    return child;
  }

  /** Takes back all later parts of the value, which become empty. @internal */
  absorbLaterParts(): void {
    for (let part = this.next; part !== undefined; part = part.next) {
      this.to = part.to;
      part.to = part.from;
    }
    this.next = undefined;
  }

  /** The index of the value's first bound after `position`. It is odd, an end, if a range covers the position. */
  private boundAfter(position: number): number {
    const { bounds, boundsStart } = this.index;
    return lowerBound(bounds, position + 1, boundsStart[this.value], boundsStart[this.value + 1]);
  }

  private nextIn(positions: Int32Array, start: Int32Array, position: number): number {
    const end = start[this.value + 1];
    const at = lowerBound(positions, Math.max(position, this.from), start[this.value], end);
    return at < end && positions[at] < this.to ? positions[at] : NEVER;
  }
}

/** Collects the ranges and uses of each value, which must come in ascending order. */
export class IntervalsBuilder {
  private readonly bounds: IntListsBuilder;
  private readonly uses: IntListsBuilder;
  private readonly needs: IntListsBuilder;
  /** By value, the end of its open range; 0 before the first. */
  private readonly end: Int32Array;
  private readonly order: ValueId[] = [];

  constructor(valueCount: number, expectedUses = valueCount) {
    this.bounds = new IntListsBuilder(valueCount, 3 * valueCount);
    this.uses = new IntListsBuilder(valueCount, expectedUses);
    this.needs = new IntListsBuilder(valueCount, expectedUses);
    this.end = intArray(valueCount);
  }

  /** Ranges that touch are merged. */
  addRange(value: ValueId, from: number, to: number): void {
    const end = this.end[value];
    if (end === 0) this.order.push(value);
    else if (end < from) this.bounds.add(value, end);
    if (end === 0 || end < from) this.bounds.add(value, from);
    this.extend(value, to);
  }

  /** Lengthens the value's last range. */
  extend(value: ValueId, to: number): void {
    if (to > this.end[value]) this.end[value] = to;
  }

  addUse(value: ValueId, position: number, needsRegister: boolean): void {
    this.uses.add(value, position);
    if (needsRegister) this.needs.add(value, position);
  }

  /** One for each value that has a range, in the order of their first ranges. */
  finish(): Interval[] {
    for (const value of this.order) this.bounds.add(value, this.end[value]);
    const { items: bounds, start: boundsStart } = this.bounds.finish();
    const { items: uses, start: usesStart } = this.uses.finish();
    const { items: needs, start: needsStart } = this.needs.finish();
    const index = { bounds, boundsStart, uses, usesStart, needs, needsStart };
    return this.order.map((value) => new Interval(index, value, bounds[boundsStart[value]], this.end[value]));
  }
}

/** Reads the registers of `intervals` and of the parts that were split from them. */
export function assignmentOfIntervals(intervals: readonly Interval[], valueCount: number): SplitAssignment {
  const starts = new IntListsBuilder(valueCount);
  const registers = new IntListsBuilder(valueCount);
  for (const first of intervals) {
    for (let part: Interval | undefined = first; part !== undefined; part = part.next) {
      starts.add(part.value, part.from);
      registers.add(part.value, part.register);
    }
  }
  const { start, items } = starts.finish();
  const places = registers.finish().items;
  // The search skips the first part, which also answers for the instruction that defines the value.
  return (value, instruction) =>
    places[lowerBound(items, positionOf(instruction) + 1, start[value] + 1, start[value + 1]) - 1];
}
