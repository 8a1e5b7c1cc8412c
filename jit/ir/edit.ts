/** Edits that keep a graph well formed. */

import { reversePostorder } from "./flow.ts";
import type { Block, FrameState, Graph, Node } from "./graph.ts";
import { ops } from "./ops.ts";

/** The node that now stands for `node`. */
export function resolve(node: Node): Node {
  let last = node;
  while (last.replacement !== undefined) last = last.replacement;
  for (let at = node; at.replacement !== undefined && at.replacement !== last; ) {
    const next: Node = at.replacement;
    at.replacement = last;
    at = next;
  }
  return last;
}

export function resolveInputs(node: Node): void {
  const { inputs } = node;
  for (let i = 0; i < inputs.length; i++) {
    if (inputs[i].replacement !== undefined) inputs[i] = resolve(inputs[i]);
  }
}

function resolveState(state: FrameState | undefined, done: Set<FrameState>): void {
  for (let frame = state; frame !== undefined && !done.has(frame); frame = frame.parent) {
    done.add(frame);
    const { values } = frame;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (value === undefined) continue;
      if (value.replacement !== undefined) values[i] = resolve(value);
      else if (value.isRecipe) resolveRecipe(value);
    }
  }
}

function resolveRecipe(recipe: Node): void {
  resolveInputs(recipe);
  for (const input of recipe.inputs) if (input.isRecipe) resolveRecipe(input);
}

/** Drops the nodes that have a replacement, and points their uses at it. */
export function applyReplacements(graph: Graph): void {
  const done = new Set<FrameState>();
  const keep = (node: Node): boolean => {
    if (node.replacement !== undefined) return false;
    resolveInputs(node);
    resolveState(node.state, done);
    return true;
  };
  for (const block of graph.blocks) {
    keepOnly(block.phis, keep);
    keepOnly(block.nodes, keep);
  }
}

/** In place, since a new list for each block in each pass is much of what a long method's compile would allocate. */
export function keepOnly(nodes: Node[], keep: (node: Node) => boolean): void {
  let kept = 0;
  for (let i = 0; i < nodes.length; i++) if (keep(nodes[i])) nodes[kept++] = nodes[i];
  if (kept < nodes.length) nodes.length = kept;
}

/** Replaces each phi that merges only itself and one other value with that value. */
export function removeTrivialPhis(graph: Graph): void {
  markTrivialPhis(graph);
  applyReplacements(graph);
}

/** Gives those phis their replacements, and tells whether there were any. */
export function markTrivialPhis(graph: Graph): boolean {
  const pending: Node[] = [];
  const usersOf = new Map<Node, Node[]>();
  for (let i = graph.blocks.length - 1; i >= 0; i--) {
    for (const phi of graph.blocks[i].phis) pending.push(phi);
  }
  let hasReplaced = false;
  const watch = (input: Node, user: Node): void => {
    if (input.op !== ops.phi) return;
    const users = usersOf.get(input);
    if (users === undefined) usersOf.set(input, [user]);
    else users.push(user);
  };
  for (let phi = pending.pop(); phi !== undefined; phi = pending.pop()) {
    if (phi.replacement !== undefined) continue;
    resolveInputs(phi);
    const first = phi.inputs.find((input) => input !== phi);
    const second = phi.inputs.find((input) => input !== phi && input !== first);
    if (first === undefined) continue;
    if (second === undefined) {
      phi.replacement = first;
      hasReplaced = true;
      for (const user of usersOf.get(phi) ?? []) pending.push(user);
    } else {
      watch(first, phi);
      watch(second, phi);
    }
  }
  return hasReplaced;
}

/** Removes the edge and the phi inputs that came along it. The caller mends the terminator. */
export function removeEdge(from: Block, to: Block): void {
  const index = to.predecessors.indexOf(from);
  to.predecessors.splice(index, 1);
  for (const phi of to.phis) phi.inputs.splice(index, 1);
  from.successors.splice(from.successors.indexOf(to), 1);
}

export function renumberBlocks(graph: Graph, blocks: Block[]): void {
  graph.blocks = blocks;
  for (let id = 0; id < blocks.length; id++) blocks[id].id = id;
}

/** Also leaves the blocks in reverse postorder. */
export function removeUnreachableBlocks(graph: Graph): void {
  const order = reversePostorder(graph.blocks);
  if (order.length < graph.blocks.length) {
    const reachable = new Uint8Array(graph.blocks.length);
    for (const block of order) reachable[block.id] = 1;
    for (const block of order) {
      const { predecessors } = block;
      if (predecessors.every((from) => reachable[from.id])) continue;
      for (const phi of block.phis) phi.inputs = phi.inputs.filter((_, index) => reachable[predecessors[index].id]);
      block.predecessors = predecessors.filter((from) => reachable[from.id]);
    }
  }
  renumberBlocks(graph, order);
}

/** Puts an empty block on the edge from `to.predecessors[index]`. */
function splitEdge(graph: Graph, to: Block, index: number, frequency: number): Block {
  const from = to.predecessors[index];
  const middle = graph.addBlock(frequency);
  middle.append(graph.newNode(ops.jump, "void", []));
  middle.predecessors.push(from);
  middle.successors.push(to);
  from.successors[from.successors.indexOf(to)] = middle;
  to.predecessors[index] = middle;
  return middle;
}

/** Makes every predecessor of a join end in a plain `jump`, so that moves on an edge have a place. */
export function splitCriticalEdges(graph: Graph): void {
  // The edges from a block into joins share what its other successors do not account for.
  const shares = graph.blocks.map((block) => {
    let rest = block.frequency;
    let joins = 0;
    for (const successor of block.successors) {
      if (successor.predecessors.length > 1) joins++;
      else rest -= successor.frequency;
    }
    return Math.max(0, rest) / Math.max(1, joins);
  });
  for (let id = 0; id < shares.length; id++) {
    const join = graph.blocks[id];
    if (join.predecessors.length < 2) continue;
    join.predecessors.forEach((from, index) => {
      if (from.terminator.op !== ops.jump) splitEdge(graph, join, index, Math.min(shares[from.id], join.frequency));
    });
  }
}
