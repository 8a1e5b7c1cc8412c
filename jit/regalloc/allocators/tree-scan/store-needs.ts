/**
 * Finds the blocks in which a value must reach its slot. A value is dirty while some path has not yet taken it through
 * memory, and only a dirty value needs a store when it leaves its register. An SSA value never changes, so it stays
 * clean for good.
 */

import { floatArray, intArray } from "../../../support/int-array.ts";
import { type IntLists, IntListsBuilder } from "../../../support/int-list.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { firstSeat, type Seating } from "./seating.ts";
import type { Survey } from "./survey.ts";

export class StoreNeeds {
  /** The values with any need, each once. */
  readonly values: ValueId[] = [];
  /** By value, the sum of the weights of the blocks. */
  readonly weight: Float64Array;
  private readonly blocks: IntListsBuilder;
  /** By value, the id of the latest join that holds it dirty. */
  private readonly dirtyAt: Int32Array;

  constructor(private readonly survey: Survey) {
    const { length } = survey.input.values;
    this.weight = floatArray(length);
    this.blocks = new IntListsBuilder(length, survey.input.blocks.length);
    this.dirtyAt = intArray(length, -1);
  }

  add(value: ValueId, block: number): void {
    if (this.weight[value] === 0) this.values.push(value);
    this.weight[value] += this.survey.weight[block];
    this.blocks.add(value, block);
  }

  /** By value, the ids of the blocks. */
  finish(): IntLists {
    return this.blocks.finish();
  }

  /** Fills the masks of dirty seats, and adds the needs of the values that blocks inherit. */
  follow(seating: Seating): void {
    const { blocks } = this.survey.input;
    for (let id = 0; id < blocks.length; id++) this.followBlock(seating, blocks[id]);
    for (let id = 0; id < blocks.length; id++)
      if (blocks[id].predecessors.length > 1) this.followEdges(seating, blocks[id]);
    this.survey.budget.charge(blocks.length);
  }

  private followBlock(seating: Seating, block: BasicBlock): void {
    const { count, blocks, entryValues } = seating;
    const { id, predecessors } = block;
    const seats = blocks[id];
    if (predecessors.length === 1) seats.dirtyIn = seats.entry & blocks[predecessors[0].id].dirtyOut;
    else seats.dirtyIn = this.dirtyAtJoin(seating, block);
    seats.dirtyOut = seats.defined | (seats.inherited & seats.dirtyIn);
    for (let mask = seats.spilled & seats.dirtyIn; mask !== 0; mask &= mask - 1) {
      this.add(entryValues[id * count + firstSeat(mask)], id);
    }
  }

  private dirtyAtJoin({ count, blocks, entryValues, arrivals }: Seating, join: BasicBlock): number {
    const { id, predecessors } = join;
    let seats = 0;
    for (let mask = blocks[id].entry; mask !== 0; mask &= mask - 1) {
      const seat = firstSeat(mask);
      let dirty = this.survey.isPhiOf(entryValues[id * count + seat], join);
      for (let edge = 0; edge < predecessors.length && !dirty; edge++) {
        const from = predecessors[edge].id;
        const arrival = arrivals[from * count + seat];
        dirty = from < id && arrival >= 0 && ((blocks[from].dirtyOut >> arrival) & 1) === 1;
      }
      if (dirty) seats |= 1 << seat;
    }
    return seats;
  }

  /** A join takes all that it does not hold dirty to be in memory. That covers the second entries of cycles too. */
  private followEdges({ count, blocks, entryValues, exitValues }: Seating, join: BasicBlock): void {
    const { dirtyAt, survey } = this;
    const { id, predecessors } = join;
    for (let mask = blocks[id].dirtyIn; mask !== 0; mask &= mask - 1)
      dirtyAt[entryValues[id * count + firstSeat(mask)]] = id;
    for (let edge = 0; edge < predecessors.length; edge++) {
      const from = predecessors[edge].id;
      for (let mask = blocks[from].dirtyOut; mask !== 0; mask &= mask - 1) {
        const value = exitValues[from * count + firstSeat(mask)];
        if (dirtyAt[value] !== id && survey.liveness.isLiveIn(join, value)) this.add(value, from);
      }
    }
    survey.budget.charge(count * predecessors.length);
  }
}
