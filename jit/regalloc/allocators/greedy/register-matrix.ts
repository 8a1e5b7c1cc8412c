/**
 * Who holds each register at each position: a live range, or an instruction by a clobber or a fixed operand. A search
 * that passes over a range also passes over that range's own fixed operands, where completion has to make room.
 */

import { FIRST_SLOT, type Location, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { lowerBound } from "../../../support/int-list.ts";
import { forEachTakenRegister } from "../../analysis/fixed-operands.ts";
import { positionOf } from "../../analysis/positions.ts";
import type { LiveRange } from "./live-range.ts";
import type { Ranges } from "./ranges.ts";

/** What a search gives when nothing is in the way. */
export const CLEAR = -1;
/** Tells whether a range counts as a conflict. An instruction always does. */
export type Blocks = (other: LiveRange) => boolean;
export const ANY_RANGE: Blocks = () => true;
export const NO_RANGE: Blocks = () => false;

/** The occupancy of one register. The bit sets let a search skip 32 free positions at a time. */
class Track {
  readonly assigned: Int32Array;
  readonly fixed: Int32Array;
  /** Where `assigned` is set, the id of the range. */
  readonly owners: Int32Array;
  /** By the position of a fixed operand, its variable, which alone may be in the register there. */
  readonly entitled = new Map<number, number>();

  constructor(positions: number) {
    this.assigned = intArray((positions >> 5) + 1);
    this.fixed = intArray((positions >> 5) + 1);
    this.owners = intArray(positions);
  }
}

export class RegisterMatrix {
  private readonly tracks: (Track | undefined)[] = new Array(FIRST_SLOT).fill(undefined);
  private readonly budget: Budget;

  constructor(private readonly ranges: Ranges) {
    this.budget = ranges.context.budget;
    const { fn } = ranges.context.liveness;
    this.budget.charge(fn.instructionCount);
    for (let id = 0; id < fn.instructionCount; id++) {
      forEachTakenRegister(fn, id, (register, step, operand) => {
        const { fixed, entitled } = this.track(register);
        const position = positionOf(id, step);
        fixed[position >> 5] |= 1 << position;
        const isUse = operand >= 0 && operand < fn.firstDef[id];
        if (isUse) entitled.set(position, ranges.variableOf[fn.operandValue[operand]].id);
      });
    }
  }

  assign(range: LiveRange, register: Location): void {
    const { assigned, owners } = this.track(register);
    const { bounds } = range;
    for (let i = 0; i < bounds.length; i += 2) {
      this.flip(assigned, bounds[i], bounds[i + 1]);
      owners.fill(range.id, bounds[i], bounds[i + 1]);
    }
    range.register = register;
  }

  unassign(range: LiveRange): void {
    const { assigned } = this.track(range.register);
    for (let i = 0; i < range.bounds.length; i += 2) this.flip(assigned, range.bounds[i], range.bounds[i + 1]);
    range.register = NOWHERE;
  }

  isFree(range: LiveRange, register: Location, blocks = ANY_RANGE): boolean {
    const { bounds } = range;
    for (let i = 0; i < bounds.length; i += 2) {
      if (this.firstConflict(range, register, bounds[i], bounds[i + 1], blocks) !== CLEAR) return false;
    }
    return true;
  }

  /** The ranges in the way. Undefined if an instruction is, or once `accept`, which is told their count, refuses one. */
  conflicts(
    range: LiveRange,
    register: Location,
    accept: (other: LiveRange, count: number) => boolean,
  ): Set<LiveRange> | undefined {
    const found = new Set<LiveRange>();
    return this.isFree(range, register, (other) => !accept(other, found.add(other).size)) ? found : undefined;
  }

  /** The first position in `[from, to)` with a conflict. `blocks` is asked once for each segment of another range. */
  firstConflict(range: LiveRange, register: Location, from: number, to: number, blocks: Blocks): number {
    const track = this.track(register);
    for (let at = this.nextTaken(track, from, to); at !== CLEAR; ) {
      const other = this.ownerAt(track, at);
      if (isForbidden(track, at, range) || (other !== undefined && blocks(other))) return at;
      at = this.nextTaken(track, other === undefined ? at + 1 : other.bounds[lowerBound(other.bounds, at + 1)], to);
    }
    return CLEAR;
  }

  lastConflict(range: LiveRange, register: Location, from: number, to: number, blocks: Blocks): number {
    const track = this.track(register);
    for (let at = this.lastTaken(track, from, to); at !== CLEAR; ) {
      const other = this.ownerAt(track, at);
      if (isForbidden(track, at, range) || (other !== undefined && blocks(other))) return at;
      at = this.lastTaken(track, from, other === undefined ? at : other.bounds[lowerBound(other.bounds, at + 1) - 1]);
    }
    return CLEAR;
  }

  private track(register: Location): Track {
    this.tracks[register] ??= new Track(positionOf(this.ranges.context.liveness.input.instructions.length));
    return this.tracks[register];
  }

  private ownerAt({ assigned, owners }: Track, position: number): LiveRange | undefined {
    return (assigned[position >> 5] & (1 << position)) === 0 ? undefined : this.ranges.all[owners[position]];
  }

  private flip(bits: Int32Array, from: number, to: number): void {
    const last = (to - 1) >> 5;
    for (let word = from >> 5, mask = -1 << from; word <= last; word++, mask = -1) {
      bits[word] ^= word === last ? mask & (-1 >>> (31 - ((to - 1) & 31))) : mask;
    }
    this.budget.charge(1 + last - (from >> 5));
  }

  private nextTaken({ assigned, fixed }: Track, from: number, to: number): number {
    if (from >= to) return CLEAR;
    const last = (to - 1) >> 5;
    let word = from >> 5;
    let bits = (assigned[word] | fixed[word]) & (-1 << from);
    while (bits === 0 && word < last) bits = assigned[++word] | fixed[word];
    this.budget.charge(1 + word - (from >> 5));
    const position = (word << 5) + 31 - Math.clz32(bits & -bits);
    return bits !== 0 && position < to ? position : CLEAR;
  }

  private lastTaken({ assigned, fixed }: Track, from: number, to: number): number {
    if (from >= to) return CLEAR;
    let word = (to - 1) >> 5;
    let bits = (assigned[word] | fixed[word]) & (-1 >>> (31 - ((to - 1) & 31)));
    while (bits === 0 && word > from >> 5) bits = assigned[--word] | fixed[word];
    this.budget.charge(1 + ((to - 1) >> 5) - word);
    const position = (word << 5) + 31 - Math.clz32(bits);
    return bits !== 0 && position >= from ? position : CLEAR;
  }
}

function isForbidden({ fixed, entitled }: Track, position: number, { variable }: LiveRange): boolean {
  return (fixed[position >> 5] & (1 << position)) !== 0 && entitled.get(position) !== variable.id;
}
