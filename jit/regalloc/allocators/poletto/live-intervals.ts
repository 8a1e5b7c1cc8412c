/** Intervals without holes, on a line of the blocks in any order. `buildIntervals` needs dominators to come first. */

import { reversePostorder } from "../../../ir/flow.ts";
import type { Budget } from "../../../support/budget.ts";
import { type Liveness, NEVER } from "../../analysis/liveness.ts";
import { positionOf, READ, WRITE } from "../../analysis/positions.ts";
import type { AllocationInput, BasicBlock, ValueId } from "../../contract.ts";

/** By value, a half-open interval. It is empty for a phi that nothing uses. */
export class LiveIntervals {
  readonly from: Int32Array;
  readonly to: Int32Array;

  /** `order` is that in which the blocks lie on the line. */
  constructor(
    valueCount: number,
    readonly order: readonly BasicBlock[],
  ) {
    this.from = new Int32Array(valueCount).fill(NEVER);
    this.to = new Int32Array(valueCount);
  }

  include(value: ValueId, from: number, to: number): void {
    if (from < this.from[value]) this.from[value] = from;
    if (to > this.to[value]) this.to[value] = to;
  }
}

export function intervalsFromLiveness(liveness: Liveness, order: readonly BasicBlock[], budget: Budget): LiveIntervals {
  const intervals = new LiveIntervals(liveness.input.values.length, order);
  let at = 0;
  for (const block of order) {
    const liveIn = liveness.liveIn(block);
    const liveOut = liveness.liveOut(block);
    budget.charge(liveIn.length + liveOut.length + block.instructions.length);
    for (let i = 0; i < liveIn.length; i++) intervals.include(liveIn[i], at, at + 1);
    for (const { value } of block.phis) if (liveness.isUsed(value)) intervals.include(value, at, at + 1);
    for (const { uses, defs } of block.instructions) {
      for (const use of uses) intervals.include(use.value, at, at + (use.throughout ? WRITE : READ) + 1);
      for (const def of defs) intervals.include(def.value, at + (def.throughout ? READ : WRITE), at + WRITE + 1);
      at += positionOf(1);
    }
    for (let i = 0; i < liveOut.length; i++) intervals.include(liveOut[i], at - 1, at);
  }
  return intervals;
}

/** A value spans all from the first to the last strongly connected component that mentions it. */
export function intervalsFromComponents({ blocks, values }: AllocationInput, budget: Budget): LiveIntervals {
  const components = stronglyConnectedComponents(blocks);
  const intervals = new LiveIntervals(values.length, components.flat());
  /** By block id, the start and the end of its component. */
  const extents = new Array<[number, number]>(blocks.length);
  let at = 0;
  for (const component of components) {
    const from = at;
    for (const { instructions } of component) at += positionOf(instructions.length);
    for (const { id } of component) extents[id] = [from, at];
  }
  const mention = (value: ValueId, { id }: BasicBlock): void => intervals.include(value, ...extents[id]);
  for (const block of blocks) {
    budget.charge(block.instructions.length + block.phis.length * block.predecessors.length);
    for (const { value, inputs } of block.phis) {
      mention(value, block);
      for (let i = 0; i < inputs.length; i++) mention(inputs[i], block.predecessors[i]);
    }
    for (const { uses, defs } of block.instructions) {
      for (const use of uses) mention(use.value, block);
      for (const def of defs) mention(def.value, block);
    }
  }
  return intervals;
}

/** In topological order, by Kosaraju's method. */
function stronglyConnectedComponents(blocks: readonly BasicBlock[]): BasicBlock[][] {
  const components: BasicBlock[][] = [];
  const seen = new Uint8Array(blocks.length);
  for (const root of reversePostorder(blocks)) {
    if (seen[root.id]) continue;
    seen[root.id] = 1;
    const component = [root];
    for (const { predecessors } of component) {
      for (const predecessor of predecessors) {
        if (!seen[predecessor.id]) component.push(predecessor);
        seen[predecessor.id] = 1;
      }
    }
    components.push(component);
  }
  return components;
}
