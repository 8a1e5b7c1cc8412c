/**
 * The forest of natural loops. Headers are visited innermost first, and each walks backward from its back edges,
 * stepping over finished loops by union-find (Tarjan, "Testing Flow Graph Reducibility", 1974). A cycle with several
 * entries has no header that dominates it, so it is no loop here; `irreducible` tells of it.
 */

import { byteArray, intArray } from "../support/int-array.ts";
import { UnionFind } from "../support/union-find.ts";
import { computeDominators, type Dominators } from "./dominators.ts";
import { type FlowBlock, reversePostorder } from "./flow.ts";

export interface Loop<B> {
  /** The index in `LoopForest.loops`. */
  readonly id: number;
  readonly header: B;
  readonly parent: Loop<B> | undefined;
  /** 1 for an outermost loop. */
  readonly depth: number;
  /** The loop's blocks, those of inner loops included, are `order.slice(start, end)`. */
  readonly start: number;
  readonly end: number;
}

export interface LoopForest<B> {
  /** Outer loops come before the loops inside them. */
  readonly loops: readonly Loop<B>[];
  /** By block id, the innermost loop around the block. */
  readonly loopOf: readonly (Loop<B> | undefined)[];
  /** A reverse postorder that keeps each loop's blocks together. */
  readonly order: readonly B[];
  /** By block id, its index in `order`. */
  readonly position: Int32Array;
  readonly irreducible: boolean;
}

export function loopContains<B extends FlowBlock<B>>(forest: LoopForest<B>, loop: Loop<B>, block: B): boolean {
  return forest.position[block.id] >= loop.start && forest.position[block.id] < loop.end;
}

export function loopDepth<B extends FlowBlock<B>>(forest: LoopForest<B>, block: B): number {
  return forest.loopOf[block.id]?.depth ?? 0;
}

/** Every block must be reachable. */
export function computeLoops<B extends FlowBlock<B>>(blocks: readonly B[], dominators?: Dominators<B>): LoopForest<B> {
  return findLoops(reversePostorder(blocks), () => dominators ?? computeDominators(blocks));
}

/** `rpo` is a reverse postorder of all blocks. `getDominators` is called at most once, and only if there is a cycle. */
export function findLoops<B extends FlowBlock<B>>(
  rpo: readonly B[],
  getDominators: () => Dominators<B>,
): LoopForest<B> {
  const { enclosing, size, isHeader, irreducible } = findLoopBodies(rpo, getDominators);

  // Each block takes the next free place in its loop's range, and a header reserves a range for its whole loop.
  const loops: Loop<B>[] = [];
  const loopOf = new Array<Loop<B> | undefined>(rpo.length).fill(undefined);
  const order = rpo.slice();
  const position = intArray(rpo.length);
  const nextFree = intArray(rpo.length + 1);
  for (let i = 0; i < rpo.length; i++) {
    const block = rpo[i];
    const outer = enclosing[block.id];
    const parent = outer < 0 ? undefined : loopOf[outer];
    const start = nextFree[outer + 1];
    nextFree[outer + 1] += size[block.id];
    nextFree[block.id + 1] = start + 1;
    order[start] = block;
    position[block.id] = start;
    loopOf[block.id] = parent;
    if (isHeader[block.id]) {
      const depth = (parent?.depth ?? 0) + 1;
      const loop = { id: loops.length, header: block, parent, depth, start, end: start + size[block.id] };
      loops.push(loop);
      loopOf[block.id] = loop;
    }
  }
  return { loops, loopOf, order, position, irreducible };
}

interface LoopBodies {
  /** By block id, the header of the innermost loop around it, not counting its own; or -1. */
  readonly enclosing: Int32Array;
  /** By block id, the blocks in the loop that it heads, or 1. */
  readonly size: Int32Array;
  readonly isHeader: Uint8Array;
  readonly irreducible: boolean;
}

function findLoopBodies<B extends FlowBlock<B>>(rpo: readonly B[], getDominators: () => Dominators<B>): LoopBodies {
  let dominators: Dominators<B> | undefined;
  const enclosing = intArray(rpo.length, -1);
  const size = intArray(rpo.length, 1);
  const isHeader = byteArray(rpo.length);
  const visited = byteArray(rpo.length);
  const finished = new UnionFind(rpo.length);
  const byId = rpo.slice();
  for (let i = 0; i < rpo.length; i++) byId[rpo[i].id] = rpo[i];
  let irreducible = false;
  const pending: B[] = [];
  for (let i = rpo.length - 1; i >= 0; i--) {
    const header = rpo[i];
    visited[header.id] = 1;
    for (let edge = 0; edge < header.predecessors.length; edge++) {
      const predecessor = header.predecessors[edge];
      if (!visited[predecessor.id]) continue;
      dominators ??= getDominators();
      if (dominators.dominates(header, predecessor)) pending.push(predecessor);
      else irreducible = true;
    }
    if (pending.length === 0) continue;
    isHeader[header.id] = 1;
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const member = byId[finished.find(next.id)];
      if (member === header) continue;
      finished.union(header.id, member.id);
      enclosing[member.id] = header.id;
      size[header.id] += size[member.id];
      for (let edge = 0; edge < member.predecessors.length; edge++) pending.push(member.predecessors[edge]);
    }
  }
  return { enclosing, size, isHeader, irreducible };
}
