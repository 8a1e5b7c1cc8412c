/** Wimmer's optimal split position (section 5.7.4): out of loops, at a block boundary if possible, and late. */

import { intArray } from "../../../support/int-array.ts";
import { firstInstructionId, type Liveness } from "../../analysis/liveness.ts";
import { gapAt, instructionAt, positionOf } from "../../analysis/positions.ts";

export class SplitPositions {
  private readonly blockOf: Int32Array;
  /** By block id, the position of its start. */
  private readonly starts: Int32Array;
  /** By block id, the nearest earlier block whose start lies in fewer loops; else -1. */
  private readonly shallower: Int32Array;

  constructor({ input: { blocks }, blockOf }: Liveness) {
    this.blockOf = blockOf;
    this.starts = intArray(blocks.length);
    this.shallower = intArray(blocks.length);
    // A split at the start of a loop header puts its move on the edge from outside.
    const depths = blocks.map(({ id, loopDepth }) => Math.min(loopDepth, blocks[Math.max(0, id - 1)].loopDepth));
    for (const block of blocks) {
      let earlier = block.id - 1;
      while (earlier >= 0 && depths[earlier] >= depths[block.id]) earlier = this.shallower[earlier];
      this.shallower[block.id] = earlier;
      this.starts[block.id] = positionOf(firstInstructionId(block));
    }
  }

  /** The best position from `earliest` to `latest`, both included. It is a gap if there is one between them. */
  between(earliest: number, latest: number): number {
    const { starts, shallower } = this;
    let block = this.blockOf[instructionAt(latest)];
    if (starts[block] < earliest) return gapAt(latest) >= earliest ? gapAt(latest) : latest;
    while (shallower[block] >= 0 && starts[shallower[block]] >= earliest) block = shallower[block];
    return starts[block];
  }
}
