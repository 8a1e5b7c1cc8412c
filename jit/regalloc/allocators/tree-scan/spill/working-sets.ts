/**
 * The spiller's record for one class. A working set (Braun and Hack) holds the values that are in registers. It is an
 * array with as many elements as there are registers, so a subset of it is a mask of indices. A value keeps its index
 * from block to block until the next join. Indices are not registers: they know no constraints, and the scan ignores them.
 */

import { intArray } from "../../../../support/int-array.ts";
import type { ValueId } from "../../../contract.ts";

/** The index of a value that is not in the working set. */
export const ABSENT = -1;
/** The arrival of a phi's constant input, which is rematerialized on the edge wherever the phi is. */
export const REMATERIALIZED = -2;

export function firstIndex(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

/** What happens to the working set in one block, as masks. The steps after the walk over instructions see only this. */
export class BlockSummary {
  /** The set on entry. Of those values: the ones read from registers, evicted before any read, and wanted in a slot. */
  entry = 0;
  read = 0;
  evictedUnread = 0;
  spilled = 0;
  /** The set at the end. Of those values: the ones kept since the entry, and defined here. The rest were reloaded. */
  exit = 0;
  inherited = 0;
  defined = 0;
  /** The values that some path has not yet stored, on entry and at the end. */
  dirtyIn = 0;
  dirtyOut = 0;

  /** The values that are in registers through the whole block, and that it never reads. */
  get liveThrough(): number {
    return this.inherited & ~this.read;
  }
}

export class WorkingSets {
  /** By block id. */
  readonly blocks: BlockSummary[] = [];
  /** The tables below have the cell `block id * size + index`. */
  readonly entryValues: Int32Array;
  readonly exitValues: Int32Array;
  /** For a block that jumps to a join, and an index in the join's entry set: where that value is in the block's exit set. */
  readonly arrivals: Int32Array;

  constructor(
    readonly registerClass: number,
    readonly size: number,
    blockCount: number,
  ) {
    this.entryValues = intArray(blockCount * size);
    this.exitValues = intArray(blockCount * size);
    this.arrivals = intArray(blockCount * size);
  }

  isInEntrySet(value: ValueId, block: number): boolean {
    return this.includes(this.entryValues, block, this.blocks[block].entry, value);
  }

  leavesDirty(value: ValueId, block: number): boolean {
    return this.includes(this.exitValues, block, this.blocks[block].dirtyOut, value);
  }

  private includes(values: Int32Array, block: number, indices: number, value: ValueId): boolean {
    for (let mask = indices; mask !== 0; mask &= mask - 1) {
      if (values[block * this.size + firstIndex(mask)] === value) return true;
    }
    return false;
  }
}
