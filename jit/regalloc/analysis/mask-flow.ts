/** Dataflow over one mask for each block. It takes one sweep in block order, and one more for each level of loops. */

import type { IntLists } from "../../support/int-list.ts";
import type { FlatFunction } from "./flat-function.ts";

/** Adds to each block's mask those of all blocks that lead to it. */
export function spreadForward({ blockCount, predecessors }: FlatFunction, masks: Int32Array): void {
  for (let changed = true; changed; ) {
    changed = false;
    for (let block = 0; block < blockCount; block++) if (absorb(masks, block, predecessors)) changed = true;
  }
}

/** Adds to each block's mask those of all blocks that it leads to. */
export function spreadBackward({ blockCount, successors }: FlatFunction, masks: Int32Array): void {
  for (let changed = true; changed; ) {
    changed = false;
    for (let block = blockCount - 1; block >= 0; block--) if (absorb(masks, block, successors)) changed = true;
  }
}

function absorb(masks: Int32Array, block: number, { start, items }: IntLists): boolean {
  const before = masks[block];
  for (let edge = start[block]; edge < start[block + 1]; edge++) masks[block] |= masks[items[edge]];
  return masks[block] !== before;
}
