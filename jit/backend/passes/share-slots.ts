/**
 * Shrinks the frame by coloring the live ranges of stack slots (Harvey, "Reducing the Impact of Spill Code", 1998).
 * Ranges leave their interference graph smallest degree first, and take the lowest free slot in the reverse order.
 * Before that, ranges that a move connects are merged where they do not interfere, the most frequent move first, which
 * removes it (Makarov, "Fighting Register Pressure in GCC", 2004).
 *
 * The allocators share slots as they assign them, in one cheap scan (spill/slots.ts). This pass is separate because the
 * paper's method is to color a whole interference graph after allocation.
 *
 * Departures: a frame state counts as a read; dead moves are dropped first; and since greedy coloring can do worse than
 * the allocator did, a larger frame is not taken.
 */

import { isSlot, type Location, slotIndex, slotLocation } from "../../machine/location.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { PriorityQueue } from "../../support/priority-queue.ts";
import { UnionFind } from "../../support/union-find.ts";
import { LocatedCode } from "./after/located-code.ts";
import { SlotRanges } from "./after/slot-ranges.ts";
import type { PassAfter } from "./pass.ts";

class RangeGraph {
  /** By segment, the node of its range. */
  private readonly nodeOfSegment: Int32Array;
  /** By node. Entries may repeat, and may name a node that has been merged into another. */
  private readonly neighbors: number[][] = [];
  private readonly merged: UnionFind;

  constructor(
    private readonly slots: SlotRanges,
    segmentCount: number,
    private readonly budget: Budget,
  ) {
    const { ranges, segments, conflicts } = slots;
    this.nodeOfSegment = intArray(segmentCount, -1);
    for (const segment of segments) {
      const range = ranges.find(segment);
      if (this.nodeOfSegment[range] < 0) this.nodeOfSegment[range] = this.neighbors.push([]) - 1;
    }
    for (let segment = 0; segment < segmentCount; segment++)
      this.nodeOfSegment[segment] = this.nodeOfSegment[ranges.find(segment)];
    this.merged = new UnionFind(this.neighbors.length);
    budget.charge(segmentCount + conflicts.length);
    for (let i = 0; i < conflicts.length; i += 2) {
      const a = this.nodeOfSegment[conflicts[i]];
      const b = this.nodeOfSegment[conflicts[i + 1]];
      this.neighbors[a].push(b);
      this.neighbors[b].push(a);
    }
  }

  nodeOf(segment: number): number {
    return this.merged.find(this.nodeOfSegment[segment]);
  }

  coalesce(): void {
    const { neighbors, merged } = this;
    for (const { source, target } of this.slots.copies.sort((a, b) => b.frequency - a.frequency)) {
      const ends = [this.nodeOf(source), this.nodeOf(target)];
      const [small, large] = ends.sort((a, b) => neighbors[a].length - neighbors[b].length);
      if (small === large) continue;
      this.budget.charge(neighbors[small].length);
      if (neighbors[small].some((other) => merged.find(other) === large)) continue;
      const all = neighbors[large];
      for (const other of neighbors[small]) all.push(other);
      merged.union(small, large);
      neighbors[small] = neighbors[large] = [];
      neighbors[merged.find(large)] = all;
    }
  }

  /** By node, its slot's index. */
  color(): Int32Array {
    const { neighbors } = this;
    const colors = intArray(neighbors.length, -1);
    const takenFor = intArray(neighbors.length, -1);
    for (const node of this.smallestFirst().reverse()) {
      for (const other of neighbors[node]) if (colors[other] >= 0) takenFor[colors[other]] = node;
      colors[node] = 0;
      while (takenFor[colors[node]] === node) colors[node]++;
    }
    return colors;
  }

  private smallestFirst(): number[] {
    const { neighbors, merged } = this;
    const degrees = intArray(neighbors.length, -1);
    const seenBy = intArray(neighbors.length, -1);
    const queue = new PriorityQueue<number>();
    for (let node = 0; node < neighbors.length; node++) {
      if (merged.find(node) !== node) continue;
      this.budget.charge(1 + 3 * neighbors[node].length);
      const distinct: number[] = [];
      seenBy[node] = node;
      for (const entry of neighbors[node]) {
        const other = merged.find(entry);
        if (seenBy[other] !== node) distinct.push(other);
        seenBy[other] = node;
      }
      neighbors[node] = distinct;
      degrees[node] = distinct.length;
      queue.push(node, distinct.length);
    }
    const order: number[] = [];
    while (queue.size > 0) {
      const node = queue.pop();
      if (degrees[node] < 0) continue;
      degrees[node] = -1;
      order.push(node);
      for (const other of neighbors[node]) if (degrees[other] >= 0) queue.push(other, --degrees[other]);
    }
    return order;
  }
}

export const shareSlots: PassAfter = {
  stage: "after",
  name: "share-slots",
  description: "shrinks the frame by coloring the live ranges of slots, and removes moves between slots",
  source: "Harvey, Reducing the Impact of Spill Code, 1998; Makarov, Fighting Register Pressure in GCC, 2004",
  run(placed, _machine, budget) {
    const { fn, allocation } = placed;
    if (allocation.slotCount === 0) return placed;
    const code = new LocatedCode(fn, allocation);
    const slots = new SlotRanges(code, budget);
    const graph = new RangeGraph(slots, code.slotCount, budget);
    graph.coalesce();
    const colors = graph.color();
    code.slotCount = colors.reduce((count, color) => Math.max(count, color + 1), 0);
    if (code.slotCount > allocation.slotCount) return placed;

    const { locations, gaps } = code;
    const shared = (at: Location): Location => (isSlot(at) ? slotLocation(colors[graph.nodeOf(slotIndex(at))]) : at);
    for (let id = 0; id < locations.length; id++) locations[id] = shared(locations[id]);
    for (let id = 0; id < gaps.length; id++) {
      if (gaps[id].length === 0) continue;
      gaps[id] = gaps[id].map(({ value, from, to }) => ({ value, from: shared(from), to: shared(to) }));
    }
    return { fn, allocation: code.toAllocation() };
  },
};
