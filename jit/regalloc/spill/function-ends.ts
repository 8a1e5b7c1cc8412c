/**
 * Groups the blocks of a function by the ends that they lead to. Under shrink-wrapping, a block may use a callee-saved
 * register only if all of those ends restore it. A set of ends is a mask; one that never ran is free, and has no bit.
 */

import { intArray } from "../../support/int-array.ts";
import type { FlatFunction } from "../analysis/flat-function.ts";
import { spreadBackward } from "../analysis/mask-flow.ts";

/** Further ends share the last bit, which bounds the number of groups. */
const MOST_ENDS = 6;

export class Ends {
  /** By group, the ends that its blocks lead to. */
  readonly groups: number[] = [];
  /** By block id. */
  readonly groupOf: Int32Array;
  /** By the index of its bit, how often an end is reached. */
  private readonly frequencies: number[] = [];

  constructor(fn: FlatFunction) {
    const { frequencies, groups } = this;
    const ahead = intArray(fn.blockCount);
    for (let block = 0; block < fn.blockCount; block++) {
      if (fn.successors.sizeOf(block) > 0 || fn.frequency[block] === 0) continue;
      if (frequencies.length < MOST_ENDS) frequencies.push(0);
      frequencies[frequencies.length - 1] += fn.frequency[block];
      ahead[block] = 1 << (frequencies.length - 1);
    }
    spreadBackward(fn, ahead);
    this.groupOf = ahead.map((ends) => (groups.includes(ends) ? groups.indexOf(ends) : groups.push(ends) - 1));
  }

  private frequencyOf(ends: number): number {
    return this.frequencies.reduce((sum, frequency, index) => sum + ((ends >> index) & 1) * frequency, 0);
  }

  /** The ends that should restore a register which gains this much in each group, and costs `price` at each restore. */
  mostProfitable(gains: Float64Array, price: number): number {
    const { groups } = this;
    let best = (1 << this.frequencies.length) - 1;
    let least = price * this.frequencyOf(best);
    // Descending, so that a set wins a tie with its subsets.
    for (let ends = best - 1; ends >= 0; ends--) {
      let loss = price * this.frequencyOf(ends);
      for (let group = 0; group < groups.length; group++) if ((groups[group] & ~ends) !== 0) loss += gains[group];
      if (loss < least) {
        best = ends;
        least = loss;
      }
    }
    return best;
  }
}
