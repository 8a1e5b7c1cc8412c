/**
 * One walk over a graph before selection. It counts uses, and finds the nodes that could be computed at their one use
 * instead of where they stand.
 */

import type { Graph, Node } from "../../ir/graph.ts";
import { type Operation, ops } from "../../ir/ops.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { MAX_FOLDED_DEPTH } from "../terms.ts";

/** The entry of `Survey.movable` for such a node. */
export const MOVABLE = 1;

export function isTest(op: Operation): boolean {
  return op === ops.branch || op === ops.guard || op === ops.guard_not;
}

/** Loads may pass one another, since all that fail do so with the same trap. */
function keepsItsOrder(op: Operation): boolean {
  if (op.effect === "pure") return op.calls;
  return op.effect !== "reads" || (op.bytes === 0 && op !== ops.global_get);
}

export class Survey {
  /** By the id of a node that is no constant. */
  readonly useCounts: Int32Array;
  /** By node id, a number that two nodes share if they are in one block with no effect between them. */
  readonly regionOf: Int32Array;
  /** By node id, `MOVABLE` for a pure node or a load whose only use is in its region, and not in a frame state. */
  readonly movable: Int32Array;
  nodeCount = 0;
  phiCount = 0;
  inputCount = 0;
  constantInputCount = 0;
  constantPhiInputCount = 0;
  /** By node id, the levels of movable nodes from it down; 0 if it must stay where it is. */
  private readonly heights: Int32Array;
  private region = 0;

  /** Without `foldsOperands`, only a comparison that a branch or guard tests is movable. */
  constructor(
    graph: Graph,
    readonly foldsOperands: boolean,
    budget: Budget,
  ) {
    const useCounts = intArray(graph.nodeCount);
    this.useCounts = useCounts;
    this.regionOf = intArray(graph.nodeCount);
    this.movable = intArray(graph.nodeCount);
    this.heights = intArray(graph.nodeCount);
    const { blocks } = graph;
    for (let id = 0; id < blocks.length; id++) {
      const { phis, nodes, predecessors } = blocks[id];
      const inputsBefore = this.inputCount;
      for (let i = 0; i < phis.length; i++) {
        const { inputs } = phis[i];
        for (let k = 0; k < inputs.length; k++) {
          if (inputs[k].op === ops.constant) this.constantPhiInputCount++;
          useCounts[inputs[k].id]++;
          this.movable[inputs[k].id] = 0;
        }
      }
      this.region++;
      for (let i = 0; i < nodes.length; i++) this.visit(nodes[i]);
      this.nodeCount += nodes.length;
      this.phiCount += phis.length;
      budget.charge(1 + phis.length * predecessors.length + nodes.length + this.inputCount - inputsBefore);
    }
  }

  private visit({ id, op, inputs }: Node): void {
    const { useCounts, regionOf, movable, heights, region } = this;
    // A copy that computed something would no longer be one.
    let candidates = op.rest === "state" ? op.inputs.length : op === ops.copy ? 0 : inputs.length;
    if (!this.foldsOperands) candidates = isTest(op) && inputs[0].op.compares ? 1 : 0;
    let height = 0;
    for (let i = 0; i < inputs.length; i++) {
      const input = inputs[i].id;
      if (inputs[i].op === ops.constant) {
        this.constantInputCount++;
      } else if (useCounts[input]++ === 0 && i < candidates && regionOf[input] === region && heights[input] > 0) {
        movable[input] = MOVABLE;
        if (heights[input] > height) height = heights[input];
      } else {
        movable[input] = 0;
      }
    }
    this.inputCount += inputs.length;
    regionOf[id] = region;
    if (keepsItsOrder(op)) this.region++;
    else if (height < MAX_FOLDED_DEPTH && op !== ops.copy) heights[id] = height + 1;
  }
}
