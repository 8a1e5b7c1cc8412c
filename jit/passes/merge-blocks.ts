/** Joins each block with a successor that has no other predecessor, so that passes see long straight runs. */

import { orderBlocks } from "../ir/block-order.ts";
import type { Graph } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";

/** Every block must be reachable. */
export function mergeBlocks(graph: Graph, budget: Budget): void {
  const { blocks } = graph;
  budget.charge(blocks.length);
  for (let id = 0; id < blocks.length; id++) {
    const block = blocks[id];
    while (block.successors.length === 1 && block.successors[0].predecessors.length === 1) {
      const next = block.successors[0];
      if (next.phis.length > 0 || block.terminator.op !== ops.jump) break;
      budget.charge(next.nodes.length);
      block.nodes.pop();
      for (let i = 0; i < next.nodes.length; i++) block.append(next.nodes[i]);
      block.successors = next.successors;
      next.successors = [];
      for (const { predecessors } of block.successors) predecessors[predecessors.indexOf(next)] = block;
    }
  }
  orderBlocks(graph);
}
