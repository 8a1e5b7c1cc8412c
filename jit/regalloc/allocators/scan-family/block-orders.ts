/** The block orders that Sagonas and Stenman (2003) compare. A scan is correct in any of them. */

import { reversePostorder, walkDepthFirst } from "../../../ir/flow.ts";
import type { BasicBlock } from "../../contract.ts";

type Blocks = readonly BasicBlock[];

/**
 * A depth-first walk that lists each block once `delay` of its successors have been tried, or all that it has. Unlike
 * `walkDepthFirst`, it tries first successors first.
 */
function depthFirst(blocks: Blocks, delay: number, successorsOf = (block: BasicBlock) => block.successors) {
  const order: BasicBlock[] = [];
  const seen = new Uint8Array(blocks.length);
  const visit = (block: BasicBlock) => {
    seen[block.id] = 1;
    return { block, successors: successorsOf(block), tried: 0 };
  };
  for (const path = [visit(blocks[0])]; path.length > 0; ) {
    const step = path[path.length - 1];
    if (step.tried === Math.min(delay, step.successors.length)) order.push(step.block);
    if (step.tried === step.successors.length) {
      path.pop();
      continue;
    }
    const next = step.successors[step.tried++];
    if (!seen[next.id]) path.push(visit(next));
  }
  return order;
}

function breadthFirst(blocks: Blocks): Blocks {
  const reached = new Set([blocks[0]]);
  for (const { successors } of reached) for (const successor of successors) reached.add(successor);
  return [...reached];
}

export const blockOrders: Readonly<Record<string, (blocks: Blocks) => Blocks>> = {
  "reverse-postorder": reversePostorder,
  postorder: (blocks) => walkDepthFirst(blocks).postorder,
  preorder: (blocks) => depthFirst(blocks, 0),
  prediction: (blocks) =>
    depthFirst(blocks, 0, ({ successors }) => successors.toSorted((a, b) => b.frequency - a.frequency)),
  inorder: (blocks) => depthFirst(blocks, 1),
  "reverse-inorder": (blocks) => depthFirst(blocks, 1).reverse(),
  "breadth-first": breadthFirst,
  /** This stands in for the paper's source order, which the input no longer has. */
  layout: (blocks) => blocks,
};
