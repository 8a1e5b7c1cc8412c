/** Brings a graph into the shape that the allocators' contract promises. Doing so again changes nothing. */

import { type BlockOrder, orderBlocks } from "../../ir/block-order.ts";
import { applyReplacements, splitCriticalEdges } from "../../ir/edit.ts";
import type { Graph } from "../../ir/graph.ts";
import { ops } from "../../ir/ops.ts";

function foldSinglePredecessorPhis(graph: Graph): void {
  let folded = false;
  for (let id = 0; id < graph.blocks.length; id++) {
    const { phis, predecessors } = graph.blocks[id];
    for (let i = 0; i < phis.length && predecessors.length === 1; i++) {
      phis[i].replacement = phis[i].inputs[0];
      folded = true;
    }
  }
  if (folded) applyReplacements(graph);
}

/** Afterward, the entry block's first nodes are the parameters, one each. */
function addMissingParameters(graph: Graph): void {
  const entry = graph.blocks[0];
  const { nodes } = entry;
  for (let index = 0; index < graph.parameters.length; index++) {
    if (nodes[index].op === ops.parameter && nodes[index].imm === index) continue;
    nodes.splice(index, 0, graph.newNode(ops.parameter, graph.parameters[index], [], index));
    nodes[index].block = entry;
  }
}

export function prepareGraph(graph: Graph): BlockOrder {
  addMissingParameters(graph);
  splitCriticalEdges(graph);
  const order = orderBlocks(graph);
  foldSinglePredecessorPhis(graph);
  return order;
}
