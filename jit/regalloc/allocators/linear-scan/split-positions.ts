/** Wimmer's optimal split position (section 5.7.4): out of loops, at a block boundary if possible, and late. */

import type { FlatFunction } from "../../analysis/flat-function.ts";
import type { LinearOrder } from "../../analysis/linear-order.ts";
import { gapAt } from "../../analysis/positions.ts";

export class SplitPositions {
  /** By block id, the number of loops that a split at its start lies in. */
  private readonly depths: Int32Array;
  /** By block id, the nearest earlier block in the order whose start lies in fewer loops; else -1. */
  private readonly shallower: Int32Array;

  constructor(
    private readonly fn: FlatFunction,
    private readonly order: LinearOrder,
  ) {
    const { blocks } = order;
    const { loopDepth } = fn;
    const depths = blocks.slice();
    this.depths = depths;
    this.shallower = blocks.slice();
    let previous = -1;
    for (const block of blocks) {
      // A split at the start of a loop header puts its move on the edge from outside.
      depths[block] = Math.min(loopDepth[block], loopDepth[Math.max(0, previous)]);
      let earlier = previous;
      while (earlier >= 0 && depths[earlier] >= depths[block]) earlier = this.shallower[earlier];
      this.shallower[block] = earlier;
      previous = block;
    }
  }

  /** Whether a split that `between` gave for this use lies in fewer loops than the use. */
  isOutsideLoopOf(split: number, use: number): boolean {
    const { order } = this;
    const block = order.blockAt(split);
    return split === order.startOf(block) && this.depths[block] < this.fn.loopDepth[order.blockAt(use)];
  }

  /** The best position from `earliest` to `latest`, both included. It is a gap if there is one between them. */
  between(earliest: number, latest: number): number {
    const { order, shallower } = this;
    let block = order.blockAt(latest);
    if (order.startOf(block) < earliest) return gapAt(latest) >= earliest ? gapAt(latest) : latest;
    while (shallower[block] >= 0 && order.startOf(shallower[block]) >= earliest) block = shallower[block];
    return order.startOf(block);
  }
}
