/** Brings a graph into the shape that the allocators' contract promises. Doing so again changes nothing. */

import { type BlockOrder, orderBlocks } from "../../ir/block-order.ts";
import { applyReplacements, splitCriticalEdges } from "../../ir/edit.ts";
import type { Graph, Node } from "../../ir/graph.ts";
import { ops } from "../../ir/ops.ts";

function foldSinglePredecessorPhis(graph: Graph): void {
  let folded = false;
  for (const block of graph.blocks) {
    if (block.predecessors.length !== 1) continue;
    for (const phi of block.phis) {
      phi.replacement = phi.inputs[0];
      folded = true;
    }
  }
  if (folded) applyReplacements(graph);
}

/** Afterward, the entry block's first nodes are the parameters, one each. */
function addMissingParameters(graph: Graph): void {
  const [entry] = graph.blocks;
  const count = entry.nodes.findIndex((node) => node.op !== ops.parameter);
  if (count === graph.parameters.length) return;
  const present = new Map(entry.nodes.slice(0, count).map((node) => [node.imm, node]));
  const parameters = graph.parameters.map((type, index): Node => {
    const node = present.get(index) ?? graph.newNode(ops.parameter, type, [], index);
    node.block = entry;
    return node;
  });
  entry.nodes = parameters.concat(entry.nodes.slice(count));
}

export function prepareGraph(graph: Graph): BlockOrder {
  addMissingParameters(graph);
  splitCriticalEdges(graph);
  const order = orderBlocks(graph);
  foldSinglePredecessorPhis(graph);
  return order;
}
