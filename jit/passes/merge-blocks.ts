/** Joins each block with a successor that has no other predecessor, so that passes see long straight runs. */

import { orderBlocks } from "../ir/block-order.ts";
import type { Graph } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";

export function mergeBlocks(graph: Graph, budget: Budget): void {
  const { order } = orderBlocks(graph);
  budget.charge(order.length);
  for (let id = 0; id < order.length; id++) {
    const block = order[id];
    while (block.successors.length === 1 && block.successors[0].predecessors.length === 1) {
      const next = block.successors[0];
      if (next.phis.length > 0 || block.terminator.op !== ops.jump) break;
      budget.charge(next.nodes.length);
      block.nodes.pop();
      for (const node of next.nodes) block.append(node);
      block.successors = next.successors;
      next.successors = [];
      for (const { predecessors } of block.successors) predecessors[predecessors.indexOf(next)] = block;
    }
  }
  orderBlocks(graph);
}
