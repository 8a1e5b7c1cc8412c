/** Splits a live range that has no color left into connected parts that each have one. */

import { PriorityQueue } from "../../../support/priority-queue.ts";
import { allRegisters } from "../../analysis/register-mask.ts";
import type { LiveRanges } from "../coloring-family/live-ranges.ts";
import type { Unit } from "./units.ts";

/** The units that end up in no part belong in memory. */
export function splitUnits(units: readonly Unit[], ranges: LiveRanges): Unit[][] {
  const all = allRegisters(ranges.machine.classes[units[0].registerClass]);
  const unclaimed = new Set(units);
  const seeds = units.filter(({ savings, forbidden }) => savings > 0 && (all & ~forbidden) !== 0);
  ranges.budget.charge(units.length);
  const parts: Unit[][] = [];
  for (const seed of seeds.sort((a, b) => b.savings - a.savings)) {
    if (unclaimed.has(seed)) parts.push(grow(seed, all, unclaimed, ranges));
  }
  return parts;
}

/** Adds units across the hottest edges first, as long as some color is free in all of them. */
function grow(seed: Unit, all: number, unclaimed: Set<Unit>, { budget }: LiveRanges): Unit[] {
  const part: Unit[] = [];
  const members = new Set<Unit>();
  const frontier = new PriorityQueue<Unit>();
  frontier.push(seed, 0);
  let free = all;
  let boundary = 0;
  let leastBoundary = Infinity;
  let length = 0;
  while (frontier.size > 0) {
    const unit = frontier.pop();
    if (!unclaimed.has(unit) || (free & ~unit.forbidden) === 0) continue;
    free &= ~unit.forbidden;
    unclaimed.delete(unit);
    members.add(unit);
    part.push(unit);
    unit.forEachLink((other, weight) => {
      budget.charge(1);
      if (other !== unit) boundary += members.has(other) ? -weight : weight;
      if (unclaimed.has(other)) frontier.push(other, -weight);
    });
    // Units after the last reference are kept only if they move the boundary somewhere colder.
    if (unit.savings > 0 || boundary < leastBoundary) {
      leastBoundary = boundary;
      length = part.length;
    }
  }
  return part.slice(0, length);
}
