/**
 * Nests all cycles of a graph, irreducible ones included, and lays the blocks out with each cycle in one piece.
 *
 * On a reducible graph the cycles are the natural loops, which selection has found. Those leave out a cycle with several
 * entries, which WebAssembly must still write as a `loop`. So an irreducible graph gets Havlak's forest, in which a
 * cycle's header is its first block in a depth-first walk. It is found in almost linear time by Ramalingam's amendment
 * ("Identifying Loops in Almost Linear Time", 1999): an edge stays hidden until the search, which runs in reverse
 * preorder, reaches the common ancestor of its ends.
 */

import type { LoopForest } from "../../jit/ir/loops.ts";
import { type FlatFunction, type FlowNode, loopsOf } from "../../jit/regalloc/analysis/flat-function.ts";
import { intArray } from "../../jit/support/int-array.ts";
import { type IntLists, lowerBound } from "../../jit/support/int-list.ts";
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

type Edge = readonly [from: number, to: number];

/** Files each edge under the deepest block of the depth-first tree that is an ancestor of both its ends. */
function edgesByAncestor(successors: IntLists, { preorder, parent }: Walk): Edge[][] {
  const edges = Array.from(preorder, (): Edge[] => []);
  const numberOf = new Int32Array(preorder.length);
  for (let i = 0; i < preorder.length; i++) numberOf[preorder[i]] = i;
  // The preorder numbers of the current block's ancestors, and its own.
  const path: number[] = [];
  for (const from of preorder) {
    while (path.length > 0 && preorder[path[path.length - 1]] !== parent[from]) path.pop();
    path.push(numberOf[from]);
    for (const to of successors.of(from))
      edges[preorder[path[lowerBound(path, numberOf[to] + 1) - 1]]].push([from, to]);
  }
  return edges;
}

function nestCycles(successors: IntLists, walk: Walk): Nesting {
  const count = walk.preorder.length;
  const hidden = edgesByAncestor(successors, walk);
  // By the id of a block or of a finished cycle, the sources of the edges into it that are no longer hidden.
  const incoming = hidden.map((): number[] => []);
  const enclosing = new Int32Array(count).fill(-1);
  const cycleSize = new Int32Array(count);
  const finished = new UnionFind(count);
  const sideEntries: SideEntry[] = [];
  const pending: number[] = [];
  for (let i = count - 1; i >= 0; i--) {
    const header = walk.preorder[i];
    for (const [from, to] of hidden[header]) {
      const outermost = finished.find(to);
      if (to === header) pending.push(from);
      else incoming[outermost].push(from);
      if (outermost !== to) sideEntries.push({ from, to, outermost });
    }
    if (pending.length > 0) cycleSize[header] = 1;
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const member = finished.find(next);
      if (member === header) continue;
      finished.union(header, member);
      enclosing[member] = header;
      cycleSize[header] += Math.max(1, cycleSize[member]);
      for (const from of incoming[member]) pending.push(from);
    }
  }
  return { enclosing, cycleSize, sideEntries };
}
