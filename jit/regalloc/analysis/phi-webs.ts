/**
 * Phi webs: the values that save a move if they share a location. These are a phi and its inputs, and the two ends of
 * a copy or of a tied pair. A web is only a hint. Its members may interfere, and the scans for registers and for slots
 * separate them where they do.
 */

import type { Budget } from "../../support/budget.ts";
import { byteArray, floatArray, intArray } from "../../support/int-array.ts";
import { UnionFind } from "../../support/union-find.ts";
import type { ValueId } from "../contract.ts";
import { COPY, phiInputOf, sourceUseOf, TIED } from "./flat-function.ts";
import type { Liveness } from "./liveness.ts";

export const NO_VALUE: ValueId = -1;

/** How many phis ahead to look for one that has its place. */
const PHI_CHAIN = 3;

export class PhiWebs {
  /** By value, the phi that it feeds most often, directly or through copies and tied pairs; or `NO_VALUE`. */
  readonly feeds: Int32Array;
  /** By value, the weight of that edge. */
  readonly feedWeight: Float64Array;
  /** By value, the last instruction at which it, or a result that takes over its register, is live. */
  readonly lastLiveAt: Int32Array;
  /** By value, 1 if its web has other members. */
  readonly isLinked: Uint8Array;
  private readonly sets: UnionFind;

  /** `weight` is by block id. */
  constructor(liveness: Liveness, weight: Float64Array, budget: Budget) {
    const { fn } = liveness;
    const { valueCount, firstPhi, instructionFlags } = fn;
    this.feeds = intArray(valueCount, NO_VALUE);
    this.feedWeight = floatArray(valueCount);
    this.lastLiveAt = intArray(valueCount);
    this.lastLiveAt.set(liveness.lastLiveAt);
    this.isLinked = byteArray(valueCount);
    this.sets = new UnionFind(valueCount);
    for (let block = 0; block < fn.blockCount; block++) {
      for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) this.linkPhi(liveness, weight, block, phi);
    }
    // Backward, so that an input learns which phi its result feeds.
    for (let id = fn.instructionCount - 1; id >= 0; id--) {
      if (instructionFlags[id] & (COPY | TIED)) this.linkResults(liveness, id);
    }
    budget.charge(fn.blockCount + fn.firstPhiInput[fn.phiCount]);
  }

  /** The member that stands for the value's web. */
  webOf(value: ValueId): ValueId {
    return this.sets.find(value);
  }

  /** The nearest phi that the value flows into and that has a place, or `NO_VALUE`. `places` is by value, -1 for none. */
  placedPhiOf(value: ValueId, places: Int32Array): ValueId {
    const { feeds } = this;
    let phi = feeds[value];
    for (let i = 0; i < PHI_CHAIN && phi !== NO_VALUE; i++, phi = feeds[phi]) if (places[phi] >= 0) return phi;
    return NO_VALUE;
  }

  private linkPhi(liveness: Liveness, weight: Float64Array, block: number, phi: number): void {
    const { fn } = liveness;
    const { start, items } = fn.predecessors;
    const value = fn.phiValue[phi];
    if (!liveness.isUsed(value)) return;
    for (let edge = start[block]; edge < start[block + 1]; edge++) {
      const source = phiInputOf(fn, phi, items[edge]);
      // A constant, or an input that stays live beside the phi, needs a move whatever is done.
      if (source === value || fn.isConstant[source] || liveness.liveInSets.has(block, source)) continue;
      this.link(source, value, value, weight[items[edge]]);
    }
  }

  private linkResults({ fn, operandDies }: Liveness, id: number): void {
    const { lastLiveAt } = this;
    for (let def = fn.firstDef[id]; def < fn.firstUse[id + 1]; def++) {
      const use = sourceUseOf(fn, id, def);
      if (use < 0 || !operandDies[use]) continue;
      const source = fn.operandValue[use];
      const value = fn.operandValue[def];
      this.link(source, value, this.feeds[value], this.feedWeight[value]);
      lastLiveAt[source] = Math.max(lastLiveAt[source], lastLiveAt[value]);
    }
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
