/**
 * Dominators by Semi-NCA (Georgiadis, "Linear-Time Algorithms for Dominators and Related Problems", 2005):
 * Lengauer and Tarjan's semidominators, then each immediate dominator as a nearest common ancestor in the tree so
 * far. Unlike the iterative method it stays fast on a join with thousands of predecessors.
 */

import { intArray } from "../support/int-array.ts";
import { type FlowBlock, walkDepthFirst } from "./flow.ts";

export class Dominators<B extends FlowBlock<B>> {
  /** By block id, a subtree's interval in a preorder numbering of the tree. */
  private readonly first: Int32Array;
  private readonly size: Int32Array;

  /** `order` lists each block after its immediate dominator. */
  constructor(
    order: readonly B[],
    /** By block id; undefined for the entry. */
    readonly immediate: readonly (B | undefined)[],
  ) {
    const first = intArray(immediate.length);
    const size = intArray(immediate.length, 1);
    for (let i = order.length - 1; i > 0; i--) {
      const { id } = order[i];
      size[(immediate[id] as B).id] += size[id];
    }
    const nextFree = intArray(immediate.length, 1);
    for (let i = 1; i < order.length; i++) {
      const { id } = order[i];
      const parent = (immediate[id] as B).id;
      first[id] = first[parent] + nextFree[parent];
      nextFree[parent] += size[id];
    }
    this.first = first;
    this.size = size;
  }

  /** A block dominates itself. */
  dominates(a: B, b: B): boolean {
    return this.dominatesById(a.id, b.id);
  }

  /** @internal */
  dominatesById(a: number, b: number): boolean {
    const distance = this.first[b] - this.first[a];
    return distance >= 0 && distance < this.size[a];
  }

  /** The deepest block that dominates both. */
  common(a: B, b: B): B {
    let ancestor = a;
    while (!this.dominates(ancestor, b)) ancestor = this.immediate[ancestor.id] as B;
    return ancestor;
  }
}

/** Every block must be reachable. */
export function computeDominators<B extends FlowBlock<B>>(blocks: readonly B[]): Dominators<B> {
  // All arrays below are indexed by, and hold, preorder numbers.
  const { preorder, parent } = walkDepthFirst(blocks);
  const count = preorder.length;
  const numberOf = intArray(blocks.length);
  const dominator = intArray(count);
  for (let i = 1; i < count; i++) {
    numberOf[preorder[i].id] = i;
    dominator[i] = numberOf[parent[preorder[i].id]];
  }

  const ancestor = intArray(count);
  ancestor.set(dominator);
  const semi = intArray(count);
  const leastSemi = intArray(count);
  const path: number[] = [];
  for (let i = count - 1; i > 0; i--) {
    let least = i;
    const { predecessors } = preorder[i];
    for (let edge = 0; edge < predecessors.length; edge++) {
      const from = numberOf[predecessors[edge].id];
      if (from > i) {
        for (let at = from; ancestor[at] > i; at = ancestor[at]) path.push(at);
        for (let at = path.pop(); at !== undefined; at = path.pop()) {
          leastSemi[at] = Math.min(leastSemi[at], leastSemi[ancestor[at]]);
          ancestor[at] = ancestor[ancestor[at]];
        }
      }
      const candidate = from > i ? leastSemi[from] : from;
      if (candidate < least) least = candidate;
    }
    semi[i] = least;
    leastSemi[i] = least;
  }

  const immediate = new Array<B | undefined>(blocks.length).fill(undefined);
  for (let i = 1; i < count; i++) {
    while (dominator[i] > semi[i]) dominator[i] = dominator[dominator[i]];
    immediate[preorder[i].id] = preorder[dominator[i]];
  }
  return new Dominators(preorder, immediate);
}
