/**
 * Finds the blocks in which a value must reach its slot. A value is dirty while some path has not yet stored it, and
 * only a dirty value needs a store when it leaves its register. An SSA value never changes, so it stays clean for good.
 */

import { floatArray, intArray } from "../../../../support/int-array.ts";
import { type IntLists, IntListsBuilder } from "../../../../support/int-list.ts";
import { isJoin, isPhiOf, predecessorOf } from "../../../analysis/flat-function.ts";
import type { ValueId } from "../../../contract.ts";
import type { Context } from "../context.ts";
import { firstIndex, type WorkingSets } from "./working-sets.ts";

export class StoreNeeds {
  /** The values with any need, each once. */
  readonly values: ValueId[] = [];
  /** By value, the sum of the weights of the blocks. */
  readonly weight: Float64Array;
  private readonly blocks: IntListsBuilder;
  /** By value, the id of the latest join that holds it dirty. */
  private readonly dirtyAt: Int32Array;

  constructor(private readonly context: Context) {
    const { valueCount, blockCount } = context.fn;
    this.weight = floatArray(valueCount);
    this.blocks = new IntListsBuilder(valueCount, blockCount);
    this.dirtyAt = intArray(valueCount, -1);
  }

  add(value: ValueId, block: number): void {
    if (this.weight[value] === 0) this.values.push(value);
    this.weight[value] += this.context.weight[block];
    this.blocks.add(value, block);
  }

  /** By value, the ids of the blocks. */
  finish(): IntLists {
    return this.blocks.finish();
  }

  /** Fills the masks of dirty values, and adds the needs of the values that blocks inherit. */
  follow(sets: WorkingSets): void {
    const { fn, budget } = this.context;
    for (let block = 0; block < fn.blockCount; block++) this.followBlock(sets, block);
    for (let block = 0; block < fn.blockCount; block++) if (isJoin(fn, block)) this.followEdges(sets, block);
    budget.charge(fn.blockCount);
  }

  private followBlock(sets: WorkingSets, block: number): void {
    const { fn } = this.context;
    const { size, blocks, entryValues } = sets;
    const summary = blocks[block];
    if (isJoin(fn, block)) summary.dirtyIn = this.dirtyAtJoin(sets, block);
    else if (block > 0) summary.dirtyIn = summary.entry & blocks[predecessorOf(fn, block)].dirtyOut;
    summary.dirtyOut = summary.defined | (summary.inherited & summary.dirtyIn);
    for (let mask = summary.spilled & summary.dirtyIn; mask !== 0; mask &= mask - 1) {
      this.add(entryValues[block * size + firstIndex(mask)], block);
    }
  }

  private dirtyAtJoin({ size, blocks, entryValues, arrivals }: WorkingSets, join: number): number {
    const { fn } = this.context;
    const { start, items } = fn.predecessors;
    let dirtyValues = 0;
    for (let mask = blocks[join].entry; mask !== 0; mask &= mask - 1) {
      const index = firstIndex(mask);
      let dirty = isPhiOf(fn, entryValues[join * size + index], join);
      for (let edge = start[join]; edge < start[join + 1] && !dirty; edge++) {
        const from = items[edge];
        const arrival = arrivals[from * size + index];
        dirty = from < join && arrival >= 0 && ((blocks[from].dirtyOut >> arrival) & 1) === 1;
      }
      if (dirty) dirtyValues |= 1 << index;
    }
    return dirtyValues;
  }

  /** A join takes all that it does not hold dirty to be in memory. That covers the second entries of cycles too. */
  private followEdges({ size, blocks, entryValues, exitValues }: WorkingSets, join: number): void {
    const { dirtyAt } = this;
    const { fn, liveness, budget } = this.context;
    const { start, items } = fn.predecessors;
    for (let mask = blocks[join].dirtyIn; mask !== 0; mask &= mask - 1) {
      dirtyAt[entryValues[join * size + firstIndex(mask)]] = join;
    }
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      const from = items[edge];
      for (let mask = blocks[from].dirtyOut; mask !== 0; mask &= mask - 1) {
        const value = exitValues[from * size + firstIndex(mask)];
        if (dirtyAt[value] !== join && liveness.liveInSets.has(join, value)) this.add(value, from);
      }
    }
    budget.charge(size * (start[join + 1] - start[join]));
  }
}
