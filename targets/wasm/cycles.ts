/**
 * Nests all cycles of a graph, irreducible ones included, and lays the blocks out with each cycle in one piece.
 *
 * On a reducible graph the cycles are the natural loops, which selection has found. Otherwise the forest is Havlak's: a
 * cycle's header is its first block in a depth-first walk. It is found in almost linear time by Ramalingam's amendment
 * ("Identifying Loops in Almost Linear Time", 1999): an edge stays hidden until the search, which runs in reverse
 * preorder, reaches the common ancestor of its ends.
 */

import type { LoopForest } from "../../jit/ir/loops.ts";
import { type FlatFunction, type FlowNode, loopsOf } from "../../jit/regalloc/analysis/flat-function.ts";
import { intArray } from "../../jit/support/int-array.ts";
import type { IntLists } from "../../jit/support/int-list.ts";
import { UnionFind } from "../../jit/support/union-find.ts";

/** An edge that enters a cycle somewhere other than at its header. All three are block ids. */
interface SideEntry {
  readonly from: number;
  readonly to: number;
  /** The header of the outermost cycle that it enters. */
  readonly outermost: number;
}

interface Nesting {
  /** By block id, the header of the innermost cycle around it, not counting its own; or -1. */
  readonly enclosing: Int32Array;
  /** By block id, the number of blocks in the cycle that it heads; or 0. */
  readonly cycleSize: Int32Array;
  readonly sideEntries: readonly SideEntry[];
}

export interface Cycles extends Nesting {
  /** Block ids. Each edge goes forward or to the header of a cycle around its source, and a header opens its cycle. */
  readonly order: Int32Array;
  /** By block id, its index in `order`. */
  readonly position: Int32Array;
}

interface Walk {
  readonly preorder: Int32Array;
  readonly postorder: Int32Array;
  /** By block id, the block that first reached it. */
  readonly parent: Int32Array;
}

/** Visits last the successor that is to follow a block: its rare arm, or else its first. */
function walkDepthFirst({ blockCount, successors: { start, items } }: FlatFunction, rareArms: Int32Array): Walk {
  const preorder = intArray(blockCount);
  const postorder = intArray(blockCount);
  const parent = intArray(blockCount, -1);
  const tried = intArray(blockCount);
  for (let block = 0, entered = 1, left = 0; block >= 0; ) {
    const index = tried[block]++;
    if (start[block] + index === start[block + 1]) {
      postorder[left++] = block;
      block = parent[block];
      continue;
    }
    const successor = items[rareArms[block] === 1 ? start[block] + index : start[block + 1] - 1 - index];
    if (parent[successor] >= 0) continue;
    parent[successor] = block;
    preorder[entered++] = successor;
    block = successor;
  }
  return { preorder, postorder, parent };
}

/** `rareArms` is as `findRareArms` gives it. */
export function computeCycles(fn: FlatFunction, rareArms: Int32Array): Cycles {
  const walk = walkDepthFirst(fn, rareArms);
  const forest = loopsOf(fn);
  const { enclosing, cycleSize, sideEntries } = forest.irreducible
    ? nestCycles(fn.successors, walk)
    : nestLoops(forest);
  const order = intArray(fn.blockCount);
  const position = intArray(fn.blockCount);
  // By the id of a header plus one, the next free position in its cycle. The first entry is for no cycle.
  const nextFree = intArray(fn.blockCount + 1);
  for (let i = fn.blockCount - 1; i >= 0; i--) {
    const block = walk.postorder[i];
    position[block] = nextFree[enclosing[block] + 1];
    nextFree[enclosing[block] + 1] += Math.max(1, cycleSize[block]);
    nextFree[block + 1] = position[block] + 1;
    order[position[block]] = block;
  }
  return { enclosing, cycleSize, sideEntries, order, position };
}

function nestLoops({ loops, loopOf }: LoopForest<FlowNode>): Nesting {
  const enclosing = intArray(loopOf.length);
  const cycleSize = intArray(loopOf.length);
  for (let block = 0; block < loopOf.length; block++) enclosing[block] = loopOf[block]?.header.id ?? -1;
  for (const { header, parent, start, end } of loops) {
    enclosing[header.id] = parent?.header.id ?? -1;
    cycleSize[header.id] = end - start;
  }
  return { enclosing, cycleSize, sideEntries: [] };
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
function edgesByAncestor(successors: IntLists, { preorder, parent }: Walk): EdgeLists {
  const edges = new EdgeLists(preorder.length);
  const number = new Int32Array(preorder.length);
  for (let i = 0; i < preorder.length; i++) number[preorder[i]] = i;
  const path: number[] = [];
  for (const block of preorder) {
    while (path.length > 0 && path[path.length - 1] !== parent[block]) path.pop();
    path.push(block);
    for (const id of successors.of(block)) {
      let low = number[id] > number[block] ? path.length - 1 : 0;
      for (let high = path.length - 1; low < high; ) {
        const middle = (low + high + 1) >> 1;
        if (number[path[middle]] <= number[id]) low = middle;
        else high = middle - 1;
      }
      edges.add(path[low], block, id);
    }
  }
  return edges;
}

function nestCycles(successors: IntLists, walk: Walk): Nesting {
  const count = walk.preorder.length;
  const hidden = edgesByAncestor(successors, walk);
  const incoming = new EdgeLists(count);
  const enclosing = new Int32Array(count).fill(-1);
  const cycleSize = new Int32Array(count);
  const finished = new UnionFind(count);
  const sideEntries: SideEntry[] = [];
  const pending: number[] = [];
  for (let i = count - 1; i >= 0; i--) {
    const header = walk.preorder[i];
    for (let edge = hidden.take(header); edge >= 0; edge = hidden.take(header)) {
      const from = hidden.from[edge];
      const to = hidden.to[edge];
      const outermost = finished.find(to);
      if (to === header) pending.push(from);
      else incoming.add(outermost, from, to);
      if (outermost !== to) sideEntries.push({ from, to, outermost });
    }
    if (pending.length > 0) cycleSize[header] = 1;
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const member = finished.find(next);
      if (member === header) continue;
      finished.union(header, member);
      enclosing[member] = header;
      cycleSize[header] += Math.max(1, cycleSize[member]);
      for (let edge = incoming.take(member); edge >= 0; edge = incoming.take(member)) pending.push(incoming.from[edge]);
    }
  }
  return { enclosing, cycleSize, sideEntries };
}
