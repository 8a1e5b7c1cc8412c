/**
 * The block order of the scan (Wimmer, section 5.3). The thesis moves exception handlers and throwing blocks to the end,
 * so that they disturb no other code. We do the same for every block that the frequencies show to be unlikely:
 *
 *   input order   b1  b2 (a rare call)  b3          scan order   b1  b3  b2
 *
 * A value that is live across the call now keeps its register from b1 to b3, and is spilled in b2 alone.
 */

import { intArray } from "../../../support/int-array.ts";
import { type FlatFunction, isJoin, predecessorOf } from "../../analysis/flat-function.ts";
import { LinearOrder } from "../../analysis/linear-order.ts";

/** An edge is unlikely below this part of an even share of its branch. */
const UNLIKELY = 0.9;

export function unlikelyBlocksLast(fn: FlatFunction): LinearOrder {
  const { frequency, loopDepth, successors } = fn;
  const { start, items } = fn.predecessors;
  // By block id, the fewest unlikely edges on a path to it. That is never less than for its dominators.
  const distance = intArray(fn.blockCount);
  for (let block = 1; block < fn.blockCount; block++) {
    if (isJoin(fn, block)) {
      distance[block] = block;
      for (let edge = start[block]; edge < start[block + 1]; edge++) {
        if (items[edge] < block) distance[block] = Math.min(distance[block], distance[items[edge]]);
      }
      continue;
    }
    const from = predecessorOf(fn, block);
    // A loop is left rarely but surely, so its exit is unlikely only if it never ran.
    const leavesLoop = loopDepth[block] < loopDepth[from] && frequency[block] > 0;
    const unlikely = !leavesLoop && frequency[block] * successors.sizeOf(from) < UNLIKELY * frequency[from];
    distance[block] = distance[from] + Number(unlikely);
  }
  const blocks = distance.map((_, block) => block);
  return new LinearOrder(
    fn,
    blocks.sort((a, b) => distance[a] - distance[b] || a - b),
  );
}
