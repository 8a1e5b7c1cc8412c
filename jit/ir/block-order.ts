/**
 * The order of a graph's blocks, with its loops and dominators. Most passes need these and few change an edge, so they
 * are kept. Passes edit edges freely and tell nobody, so what is kept is compared with the graph before each use.
 */

import { computeDominators, type Dominators } from "./dominators.ts";
import { removeUnreachableBlocks, renumberBlocks } from "./edit.ts";
import type { Block, Graph } from "./graph.ts";
import { computeLoops, type Loop, type LoopForest } from "./loops.ts";

export class BlockOrder implements LoopForest<Block> {
  readonly loops: readonly Loop<Block>[];
  readonly loopOf: readonly (Loop<Block> | undefined)[];
  readonly order: readonly Block[];
  readonly position: Int32Array;
  readonly irreducible: boolean;
  /** The successors of each block in turn, each list closed by an undefined. */
  private readonly edges: (Block | undefined)[] = [];
  private dominatorTree: Dominators<Block> | undefined = undefined;

  /** `forest` is by the ids that the blocks had before they were put in its order. */
  constructor({ loops, loopOf, order, position, irreducible }: LoopForest<Block>) {
    this.loops = loops;
    this.loopOf = order.map((block) => loopOf[block.id]);
    this.order = order;
    this.position = position.map((_, id) => id);
    this.irreducible = irreducible;
    for (const { successors } of order) {
      for (const successor of successors) this.edges.push(successor);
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
    for (let id = 0, edge = 0; id < blocks.length; id++) {
      const { successors } = blocks[id];
      if (blocks[id] !== order[id]) return false;
      for (let i = 0; i < successors.length; i++) if (edges[edge++] !== successors[i]) return false;
      if (edges[edge++] !== undefined) return false;
    }
    return true;
  }
}

const lastOrders = new WeakMap<Graph, BlockOrder>();

/** Drops unreachable blocks and puts the rest in `LoopForest.order`, so that a block's id is its position. */
export function orderBlocks(graph: Graph): BlockOrder {
  const last = lastOrders.get(graph);
  if (last?.describes(graph)) return last;
  removeUnreachableBlocks(graph);
  const fresh = new BlockOrder(computeLoops(graph.blocks));
  lastOrders.set(graph, fresh);
  renumberBlocks(graph, fresh.order.slice());
  return fresh;
}
