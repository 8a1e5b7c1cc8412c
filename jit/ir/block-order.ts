/**
 * The order of a graph's blocks, with its loops and dominators. Most passes need these and few change an edge, so they
 * are kept. Passes edit edges freely and tell nobody, so what is kept is compared with the graph before each use.
 */

import { computeDominators, Dominators } from "./dominators.ts";
import { removeUnreachableBlocks, renumberBlocks } from "./edit.ts";
import type { Block, Graph } from "./graph.ts";
import { findLoops, type Loop, type LoopForest } from "./loops.ts";

export class BlockOrder implements LoopForest<Block> {
  readonly loops: readonly Loop<Block>[];
  readonly loopOf: readonly (Loop<Block> | undefined)[];
  readonly order: readonly Block[];
  readonly position: Int32Array;
  readonly irreducible: boolean;
  /** The successors of each block in turn and in reverse, each list closed by an undefined. */
  private readonly edges: (Block | undefined)[] = [];
  private dominatorTree: Dominators<Block> | undefined;

  /** Puts the graph's blocks, which must all be reachable and in reverse postorder, in the order of its loop forest. */
  constructor(graph: Graph) {
    const rpo = graph.blocks;
    let dominators: Dominators<Block> | undefined;
    const { loops, loopOf, order, position, irreducible } = findLoops(rpo, () => {
      dominators = computeDominators(rpo);
      return dominators;
    });
    this.loops = loops;
    this.loopOf = loopOf;
    this.order = order;
    this.position = position;
    this.irreducible = irreducible;
    this.dominatorTree = dominators;
    if (dominators !== undefined && order.some(({ id }, index) => id !== index)) {
      const { immediate } = dominators;
      const parents = order.map(({ id }) => immediate[id]);
      this.loopOf = order.map(({ id }) => loopOf[id]);
      renumberBlocks(graph, order.slice());
      this.position = position.sort();
      this.dominatorTree = new Dominators(order, parents);
    }
    for (let id = 0; id < order.length; id++) {
      const { successors } = order[id];
      for (let i = successors.length - 1; i >= 0; i--) this.edges.push(successors[i]);
      this.edges.push(undefined);
    }
  }

  /** Ask before changing an edge. */
  get dominators(): Dominators<Block> {
    this.dominatorTree ??= computeDominators(this.order);
    return this.dominatorTree;
  }

  describes({ blocks }: Graph): boolean {
    const { order, edges } = this;
    if (blocks.length !== order.length) return false;
    for (let id = 0, edge = 0, count = blocks.length; id < count; id++) {
      const block = blocks[id];
      const { successors } = block;
      if (block !== order[id]) return false;
      for (let i = successors.length - 1; i >= 0; i--) if (edges[edge++] !== successors[i]) return false;
      if (edges[edge++] !== undefined) return false;
    }
    return true;
  }
}

/** Drops unreachable blocks and puts the rest in `LoopForest.order`, so that a block's id is its position. */
export function orderBlocks(graph: Graph): BlockOrder {
  const last = graph.lastOrder;
  if (last instanceof BlockOrder && last.describes(graph)) return last;
  removeUnreachableBlocks(graph);
  const fresh = new BlockOrder(graph);
  graph.lastOrder = fresh;
  return fresh;
}
