/**
 * The dominators of the current block, for a walk that visits each block after its forward predecessors. A block's
 * dominator is then the nearest common ancestor of those predecessors: one round of Cooper, Harvey and Kennedy's
 * "A Simple, Fast Dominance Algorithm" (2001). Unlike `computeDominators` it works while a graph is built or cut.
 */

import type { Block } from "./graph.ts";

export class DominatorPath {
  /** By depth, the ancestors of the current block. Entries below that block are stale. */
  private readonly path: Block[];
  private depth = 0;

  constructor(private readonly entry: Block) {
    entry.depth = 0;
    this.path = [entry];
  }

  /** Places a block in the tree. Predecessors with a higher id close a loop, which must have no other entry. */
  add(block: Block): void {
    const { predecessors } = block;
    let common: Block | undefined;
    // The last predecessor is usually the deepest, so this order climbs each path once.
    for (let i = predecessors.length - 1; i >= 0; i--) {
      let other = predecessors[i];
      if (other.id >= block.id) continue;
      common ??= other;
      while (common !== other) {
        if (common.depth > other.depth) common = common.dominator as Block;
        else other = other.dominator as Block;
      }
    }
    this.addUnder(block, common);
  }

  /** For a block that an irreducible loop may enter, only the entry block is sure to be a dominator. */
  addUnder(block: Block, dominator = this.entry): void {
    block.dominator = dominator;
    block.depth = dominator.depth + 1;
  }

  moveTo(block: Block): void {
    const { path } = this;
    while (path.length <= block.depth) path.push(block);
    for (let at = block; at.depth > this.depth || path[at.depth] !== at; at = at.dominator as Block) {
      path[at.depth] = at;
    }
    this.depth = block.depth;
  }

  /** Whether the block, which must have been placed, dominates the current one. */
  contains(block: Block | undefined): boolean {
    return block !== undefined && block.depth <= this.depth && this.path[block.depth] === block;
  }
}
