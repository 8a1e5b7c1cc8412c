/** The live ranges of stack slots, each a set of writes and the reads that they reach, and how they interfere. */

import { FIRST_SLOT, isSlot, type Location } from "../../../machine/location.ts";
import type { BasicBlock, Instruction } from "../../../regalloc/contract.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { SparseSet } from "../../../support/sparse-set.ts";
import { UnionFind } from "../../../support/union-find.ts";
import type { LocatedCode } from "./located-code.ts";
import { pruneMoves } from "./location-liveness.ts";

export interface SlotCopy {
  readonly source: number;
  readonly target: number;
  readonly frequency: number;
}

/**
 * A segment is the part of a slot's live range within one block. Each segment gets a slot of its own in `code`, whose
 * index is the segment's number. `ranges` tells which segments belong together.
 */
export class SlotRanges {
  readonly ranges: UnionFind;
  /** Pairs of segments, one after the other, that may not share a slot. */
  readonly conflicts: number[] = [];
  readonly copies: SlotCopy[] = [];
  /** The segments that the code names. */
  readonly segments: number[] = [];
  private readonly live: SparseSet;
  /** By live slot. */
  private readonly segmentIn: Int32Array;
  private readonly slotsIn: (readonly Location[])[];
  /** By block id, the segment of the first of `slotsIn`. The others follow it. */
  private readonly firstSegment: Int32Array;
  private count = 0;

  constructor(
    private readonly code: LocatedCode,
    private readonly budget: Budget,
  ) {
    const { blocks, operandCount } = code.input;
    const liveness = pruneMoves(code, budget);
    this.live = new SparseSet(FIRST_SLOT + code.slotCount);
    this.segmentIn = intArray(FIRST_SLOT + code.slotCount);
    this.slotsIn = liveness.liveIn.map((locations) => locations.filter(isSlot));
    this.firstSegment = intArray(blocks.length);
    for (const { id } of blocks) {
      this.firstSegment[id] = this.count;
      this.count += this.slotsIn[id].length;
    }
    this.ranges = new UnionFind(code.gaps.reduce((sum, gap) => sum + 2 * gap.length, this.count + operandCount));
    for (const block of blocks) this.walk(block);
    code.slotCount = this.count;
  }

  private walk(block: BasicBlock): void {
    const { gaps } = this.code;
    this.live.clear();
    for (const successor of block.successors) this.joinEntryOf(successor);
    for (let i = block.instructions.length - 1; i >= 0; i--) {
      const instruction = block.instructions[i];
      this.stepOverInstruction(instruction, block.frequency);
      if (gaps[instruction.id].length === 0) continue;
      const gap = gaps[instruction.id].slice();
      for (let m = gap.length - 1; m >= 0; m--) {
        const { value, from, to } = gap[m];
        if (isSlot(from) || isSlot(to)) gap[m] = { value, ...this.transfer(from, to, block.frequency) };
      }
      gaps[instruction.id] = gap;
    }
    this.joinEntryOf(block);
    this.budget.charge(block.instructions.length);
  }

  private joinEntryOf({ id }: BasicBlock): void {
    const slots = this.slotsIn[id];
    this.budget.charge(slots.length);
    for (let i = 0; i < slots.length; i++) {
      if (this.live.has(slots[i])) this.ranges.union(this.segmentIn[slots[i]], this.firstSegment[id] + i);
      else this.segmentIn[slots[i]] = this.firstSegment[id] + i;
      this.live.add(slots[i]);
    }
  }

  private stepOverInstruction({ uses, defs, copy }: Instruction, frequency: number): void {
    const { locations } = this.code;
    if (copy) {
      const { from, to } = this.transfer(locations[uses[0].id], locations[defs[0].id], frequency);
      locations[uses[0].id] = from;
      locations[defs[0].id] = to;
      return;
    }
    // The definitions interfere with one another, even those that nothing reads.
    for (const def of defs) this.read(locations[def.id]);
    for (const use of uses) if (use.throughout) locations[use.id] = this.read(locations[use.id]);
    for (const def of defs) if (!def.throughout) locations[def.id] = this.write(locations[def.id], -1);
    for (const use of uses) if (!use.throughout) locations[use.id] = this.read(locations[use.id]);
    for (const def of defs) if (def.throughout) locations[def.id] = this.write(locations[def.id], -1);
  }

  private transfer(source: Location, target: Location, frequency: number): { from: Location; to: Location } {
    const to = this.write(target, source);
    const from = this.read(source);
    if (isSlot(from) && isSlot(to)) {
      if (source === target) this.ranges.union(from - FIRST_SLOT, to - FIRST_SLOT);
      else this.copies.push({ source: from - FIRST_SLOT, target: to - FIRST_SLOT, frequency });
    }
    return { from, to };
  }

  /** Gives the location that stands for this one from now on. */
  private read(location: Location): Location {
    if (!isSlot(location)) return location;
    if (!this.live.has(location)) this.segmentIn[location] = this.count++;
    this.live.add(location);
    this.segments.push(this.segmentIn[location]);
    return FIRST_SLOT + this.segmentIn[location];
  }

  /** A copy does not conflict with its `source`, since the two hold the same value. */
  private write(location: Location, source: Location): Location {
    if (!isSlot(location)) return location;
    const renamed = this.read(location);
    this.live.delete(location);
    this.budget.charge(this.live.size);
    for (const other of this.live.members) {
      if (other !== source) this.conflicts.push(renamed - FIRST_SLOT, this.segmentIn[other]);
    }
    return renamed;
  }
}
