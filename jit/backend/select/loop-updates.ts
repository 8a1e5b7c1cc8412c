/**
 * Keeps folding from moving a read of a loop variable past the variable's update:
 *
 *   v1 = phi v0, v3
 *   v2 = i32_load v1
 *   v3 = i32_add v1, 4
 *   branch v2
 *
 * If the load were computed at the branch, v1 and v3 would interfere, and the back edge would need a move.
 */

import type { Block, Graph } from "../../ir/graph.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";

/** Clears the entries of `movable` for such reads. The blocks must be in order, so that only back edges go backward. */
export function pinReadsBeforeUpdates({ blocks, nodeCount }: Graph, movable: Int32Array, budget: Budget): void {
  /** By node id, the id of the phi whose next value it is. */
  const updatedPhi = new Map<number, number>();
  const updatingBlocks = new Set<Block>();
  for (let id = 0; id < blocks.length; id++) {
    const { phis, predecessors } = blocks[id];
    for (let edge = 0; edge < predecessors.length; edge++) {
      for (let i = 0; i < phis.length && predecessors[edge].id >= id; i++) {
        const update = phis[i].inputs[edge];
        if (update.block === undefined) continue;
        updatedPhi.set(update.id, phis[i].id);
        updatingBlocks.add(update.block);
      }
    }
  }
  if (updatingBlocks.size === 0) return;

  // The walk goes backward and counts its steps, so a greater step is earlier in a block.
  let step = 0;
  /** By the id of a movable node, the step of the instruction that it is folded into. */
  const computedAt = intArray(nodeCount);
  /** By the id of a phi, the step of its update. */
  const updatedAt = intArray(nodeCount);
  for (const { nodes } of updatingBlocks) {
    budget.charge(nodes.length);
    for (let position = nodes.length - 1; position >= 0; position--) {
      const { id, inputs } = nodes[position];
      step++;
      for (let i = 0; i < inputs.length && movable[id]; i++)
        if (updatedAt[inputs[i].id] > computedAt[id]) movable[id] = 0;
      for (let i = 0; i < inputs.length; i++) computedAt[inputs[i].id] = movable[id] ? computedAt[id] : step;
      const phi = movable[id] ? undefined : updatedPhi.get(id);
      if (phi !== undefined) updatedAt[phi] = step;
    }
  }
}
