/** An order of the blocks along which intervals are laid out. Positions follow it, and not the instructions' ids. */

import { intArray } from "../../support/int-array.ts";
import { type FlatFunction, lastInstructionOf } from "./flat-function.ts";
import { instructionAt, positionOf } from "./positions.ts";

export class LinearOrder {
  /** By instruction id, its index in this order. */
  readonly indexOf: Int32Array;
  /** By that index, the id of the instruction's block. */
  private readonly blockOf: Int32Array;

  /** `blocks` has the ids of all blocks, each after its dominators. */
  constructor(
    private readonly fn: FlatFunction,
    readonly blocks: Int32Array,
  ) {
    this.indexOf = intArray(fn.instructionCount);
    this.blockOf = intArray(fn.instructionCount);
    let index = 0;
    for (const block of blocks) {
      for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++) {
        this.blockOf[index] = block;
        this.indexOf[id] = index++;
      }
    }
  }

  /** The block's first position. */
  startOf(block: number): number {
    return positionOf(this.indexOf[this.fn.firstInstruction[block]]);
  }

  /** The first position after the block. */
  endOf(block: number): number {
    return positionOf(this.indexOf[lastInstructionOf(this.fn, block)] + 1);
  }

  blockAt(position: number): number {
    return this.blockOf[instructionAt(position)];
  }

  frequencyAt(position: number): number {
    return this.fn.frequency[this.blockAt(position)];
  }
}

/** The order of the input, in which an instruction's index is its id. */
export function inputOrder(fn: FlatFunction): LinearOrder {
  return new LinearOrder(
    fn,
    intArray(fn.blockCount).map((_, block) => block),
  );
}
