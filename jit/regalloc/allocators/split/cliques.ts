/** Which ranges are live together, for the offline stage. */

import { countRegisters, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import { Preferences } from "../scan-family/preferences.ts";
import type { BasicInterval, Ranges } from "./ranges.ts";

export interface SpillSet {
  readonly spilled: ReadonlySet<ValueId>;
  /** By value, a mask of its permitted registers within which the scan finds one for each range that is kept. */
  readonly narrowed: Int32Array;
}

/** Calls `visit` at each definition, with the ranges of its class that are live there, the new one last. */
function forEachDefinition(ranges: Ranges, without: ReadonlySet<ValueId>, visit: (live: ValueId[]) => void): void {
  const { machine, budget, intervals, classOf } = ranges;
  const active = machine.classes.map((): BasicInterval[] => []);
  for (const interval of intervals) {
    if (without.has(interval.value)) continue;
    const registerClass = classOf(interval.value);
    if (interval.isFirst) active[registerClass] = active[registerClass].filter(({ to }) => to > interval.from);
    active[registerClass].push(interval);
    if (!interval.isFirst) continue;
    budget.charge(active[registerClass].length);
    visit(active[registerClass].map(({ value }) => value));
  }
}

/** Sets of ranges that are live together, such that every such set is within one of them. */
export function findCliques(ranges: Ranges, without: ReadonlySet<ValueId>): ValueId[][] {
  const cliques: ValueId[][] = [];
  forEachDefinition(ranges, without, (live) => {
    if (cliques.at(-1)?.every((value, index) => value === live[index])) cliques.pop();
    cliques.push(live);
  });
  return cliques;
}

/** A greedy coloring that starts with the ranges that have the fewest registers to choose from. */
export function colorConstrainedFirst(ranges: Ranges, without: ReadonlySet<ValueId>): SpillSet {
  const { permitted, callerSavedOf } = ranges;
  const neighbors = new Map<ValueId, ValueId[]>();
  forEachDefinition(ranges, without, (live) => {
    const value = live.pop() as ValueId;
    neighbors.set(value, live);
    for (const other of live) neighbors.get(other)?.push(value);
  });
  const preferences = new Preferences(ranges);
  const spilled = new Set(without);
  const narrowed = new Int32Array(permitted.length);
  const byFreedom = [...neighbors].sort(([a], [b]) => countRegisters(permitted[a]) - countRegisters(permitted[b]));
  for (const [value, others] of byFreedom) {
    const free = others.reduce((mask, other) => mask & ~narrowed[other], permitted[value]);
    if (free === 0) spilled.add(value);
    else narrowed[value] = registerBit(preferences.take(value, narrow(free, callerSavedOf(value))));
  }
  return { spilled, narrowed };
}
