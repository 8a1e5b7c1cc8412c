import { intArray } from "./int-array.ts";

/** Disjoint sets of the integers below a count, with path halving. */
export class UnionFind {
  private readonly parent: Int32Array;

  constructor(count: number) {
    this.parent = intArray(count);
    for (let i = 0; i < count; i++) this.parent[i] = i;
  }

  find(member: number): number {
    const { parent } = this;
    let at = member;
    while (parent[at] !== at) {
      parent[at] = parent[parent[at]];
      at = parent[at];
    }
    return at;
  }

  /** Gives the representative of the joined set, which is that of `kept`. */
  union(kept: number, other: number): number {
    const root = this.find(kept);
    this.parent[this.find(other)] = root;
    return root;
  }
}
