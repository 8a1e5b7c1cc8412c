import { intArray } from "./int-array.ts";

/** Disjoint sets of the integers below a count, with path halving. */
export class UnionFind {
  /** By member, its parent less itself, so that a new table of zeros is a set for each. */
  private readonly toParent: Int32Array;

  constructor(count: number) {
    this.toParent = intArray(count);
  }

  find(member: number): number {
    const { toParent } = this;
    let at = member;
    while (toParent[at] !== 0) {
      toParent[at] += toParent[at + toParent[at]];
      at += toParent[at];
    }
    return at;
  }

  /** Gives the representative of the joined set, which is that of `kept`. */
  union(kept: number, other: number): number {
    const root = this.find(kept);
    const joined = this.find(other);
    this.toParent[joined] = root - joined;
    return root;
  }
}
