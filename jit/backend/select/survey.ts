/**
 * One walk over a graph before selection. It counts uses, and finds the nodes that could be computed at their one use
 * instead of where they stand.
 */

import type { Graph, Node } from "../../ir/graph.ts";
import { allOps, type Operation, ops } from "../../ir/ops.ts";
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

const keepsOrderByIndex = allOps.map(keepsItsOrder);
/** How many of an operation's first inputs may be folded into it. A copy that computed something would not be one. */
const foldableInputsByIndex = allOps.map((op) =>
  op.rest === "state" ? op.inputs.length : op === ops.copy ? 0 : 1 << 29,
);

export class Survey {
  /** By the id of a node that is no constant. */
  readonly useCounts: Int32Array;
  /** By node id, a number that two nodes share if they are in one block with no effect between them. */
  readonly regionOf: Int32Array;
  /** By node id, `MOVABLE` for a pure node or a load whose only use is in its region, and not in a frame state. */
  readonly movable: Int32Array;
  nodeCount = 0;
  edgeCount = 0;
  phiCount = 0;
  phiInputCount = 0;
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
          if (inputs[k].isConstant) this.constantPhiInputCount++;
          useCounts[inputs[k].id]++;
          this.movable[inputs[k].id] = 0;
        }
      }
      this.visit(nodes);
      this.nodeCount += nodes.length;
      this.edgeCount += predecessors.length;
      this.phiCount += phis.length;
      this.phiInputCount += phis.length * predecessors.length;
      budget.charge(1 + phis.length * predecessors.length + nodes.length + this.inputCount - inputsBefore);
    }
  }

  private visit(nodes: readonly Node[]): void {
    const { useCounts, regionOf, movable, heights, foldsOperands } = this;
    let region = this.region + 1;
    let inputCount = 0;
    let constantInputCount = 0;
    for (let position = 0, end = nodes.length; position < end; position++) {
      const { id, op, inputs } = nodes[position];
      const { index } = op;
      const count = inputs.length;
      const candidates = foldsOperands ? foldableInputsByIndex[index] : isTest(op) && inputs[0].op.compares ? 1 : 0;
      let height = 0;
      for (let i = 0; i < count; i++) {
        const { id: input, isConstant } = inputs[i];
        if (isConstant) {
          constantInputCount++;
        } else if (useCounts[input]++ > 0) {
          movable[input] = 0;
        } else if (i < candidates && regionOf[input] === region && heights[input] > 0) {
          movable[input] = MOVABLE;
          if (heights[input] > height) height = heights[input];
        }
      }
      inputCount += count;
      regionOf[id] = region;
      if (keepsOrderByIndex[index]) region++;
      else if (height < MAX_FOLDED_DEPTH && op !== ops.copy) heights[id] = height + 1;
    }
    this.region = region;
    this.inputCount += inputCount;
    this.constantInputCount += constantInputCount;
  }
}
