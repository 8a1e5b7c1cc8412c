/** Which ranges are live together, for the offline stage. */

import type { Budget } from "../../../support/budget.ts";
import { countRegisters, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import { Preferences } from "../scan-family/preferences.ts";
import type { BasicInterval, Ranges } from "./ranges.ts";

/** Calls `visit` at each definition, with the ranges of its class that are live there, the new one last. */
function forEachDefinition(
  { liveness, machine, intervals }: Ranges,
  without: ReadonlySet<ValueId>,
  budget: Budget,
  visit: (live: ValueId[]) => void,
): void {
  const active = machine.classes.map((): BasicInterval[] => []);
  for (const interval of intervals) {
    if (without.has(interval.value)) continue;
    const { registerClass } = liveness.input.values[interval.value];
    if (interval.isFirst) active[registerClass] = active[registerClass].filter(({ to }) => to > interval.from);
    active[registerClass].push(interval);
    if (!interval.isFirst) continue;
    budget.charge(active[registerClass].length);
    visit(active[registerClass].map(({ value }) => value));
  }
}

/** Sets of ranges that are live together, such that every such set is within one of them. */
export function findCliques(ranges: Ranges, without: ReadonlySet<ValueId>, budget: Budget): ValueId[][] {
  const cliques: ValueId[][] = [];
  forEachDefinition(ranges, without, budget, (live) => {
    if (cliques.at(-1)?.every((value, index) => value === live[index])) cliques.pop();
    cliques.push(live);
  });
  return cliques;
}

/** A greedy coloring that starts with the ranges that have the fewest registers to choose from. */
export function colorConstrainedFirst(
  ranges: Ranges,
  without: ReadonlySet<ValueId>,
  budget: Budget,
): { spilled: Set<ValueId>; narrowed: Int32Array } {
  const { liveness, machine, permitted } = ranges;
  const neighbors = new Map<ValueId, ValueId[]>();
  forEachDefinition(ranges, without, budget, (live) => {
    const value = live.pop() as ValueId;
    neighbors.set(value, live);
    for (const other of live) neighbors.get(other)?.push(value);
  });
  const preferences = new Preferences(liveness.input, machine, budget);
  const spilled = new Set(without);
  const narrowed = new Int32Array(permitted.length);
  const byFreedom = [...neighbors].sort(([a], [b]) => countRegisters(permitted[a]) - countRegisters(permitted[b]));
  for (const [value, others] of byFreedom) {
    const free = others.reduce((mask, other) => mask & ~narrowed[other], permitted[value]);
    const choices = narrow(free, machine.classes[liveness.input.values[value].registerClass].callerSaved);
    if (free === 0) {
      spilled.add(value);
      continue;
    }
    const register = preferences.choose(value, choices);
    preferences.note(value, register);
    narrowed[value] = registerBit(register);
  }
  return { spilled, narrowed };
}
