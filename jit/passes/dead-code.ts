/** Removes what neither an effect nor a frame state needs, by marking from those (Cytron and others, 1991). */

import { resolve } from "../ir/edit.ts";
import type { FrameState, Graph, Node } from "../ir/graph.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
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
  const marker = keepingClass(new Marker(graph));
  for (let id = 0; id < blocks.length; id++) {
    const { phis, nodes } = blocks[id];
    budget.charge(phis.length + nodes.length);
    marker.markRoots(nodes);
  }
  marker.markNeeded();
  for (let id = 0; id < blocks.length; id++) {
    const { phis, nodes } = blocks[id];
    if (phis.length > 0) marker.sweep(phis);
    if (nodes.length > 1) marker.sweep(nodes);
  }
}

class Marker {
  private readonly live: Uint8Array;
  /** The live nodes, in the order in which they were found. */
  private readonly found: Node[] = [];
  /** Subtrees only, since a root is quicker to mark again than to look up. */
  private readonly visited = new Set<SlotTree<Node>>();
  /** Successive guards mostly share these. */
  private latestCaller: FrameState | undefined = undefined;
  private latestLocals: SlotTree<Node> | undefined = undefined;

  constructor(graph: Graph) {
    this.live = byteArray(graph.nodeCount);
  }

  markRoots(nodes: readonly Node[]): void {
    const { live, found } = this;
    for (let i = 0, end = nodes.length; i < end; i++) {
      const node = nodes[i];
      if (!isRootByIndex[node.op.index]) continue;
      live[node.id] = 1;
      found.push(node);
    }
  }

  markNeeded(): void {
    const { found } = this;
    for (let next = 0; next < found.length; next++) {
      const { inputs, state } = found[next];
      this.markAll(inputs);
      if (state !== undefined) this.markState(state);
    }
  }

  sweep(nodes: Node[]): void {
    const { live } = this;
    const count = nodes.length;
    let kept = 0;
    while (kept < count && live[nodes[kept].id] === 1) kept++;
    for (let i = kept + 1; i < count; i++) if (live[nodes[i].id] === 1) nodes[kept++] = nodes[i];
    for (; kept < count; kept++) nodes.pop();
  }

  private markAll(values: (Node | undefined)[]): void {
    const { live } = this;
    for (let i = values.length - 1; i >= 0; i--) {
      let value = values[i];
      if (value === undefined || value.isConstant) continue;
      if (value.replacement !== undefined) {
        value = resolve(value);
        values[i] = value;
      }
      if (live[value.id] === 1) continue;
      live[value.id] = 1;
      this.found.push(value);
    }
  }

  private markState({ stack, locals, parent }: FrameState): void {
    if (parent !== undefined && parent !== this.latestCaller) {
      this.markState(parent);
      this.latestCaller = parent;
    }
    this.markAll(stack);
    if (locals !== this.latestLocals) this.markTree(locals);
    this.latestLocals = locals;
  }

  private markTree({ values, children }: SlotTree<Node>): void {
    this.markAll(values);
    for (let i = 0; i < children.length; i++) {
      const child = children[i];
      if (child.liveCount === 0 || this.visited.has(child)) continue;
      this.visited.add(child);
      this.markTree(child);
    }
  }
}
