/**
 * Keeps a global that a loop changes in SSA values for the length of that loop, so that it can stay unboxed. Stores
 * remain, so memory is right at every exit and call.
 */

import { orderBlocks } from "../ir/block-order.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { isGlobalAlias, survivesCalls } from "../values/alias.ts";
import { findLoopEffects, placeBefore, soleEntryOf } from "./loop-facts.ts";
import { simplify } from "./simplify.ts";
import { Variable } from "./variable.ts";

/** Each promotion costs a phi at every join of the loop, and a register. */
const MAX_PROMOTED = 24;

export function promoteGlobals(graph: Graph, budget: Budget): void {
  if (!graph.mayHave(ops.loop_entry)) return;
  const forest = orderBlocks(graph);
  const effects = findLoopEffects(forest);
  let changed = false;
  for (const loop of forest.loops) {
    const entry = soleEntryOf(loop);
    const { calls, stored } = effects[loop.id];
    const aliases = [...stored].filter((alias) => isGlobalAlias(alias) && (!calls || survivesCalls(alias)));
    if (entry === undefined || aliases.length === 0) continue;
    const blocks = graph.blocks.slice(loop.start, loop.end);
    changed = promote(graph, entry, blocks, new Set(aliases.slice(0, MAX_PROMOTED)), budget) || changed;
  }
  if (!changed) return;
  graph.isSimplified = false;
  simplify(graph, budget);
}

function promote(graph: Graph, entry: Node, blocks: Block[], aliases: Set<number>, budget: Budget): boolean {
  const variables = new Map<number, Variable>();
  for (const block of blocks) {
    budget.charge(block.nodes.length);
    for (const { op, inputs, imm, aux } of block.nodes) {
      if (op !== ops.load || !aliases.has(aux) || variables.has(aux)) continue;
      const variable = new Variable(graph, "tagged", budget);
      variable.write(entry.block as Block, placeBefore(entry, graph.newNode(op, "tagged", [inputs[0]], imm, aux)));
      variables.set(aux, variable);
    }
  }
  for (const block of blocks) {
    for (const node of block.nodes) {
      const variable = node.op === ops.store || node.op === ops.load ? variables.get(node.aux) : undefined;
      if (variable === undefined) continue;
      if (node.op === ops.store) variable.write(block, node.inputs[1]);
      else node.become(ops.copy, [variable.read(block)]);
    }
  }
  for (const variable of variables.values()) variable.finish();
  return variables.size > 0;
}
