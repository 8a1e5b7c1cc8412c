/**
 * The interference of the segments of one register class, whose nodes can merge. Unlike the coloring allocators'
 * `WorkingGraph`, it is validly colored at all times, and counts the colors around each node for recoloring.
 */

import { registerIndex } from "../../../machine/location.ts";
import type { RegisterClass } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { UnionFind } from "../../../support/union-find.ts";
import { allRegisters } from "../../analysis/register-mask.ts";
import type { Segment } from "./plan.ts";

/** The color of a node that is out of the graph for now. */
export const UNCOLORED = -1;

export class SegmentGraph {
  /** By node, the index of its register, and the mask of those that it may have. */
  readonly color: Int32Array;
  readonly allowed: Int32Array;
  readonly colorCount: number;
  private readonly merged: UnionFind;
  /** Merges leave stale and repeated entries, which `neighbors` removes. */
  private readonly adjacent: number[][];
  /** By node and color, how many entries for the node are in the lists of the nodes of that color. */
  private readonly conflictCounts: Int32Array;
  private readonly listedAt: Int32Array;
  private clock = 0;

  /** Node `i` is `segments[i]`. They come by ascending start. */
  constructor(
    segments: readonly Segment[],
    registerClass: RegisterClass,
    private readonly budget: Budget,
  ) {
    this.colorCount = registerClass.registers.length;
    const { length } = segments;
    this.color = new Int32Array(length).fill(UNCOLORED);
    this.allowed = Int32Array.from(segments, ({ forbidden }) => allRegisters(registerClass) & ~forbidden);
    this.merged = new UnionFind(length);
    this.adjacent = segments.map(() => []);
    this.conflictCounts = new Int32Array(length * this.colorCount);
    this.listedAt = new Int32Array(length);
    let live: number[] = [];
    segments.forEach(({ from }, node) => {
      budget.charge(1 + live.length);
      live = live.filter((other) => segments[other].to > from);
      for (const other of live) this.adjacent[other].push(node);
      this.adjacent[node] = live.slice();
      live.push(node);
    });
    for (let node = 0; node < length; node++) this.setColor(node, registerIndex(segments[node].register));
  }

  find(node: number): number {
    return this.merged.find(node);
  }

  /** An upper bound on the node's degree. */
  size(node: number): number {
    return this.adjacent[node].length;
  }

  neighbors(node: number): readonly number[] {
    const list = this.adjacent[node];
    const color = this.color[node];
    this.budget.charge(list.length);
    this.clock++;
    let kept = 0;
    for (const entry of list) {
      const neighbor = this.find(entry);
      if (this.listedAt[neighbor] !== this.clock) list[kept++] = neighbor;
      else if (color !== UNCOLORED) this.conflictCounts[neighbor * this.colorCount + color]--;
      this.listedAt[neighbor] = this.clock;
    }
    list.length = kept;
    return list;
  }

  interfere(a: number, b: number): boolean {
    if (this.conflictCounts[a * this.colorCount + this.color[b]] === 0) return false;
    return this.size(a) < this.size(b) ? this.neighbors(a).includes(b) : this.neighbors(b).includes(a);
  }

  /** The mask of the allowed colors that no neighbor has. */
  available(node: number): number {
    let mask = this.allowed[node];
    for (let color = 0; color < this.colorCount; color++) {
      if (this.conflictCounts[node * this.colorCount + color] > 0) mask &= ~(1 << color);
    }
    return mask;
  }

  setColor(node: number, color: number): void {
    const old = this.color[node];
    if (old === color) return;
    for (const neighbor of this.neighbors(node)) {
      if (old !== UNCOLORED) this.conflictCounts[neighbor * this.colorCount + old]--;
      if (color !== UNCOLORED) this.conflictCounts[neighbor * this.colorCount + color]++;
    }
    this.color[node] = color;
  }

  /** The two must have one color. */
  merge(a: number, b: number): void {
    const { adjacent, conflictCounts, colorCount } = this;
    const [small, large] = this.size(a) < this.size(b) ? [a, b] : [b, a];
    this.budget.charge(1 + this.size(small));
    this.merged.union(large, small);
    this.allowed[large] &= this.allowed[small];
    for (const entry of adjacent[small]) adjacent[large].push(entry);
    adjacent[small] = [];
    for (let color = 0; color < colorCount; color++) {
      conflictCounts[large * colorCount + color] += conflictCounts[small * colorCount + color];
    }
  }
}
