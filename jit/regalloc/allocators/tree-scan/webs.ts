/**
 * Values that would like to share a place: a phi and its inputs, and the two ends of a copy or of a tied pair. A web is
 * only a hint. Its members may interfere, and the scans for registers and for slots part them where they do.
 */

import { byteArray, floatArray, intArray } from "../../../support/int-array.ts";
import { UnionFind } from "../../../support/union-find.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { donorOf, type Survey } from "./survey.ts";

export const NO_VALUE = -1;

export class Webs {
  /** By value, the phi that it feeds most often, directly or through copies and tied pairs; or `NO_VALUE`. */
  readonly feeds: Int32Array;
  /** By value, the weight of that edge. */
  readonly feedWeight: Float64Array;
  /** By value, the last instruction at which it, or a result that takes over its register, is live. */
  readonly lastLiveAt: Int32Array;
  /** By value, 1 if its web has other members. */
  readonly isLinked: Uint8Array;
  private readonly sets: UnionFind;

  constructor(survey: Survey) {
    const { input, liveness, withWishes } = survey;
    const { blocks, instructions, values } = input;
    this.feeds = intArray(values.length, NO_VALUE);
    this.feedWeight = floatArray(values.length);
    this.lastLiveAt = intArray(values.length);
    this.lastLiveAt.set(liveness.lastLiveAt);
    this.isLinked = byteArray(values.length);
    this.sets = new UnionFind(values.length);
    for (let id = 0; id < blocks.length; id++) if (blocks[id].phis.length > 0) this.linkPhis(survey, blocks[id]);
    for (let i = withWishes.length - 1; i >= 0; i--) {
      const instruction = instructions[withWishes[i]];
      for (let k = 0; k < instruction.defs.length; k++) {
        const donor = donorOf(instruction, instruction.defs[k]);
        const { value } = instruction.defs[k];
        if (donor === undefined || !liveness.dies[donor.id]) continue;
        this.link(donor.value, value, this.feeds[value], this.feedWeight[value]);
        this.lastLiveAt[donor.value] = Math.max(this.lastLiveAt[donor.value], this.lastLiveAt[value]);
      }
    }
    survey.budget.charge(withWishes.length);
  }

  /** The member that stands for the value's web. */
  webOf(value: ValueId): ValueId {
    return this.sets.find(value);
  }

  private linkPhis({ liveness, weight, isConstant, budget }: Survey, block: BasicBlock): void {
    const { phis, predecessors } = block;
    for (let i = 0; i < phis.length; i++) {
      const { value, inputs } = phis[i];
      if (!liveness.isUsed(value)) continue;
      for (let edge = 0; edge < inputs.length; edge++) {
        const source = inputs[edge];
        // A constant, or an input that lives on beside the phi, needs a move whatever is done.
        if (source === value || isConstant[source] || liveness.isLiveIn(block, source)) continue;
        this.link(source, value, value, weight[predecessors[edge].id]);
      }
    }
    budget.charge(phis.length * predecessors.length);
  }

  private link(source: ValueId, target: ValueId, phi: ValueId, weight: number): void {
    this.sets.union(target, source);
    this.isLinked[source] = 1;
    this.isLinked[target] = 1;
    if (weight <= this.feedWeight[source]) return;
    this.feeds[source] = phi;
    this.feedWeight[source] = weight;
  }
}
