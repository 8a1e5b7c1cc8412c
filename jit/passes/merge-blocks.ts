/** Joins each block with a successor that has no other predecessor, so that passes see long straight runs. */

import { orderBlocks } from "../ir/block-order.ts";
import { applyReplacements, markTrivialPhis } from "../ir/edit.ts";
import type { Graph } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";

export function mergeBlocks(graph: Graph, budget: Budget): void {
  orderBlocks(graph);
  if (markTrivialPhis(graph)) applyReplacements(graph);
  for (const block of graph.blocks) {
    budget.charge(1 + block.nodes.length);
    while (block.successors.length === 1 && block.terminator.op === ops.jump) {
      const [next] = block.successors;
      if (next.predecessors.length > 1) break;
      block.nodes.pop();
      for (const node of next.nodes) block.append(node);
      block.successors = next.successors;
      next.successors = [];
      for (const { predecessors } of block.successors) predecessors[predecessors.indexOf(next)] = block;
    }
  }
  orderBlocks(graph);
}
