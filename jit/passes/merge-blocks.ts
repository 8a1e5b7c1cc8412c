/** Joins each block with a successor that has no other predecessor, so that passes see long straight runs. */

import type { Budget } from "../ir/budget.ts";
import { removeTrivialPhis, removeUnreachableBlocks } from "../ir/edit.ts";
import type { Graph } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";

export function mergeBlocks(graph: Graph, budget: Budget): void {
  removeUnreachableBlocks(graph);
  removeTrivialPhis(graph);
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
  removeUnreachableBlocks(graph);
}
