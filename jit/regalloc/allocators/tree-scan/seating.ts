/**
 * The spiller's record for one class. A value that has some register has a seat, and there are as many seats as
 * registers, so any set of such values is a mask. A value keeps its seat from block to block until the next join.
 * Seats only count: they know no constraints, and the scan does not follow them.
 */

import { intArray } from "../../../support/int-array.ts";
import type { ValueId } from "../../contract.ts";

export const NO_SEAT = -1;
/** The arrival of a phi's constant input, which has to be made on the edge wherever the phi is. */
export const MADE_ON_EDGE = -2;

export function firstSeat(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

/** What happens to the seats in one block, as masks. The steps after the walk over instructions see only this. */
export class BlockSeats {
  /** Taken on entry. Of those values: the ones read in their seats, evicted before any read, and wanted in a slot. */
  entry = 0;
  read = 0;
  displaced = 0;
  spilled = 0;
  /** Taken at the end. Of those values: the ones seated since the entry, and defined here. The rest were reloaded. */
  exit = 0;
  inherited = 0;
  defined = 0;
  /** The values that some path has not yet taken through memory, on entry and at the end. */
  dirtyIn = 0;
  dirtyOut = 0;

  /** The values that the block only carries. */
  get passing(): number {
    return this.inherited & ~this.read;
  }
}

export class Seating {
  /** By block id. */
  readonly blocks: BlockSeats[] = [];
  /** The tables below have the cell `block id * count + seat`. */
  readonly entryValues: Int32Array;
  readonly exitValues: Int32Array;
  /** For a block that jumps to a join, and a seat of the join: the seat in which the block leaves what that needs. */
  readonly arrivals: Int32Array;

  constructor(
    readonly registerClass: number,
    readonly count: number,
    blockCount: number,
  ) {
    this.entryValues = intArray(blockCount * count);
    this.exitValues = intArray(blockCount * count);
    this.arrivals = intArray(blockCount * count);
  }

  entersSeated(value: ValueId, block: number): boolean {
    return this.includes(this.entryValues, block, this.blocks[block].entry, value);
  }

  leavesDirty(value: ValueId, block: number): boolean {
    return this.includes(this.exitValues, block, this.blocks[block].dirtyOut, value);
  }

  private includes(values: Int32Array, block: number, seats: number, value: ValueId): boolean {
    for (let mask = seats; mask !== 0; mask &= mask - 1) {
      if (values[block * this.count + firstSeat(mask)] === value) return true;
    }
    return false;
  }
}
