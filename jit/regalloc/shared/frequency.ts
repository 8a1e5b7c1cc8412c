/** Frequencies as allocators weigh them. */

import type { BasicBlock } from "../contract.ts";

/** Code that never ran still counts for a little, so that it too gets sensible choices. */
const LEAST_FREQUENCY = 1e-9;

export function weightOf(block: BasicBlock): number {
  return Math.max(block.frequency, LEAST_FREQUENCY);
}

/** Edges are weighed against this sum, since a profile need not add up. */
export function totalWeight(blocks: readonly BasicBlock[]): number {
  let total = 0;
  for (let i = 0; i < blocks.length; i++) total += weightOf(blocks[i]);
  return total;
}

/** By block id, its index among the predecessors of the join that it jumps to. */
export function edgeIndices(blocks: readonly BasicBlock[]): Int32Array {
  const indices = new Int32Array(blocks.length);
  for (const { predecessors } of blocks) {
    for (let i = 1; i < predecessors.length; i++) indices[predecessors[i].id] = i;
  }
  return indices;
}
