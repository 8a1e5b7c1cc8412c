/** Block frequencies for code that has no profile. */

import type { Graph } from "../jit/ir/graph.ts";
import { computeLoops, loopDepth } from "../jit/ir/loops.ts";

const ESTIMATED_ITERATIONS = 10;
/** Deeper loops count as this deep, so that sums of frequencies stay exact. */
const MAX_ESTIMATED_DEPTH = 8;

/** For one call of the function. */
export function estimateFromLoopDepth(graph: Graph, hasLoops = true): void {
  const forest = hasLoops ? computeLoops(graph.blocks) : undefined;
  for (const block of graph.blocks) {
    const depth = forest === undefined ? 0 : loopDepth(forest, block);
    block.frequency = ESTIMATED_ITERATIONS ** Math.min(depth, MAX_ESTIMATED_DEPTH);
  }
}
