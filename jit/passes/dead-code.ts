/** Removes what neither an effect nor a frame state needs, by marking from those (Cytron and others, 1991). */

import { resolve } from "../ir/edit.ts";
import type { Graph, Node } from "../ir/graph.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import type { Budget } from "../support/budget.ts";
import { byteArray } from "../support/int-array.ts";

/** A check of a type or of bounds stays even if its value is unused, because it may stand for an error. */
const keptChecks = [ops.check_number, ops.check_object, ops.check_bounds, ops.in_bounds];

function isRoot(op: Operation): boolean {
  if (keptChecks.includes(op)) return true;
  if (op.effect === "exits") return !op.highLevel || op === ops.loop_entry;
  return op.effect === "ends" || op.effect === "traps" || (op.effect === "writes" && op !== ops.new_object);
}

const isRootByIndex = allOps.map(isRoot);

export function removeDeadCode(graph: Graph, budget: Budget): void {
  const { blocks } = graph;
  const marker = new Marker(graph);
  for (let id = 0; id < blocks.length; id++) {
    const { phis, nodes } = blocks[id];
    budget.charge(phis.length + nodes.length);
    for (let i = 0; i < nodes.length; i++) if (isRootByIndex[nodes[i].op.index]) marker.markFrom(nodes[i]);
  }
  for (let id = 0; id < blocks.length; id++) {
    marker.sweep(blocks[id].phis);
    marker.sweep(blocks[id].nodes);
  }
}

class Marker {
  private readonly live: Uint8Array;
  private readonly pending: Node[] = [];
  /** Subtrees only, since a root is quicker to mark again than to look up. */
  private readonly visited = new Set<SlotTree<Node>>();

  constructor(graph: Graph) {
    this.live = byteArray(graph.nodeCount);
  }

  markFrom(root: Node): void {
    if (this.live[root.id] === 1) return;
    this.live[root.id] = 1;
    for (let node: Node | undefined = root; node !== undefined; node = this.pending.pop()) {
      this.markAll(node.inputs);
      for (let state = node.state; state !== undefined; state = state.parent) {
        this.markAll(state.stack);
        this.markTree(state.locals);
      }
    }
  }

  sweep(nodes: Node[]): void {
    const { live } = this;
    let kept = 0;
    for (let i = 0; i < nodes.length; i++) if (live[nodes[i].id] === 1) nodes[kept++] = nodes[i];
    while (nodes.length > kept) nodes.pop();
  }

  private markAll(values: (Node | undefined)[]): void {
    const { live } = this;
    for (let i = 0; i < values.length; i++) {
      let value = values[i];
      if (value === undefined) continue;
      if (value.replacement !== undefined) {
        value = resolve(value);
        values[i] = value;
      }
      if (live[value.id] === 1) continue;
      live[value.id] = 1;
      if (!value.isConstant) this.pending.push(value);
    }
  }

  private markTree(tree: SlotTree<Node>): void {
    this.markAll(tree.values);
    for (let i = 0; i < tree.children.length; i++) {
      const child = tree.children[i];
      if (child.liveCount === 0 || this.visited.has(child)) continue;
      this.visited.add(child);
      this.markTree(child);
    }
  }
}
