/** Removes what neither an effect nor a frame state needs, by marking from those (Cytron and others, 1991). */

import { Reason, reasonOf } from "../deopt/reasons.ts";
import { keepOnly } from "../ir/edit.ts";
import type { FrameState, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";

/** A check of a type or of bounds stays even if its value is unused, because it may stand for an error. */
function isNeeded(node: Node): boolean {
  const { op } = node;
  if (op === ops.in_bounds) return true;
  if (op.effect === "exits") {
    if (!op.highLevel || op === ops.loop_entry || op === ops.check_bounds) return true;
    return reasonOf(node) === Reason.type;
  }
  return op.effect === "ends" || op.effect === "traps" || (op.effect === "writes" && op !== ops.new_object);
}

export function removeDeadCode(graph: Graph, budget: Budget): void {
  const live = new Uint8Array(graph.nodeCount);
  const states = new Set<FrameState>();
  const pending: Node[] = [];
  const mark = (node: Node | undefined): void => {
    if (node === undefined || live[node.id] === 1) return;
    live[node.id] = 1;
    pending.push(node);
  };
  for (const block of graph.blocks) {
    budget.charge(block.phis.length + block.nodes.length);
    for (const node of block.nodes) if (isNeeded(node)) mark(node);
  }
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    for (const input of node.inputs) mark(input);
    for (let state = node.state; state !== undefined && !states.has(state); state = state.parent) {
      states.add(state);
      for (const value of state.values) mark(value);
    }
  }
  const isLive = (node: Node): boolean => live[node.id] === 1;
  for (const block of graph.blocks) {
    keepOnly(block.phis, isLive);
    keepOnly(block.nodes, isLive);
  }
}
