/** What the control-flow analyses need of a graph, so that they serve the IR and the allocators' input alike. */

import { intArray } from "../support/int-array.ts";
import { appended } from "../support/lists.ts";

export interface FlowBlock<B> {
  /** The index in the function's list of blocks, whose first is the entry. */
  readonly id: number;
  readonly predecessors: readonly B[];
  readonly successors: readonly B[];
}

export function link<B extends { predecessors: B[]; successors: B[] }>(from: B, to: B): void {
  from.successors = appended(from.successors, to);
  to.predecessors = appended(to.predecessors, from);
}

export interface DepthFirstWalk<B> {
  readonly preorder: B[];
  readonly postorder: B[];
  /** By block id, the id of the block that first reached it; -1 for the entry and for unreachable blocks. */
  readonly parent: Int32Array;
}

/** Visits last successors first, so that reverse postorder keeps a block's first successor right after it. */
export function walkDepthFirst<B extends FlowBlock<B>>(blocks: readonly B[]): DepthFirstWalk<B> {
  const preorder = [blocks[0]];
  const postorder: B[] = [];
  const parent = intArray(blocks.length, -1);
  const tried = intArray(blocks.length);
  for (let block = blocks[0]; ; ) {
    const { id, successors } = block;
    const index = successors.length - ++tried[id];
    if (index < 0) {
      postorder.push(block);
      if (id === 0) break;
      block = blocks[parent[id]];
    } else if (successors[index].id !== 0 && parent[successors[index].id] < 0) {
      block = successors[index];
      parent[block.id] = id;
      preorder.push(block);
    }
  }
  return { preorder, postorder, parent };
}

/** The reachable blocks, each before its successors except along edges that close a cycle. */
export function reversePostorder<B extends FlowBlock<B>>(blocks: readonly B[]): B[] {
  return walkDepthFirst(blocks).postorder.reverse();
}
