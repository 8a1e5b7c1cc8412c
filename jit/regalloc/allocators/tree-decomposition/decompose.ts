/**
 * A tree decomposition of the graph of instructions, by elimination: take out an instruction of least degree, and make
 * its neighbors a clique. Its bag is itself and those neighbors, and its parent is the first of them to go.
 */

import type { Budget } from "../../../support/budget.ts";
import { minBy } from "../../../support/collections.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import { firstInstructionId, lastInstructionId } from "../../analysis/liveness.ts";
import type { AllocationInput } from "../../contract.ts";

export interface Decomposition {
  /** Instruction ids, each before its parent. */
  readonly order: readonly number[];
  /** By instruction id; -1 for the root. */
  readonly parent: Int32Array;
  /** The size of the largest bag, less one. */
  readonly width: number;
}

export function decompose({ blocks, instructions }: AllocationInput, budget: Budget): Decomposition {
  const neighbors = instructions.map(() => new Set<number>());
  const connect = (a: number, b: number): void => {
    if (a === b) return;
    neighbors[a].add(b);
    neighbors[b].add(a);
  };
  for (const block of blocks) {
    for (let id = firstInstructionId(block); id < lastInstructionId(block); id++) connect(id, id + 1);
    for (const successor of block.successors) connect(lastInstructionId(block), firstInstructionId(successor));
  }

  // Among equals the latest comes first, so that a block is taken out in one sweep and makes one leaf.
  const queue = new PriorityQueue<number>();
  let offers = 0;
  const offer = (id: number): void => queue.push(id, neighbors[id].size * 2 ** 32 - offers++);
  for (let id = instructions.length - 1; id >= 0; id--) offer(id);
  const order: number[] = [];
  const rank = new Int32Array(instructions.length).fill(-1);
  let width = 0;
  while (order.length < instructions.length) {
    const degree = Math.ceil(queue.leastPriority / 2 ** 32);
    const id = queue.pop();
    const bag = neighbors[id];
    if (rank[id] >= 0 || bag.size !== degree) continue;
    budget.charge(1 + bag.size ** 2);
    rank[id] = order.push(id) - 1;
    width = Math.max(width, bag.size);
    for (const a of bag) {
      neighbors[a].delete(id);
      for (const b of bag) connect(a, b);
    }
    for (const other of bag) offer(other);
  }
  const parent = Int32Array.from(neighbors, (bag) => minBy(bag, (id) => rank[id]) ?? -1);
  return { order, parent, width };
}
