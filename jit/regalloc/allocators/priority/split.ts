/** Splits a live range that has no color left into connected parts that each have one. */

import { PriorityQueue } from "../../../support/priority-queue.ts";
import type { Range } from "../coloring-family/live-ranges.ts";
import type { LiveUnits, Region } from "./units.ts";

const OUTSIDE = -1;
const UNCLAIMED = -2;

export class RangeSplitter {
  /** By region id, during a split: `OUTSIDE`, `UNCLAIMED`, or the number of the part that has claimed its unit. */
  private readonly claims: Int32Array;

  constructor(private readonly units: LiveUnits) {
    this.claims = new Int32Array(units.regions.length).fill(OUTSIDE);
  }

  /** Takes and gives the ids of regions. The units that end up in no part belong in memory. */
  split(range: Range, regionIds: Int32Array): Int32Array[] {
    const { units, claims } = this;
    const all = units.ranges.registersOf(range);
    const seeds: { region: Region; savings: number }[] = [];
    units.ranges.budget.charge(regionIds.length);
    for (const id of regionIds) {
      const { savings, forbidden } = units.unitOf(range, units.regions[id]);
      if (savings > 0 && (all & ~forbidden) !== 0) seeds.push({ region: units.regions[id], savings });
      claims[id] = UNCLAIMED;
    }
    const parts: Int32Array[] = [];
    for (const { region } of seeds.sort((a, b) => b.savings - a.savings)) {
      if (claims[region.id] === UNCLAIMED) parts.push(this.grow(range, region, all, parts.length));
    }
    for (const id of regionIds) claims[id] = OUTSIDE;
    return parts;
  }

  /** Adds units across the most frequent edges first, as long as some color is free in all of them. */
  private grow(range: Range, seed: Region, all: number, partNumber: number): Int32Array {
    const { units, claims } = this;
    const part: number[] = [];
    const frontier = new PriorityQueue<Region>();
    frontier.push(seed, 0);
    let free = all;
    let boundary = 0;
    let leastBoundary = Infinity;
    let length = 0;
    while (frontier.size > 0) {
      const region = frontier.pop();
      const { forbidden, savings } = units.unitOf(range, region);
      if (claims[region.id] !== UNCLAIMED || (free & ~forbidden) === 0) continue;
      free &= ~forbidden;
      claims[region.id] = partNumber;
      part.push(region.id);
      units.forEachLink(range, region, (other, weight) => {
        if (other !== region) boundary += claims[other.id] === partNumber ? -weight : weight;
        if (claims[other.id] === UNCLAIMED) frontier.push(other, -weight);
      });
      // Units after the last reference are kept only if they move the boundary to less frequent edges.
      if (savings > 0 || boundary < leastBoundary) {
        leastBoundary = boundary;
        length = part.length;
      }
    }
    return Int32Array.from(part.slice(0, length));
  }
}
