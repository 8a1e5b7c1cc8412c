/** Brings a graph into the shape that the allocators' contract promises. Doing so again changes nothing. */

import { orderBlocks } from "../../ir/block-order.ts";
import { applyReplacements, removeUnreachableBlocks, splitCriticalEdges } from "../../ir/edit.ts";
import type { Block, Graph, Node } from "../../ir/graph.ts";
import type { LoopForest } from "../../ir/loops.ts";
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

export function prepareGraph(graph: Graph): LoopForest<Block> {
  removeUnreachableBlocks(graph);
  foldSinglePredecessorPhis(graph);
  addMissingParameters(graph);
  splitCriticalEdges(graph);
  return orderBlocks(graph);
}

/** By node id, 1 for a comparison whose only use is as the test of a branch or guard in its own block. */
export function findFusibleComparisons(graph: Graph): Uint8Array {
  const fusible = new Uint8Array(graph.nodeCount);
  const useCounts = new Int32Array(graph.nodeCount);
  const tests: Node[] = [];
  for (const block of graph.blocks) {
    for (const phi of block.phis) for (const input of phi.inputs) useCounts[input.id]++;
    for (const { op, inputs } of block.nodes) {
      for (let i = 0; i < inputs.length; i++) useCounts[inputs[i].id]++;
      const testsInput = op === ops.branch || op === ops.guard || op === ops.guard_not;
      if (testsInput && inputs[0].op.compares && inputs[0].block === block) tests.push(inputs[0]);
    }
  }
  for (const { id } of tests) fusible[id] = Number(useCounts[id] === 1);
  return fusible;
}
