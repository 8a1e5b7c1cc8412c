/**
 * Nests all cycles of a graph, irreducible ones included, and lays the blocks out with each cycle in one piece.
 *
 * The forest is Havlak's: a cycle's header is its first block in a depth-first walk. It is found in almost linear time
 * by Ramalingam's amendment ("Identifying Loops in Almost Linear Time", 1999): an edge stays hidden until the search,
 * which runs in reverse preorder, reaches the common ancestor of its ends. On a reducible graph the cycles are the
 * natural loops.
 */

import { type DepthFirstWalk, type FlowBlock, walkDepthFirst } from "../../jit/ir/flow.ts";

/** An edge that enters a cycle somewhere other than at its header. */
interface SideEntry<B> {
  readonly from: B;
  readonly to: B;
  /** The id of the header of the outermost cycle that it enters. */
  readonly outermost: number;
}

interface Nesting<B> {
  /** By block id, the header of the innermost cycle around it, not counting its own; or -1. */
  readonly enclosing: Int32Array;
  /** By block id, the number of blocks in the cycle that it heads; or 0. */
  readonly cycleSize: Int32Array;
  readonly sideEntries: readonly SideEntry<B>[];
}

export interface Cycles<B> extends Nesting<B> {
  /** Each edge goes forward or to the header of a cycle around its source, and a header opens its cycle. */
  readonly order: readonly B[];
  /** By block id, its index in `order`. */
  readonly position: Int32Array;
}

/** Every block must be reachable. */
export function computeCycles<B extends FlowBlock<B>>(blocks: readonly B[]): Cycles<B> {
  const walk = walkDepthFirst(blocks);
  const { enclosing, cycleSize, sideEntries } = nestCycles(blocks, walk);
  const order = blocks.slice();
  const position = new Int32Array(blocks.length);
  const filled = new Int32Array(blocks.length);
  let filledOutside = 0;
  for (let i = blocks.length - 1; i >= 0; i--) {
    const { id } = walk.postorder[i];
    const size = Math.max(1, cycleSize[id]);
    if (enclosing[id] < 0) filledOutside += size;
    else filled[enclosing[id]] += size;
    position[id] = (enclosing[id] < 0 ? filledOutside : filled[enclosing[id]]) - size;
    filled[id] = position[id] + 1;
    order[position[id]] = blocks[id];
  }
  return { enclosing, cycleSize, sideEntries, order, position };
}

/** Edges, each in at most one of the lists that blocks own. */
class EdgeLists {
  readonly from: number[] = [];
  readonly to: number[] = [];
  private readonly next: number[] = [];
  private readonly first: Int32Array;

  constructor(owners: number) {
    this.first = new Int32Array(owners).fill(-1);
  }

  add(owner: number, from: number, to: number): void {
    this.from.push(from);
    this.to.push(to);
    this.next.push(this.first[owner]);
    this.first[owner] = this.next.length - 1;
  }

  /** Takes an edge out of the owner's list; -1 if it is empty. */
  take(owner: number): number {
    const edge = this.first[owner];
    if (edge >= 0) this.first[owner] = this.next[edge];
    return edge;
  }
}

/** Files each edge under the deepest block of the depth-first tree that is an ancestor of both its ends. */
function edgesByAncestor<B extends FlowBlock<B>>({ preorder, parent }: DepthFirstWalk<B>): EdgeLists {
  const edges = new EdgeLists(preorder.length);
  const number = new Int32Array(preorder.length);
  for (let i = 0; i < preorder.length; i++) number[preorder[i].id] = i;
  const path: number[] = [];
  for (const block of preorder) {
    while (path.length > 0 && path[path.length - 1] !== parent[block.id]) path.pop();
    path.push(block.id);
    for (const { id } of block.successors) {
      let low = number[id] > number[block.id] ? path.length - 1 : 0;
      for (let high = path.length - 1; low < high; ) {
        const middle = (low + high + 1) >> 1;
        if (number[path[middle]] <= number[id]) low = middle;
        else high = middle - 1;
      }
      edges.add(path[low], block.id, id);
    }
  }
  return edges;
}

function nestCycles<B extends FlowBlock<B>>(blocks: readonly B[], walk: DepthFirstWalk<B>): Nesting<B> {
  const hidden = edgesByAncestor(walk);
  const incoming = new EdgeLists(blocks.length);
  const enclosing = new Int32Array(blocks.length).fill(-1);
  const cycleSize = new Int32Array(blocks.length);
  const mergedInto = enclosing.slice();
  const sideEntries: SideEntry<B>[] = [];

  function outermostAround(id: number): number {
    let at = id;
    for (let next = mergedInto[at]; next >= 0; next = mergedInto[at]) {
      if (mergedInto[next] >= 0) mergedInto[at] = mergedInto[next];
      at = next;
    }
    return at;
  }

  const pending: number[] = [];
  for (let i = blocks.length - 1; i >= 0; i--) {
    const header = walk.preorder[i].id;
    for (let edge = hidden.take(header); edge >= 0; edge = hidden.take(header)) {
      const from = hidden.from[edge];
      const to = hidden.to[edge];
      const outermost = outermostAround(to);
      if (to === header) pending.push(from);
      else incoming.add(outermost, from, to);
      if (outermost !== to) sideEntries.push({ from: blocks[from], to: blocks[to], outermost });
    }
    if (pending.length > 0) cycleSize[header] = 1;
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const member = outermostAround(next);
      if (member === header) continue;
      mergedInto[member] = header;
      enclosing[member] = header;
      cycleSize[header] += Math.max(1, cycleSize[member]);
      for (let edge = incoming.take(member); edge >= 0; edge = incoming.take(member)) pending.push(incoming.from[edge]);
    }
  }
  return { enclosing, cycleSize, sideEntries };
}
