/** Block frequencies for code that has no profile. */

import { orderBlocks } from "../jit/ir/block-order.ts";
import type { Graph } from "../jit/ir/graph.ts";
import { loopDepth } from "../jit/ir/loops.ts";

const ESTIMATED_ITERATIONS = 10;
/** Deeper loops count as this deep, so that sums of frequencies stay exact. */
const MAX_DEPTH = 8;
const FREQUENCY_AT_DEPTH = Array.from({ length: MAX_DEPTH + 1 }, (_, depth) => ESTIMATED_ITERATIONS ** depth);

/** For one call of the function. It orders the blocks, which instruction selection then need not do. */
export function estimateFromLoopDepth(graph: Graph): void {
  const forest = orderBlocks(graph);
  for (const block of graph.blocks) block.frequency = FREQUENCY_AT_DEPTH[Math.min(loopDepth(forest, block), MAX_DEPTH)];
}
