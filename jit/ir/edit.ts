/** Edits that keep a graph well formed. */

import { appended, EMPTY_LIST } from "../support/lists.ts";
import { reversePostorder } from "./flow.ts";
import type { Block, FrameState, Graph, Node } from "./graph.ts";
import { type Operation, ops } from "./ops.ts";
import type { NodeType } from "./types.ts";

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

export function resolveInputs({ inputs }: Node): void {
  for (let i = inputs.length - 1; i >= 0; i--) {
    if (inputs[i].replacement !== undefined) inputs[i] = resolve(inputs[i]);
  }
}

/** The frame's slots, resolved. A dead one is undefined. */
export function slotsOf({ locals, stack }: FrameState): (Node | undefined)[] {
  return [...locals.toArray(), ...stack].map((value) => value && resolve(value));
}

/**
 * Drops the nodes that have a replacement, and points their uses at it. A pass that walks all nodes in order anyway
 * resolves their inputs as it goes, and needs only `resolvePhis` at its end.
 */
export function applyReplacements(graph: Graph): void {
  for (const block of graph.blocks) keepUnreplaced(block.nodes);
  resolvePhis(graph);
}

export function resolvePhis({ blocks }: Graph): void {
  for (let id = 0; id < blocks.length; id++) if (blocks[id].phis.length > 0) keepUnreplaced(blocks[id].phis);
}

function keepUnreplaced(nodes: Node[]): void {
  let kept = 0;
  for (let i = 0; i < nodes.length; i++) {
    if (nodes[i].replacement !== undefined) continue;
    resolveInputs(nodes[i]);
    nodes[kept++] = nodes[i];
  }
  if (kept < nodes.length) nodes.length = kept;
}

/** Replaces each phi that merges only itself and one other value with that value. */
export function removeTrivialPhis(graph: Graph): void {
  markTrivialPhis(graph);
  applyReplacements(graph);
}

/** Gives those phis their replacements. */
export function markTrivialPhis(graph: Graph): void {
  const pending: Node[] = [];
  for (let id = graph.blocks.length - 1; id >= 0; id--) {
    const { phis } = graph.blocks[id];
    for (let i = 0; i < phis.length; i++) pending.push(phis[i]);
  }
  if (pending.length === 0) return;
  // A phi that merges two values is looked at again if either is a phi that gets replaced.
  const watchers = new Map<Node, Node[]>();
  const watch = (input: Node, user: Node): void => {
    if (input.op === ops.phi) watchers.set(input, appended(watchers.get(input) ?? EMPTY_LIST, user));
  };
  for (let phi = pending.pop(); phi !== undefined; phi = pending.pop()) {
    if (phi.replacement !== undefined) continue;
    resolveInputs(phi);
    const { inputs } = phi;
    let first: Node | undefined;
    let second: Node | undefined;
    for (let i = 0; i < inputs.length && second === undefined; i++) {
      if (inputs[i] === phi || inputs[i] === first) continue;
      if (first === undefined) first = inputs[i];
      else second = inputs[i];
    }
    if (first === undefined) continue;
    if (second === undefined) {
      phi.replacement = first;
      for (const user of watchers.get(phi) ?? EMPTY_LIST) pending.push(user);
    } else {
      watch(first, phi);
      watch(second, phi);
    }
  }
}

/**
 * Gives the phi a twin of another type, which takes over its inputs, and makes the phi a conversion of the twin. The
 * caller converts the inputs, and calls `moveFormerPhis`.
 */
export function retypePhi(graph: Graph, phi: Node, conversion: Operation, imm = 0): Node {
  const twin = (phi.block as Block).append(graph.newNode(ops.phi, conversion.inputs[0] as NodeType, phi.inputs));
  twin.origin = phi.origin;
  phi.become(conversion, [twin], imm);
  return twin;
}

/** Moves the phis that have become other operations to the start of the block's nodes. */
export function moveFormerPhis(block: Block): void {
  block.nodes = block.phis.filter(({ op }) => op !== ops.phi).concat(block.nodes);
  block.phis = block.phis.filter(({ op }) => op === ops.phi);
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
  const { blocks } = graph;
  const count = blocks.length;
  // Taken before the block's first edge is split.
  const shares = new Map<Block, number>();
  for (let id = 0; id < count; id++) {
    const join = blocks[id];
    const { predecessors } = join;
    if (predecessors.length <= 1) continue;
    for (let index = 0; index < predecessors.length; index++) {
      const from = predecessors[index];
      if (from.terminator.op === ops.jump) continue;
      const share = shares.get(from) ?? shareOfJoins(from);
      shares.set(from, share);
      splitEdge(graph, join, index, Math.min(share, join.frequency));
    }
  }
}

/** The edges from a block into joins share the frequency that its other successors do not account for. */
function shareOfJoins({ frequency, successors }: Block): number {
  let rest = frequency;
  let joins = 0;
  for (const successor of successors) {
    if (successor.predecessors.length > 1) joins++;
    else rest -= successor.frequency;
  }
  return Math.max(0, rest) / joins;
}
