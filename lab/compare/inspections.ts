/**
 * The allocations that the page of a comparison carries: those of the functions on which allocators differ most. All of
 * them would take hundreds of megabytes, so they are taken in the order in which a reader is likely to ask.
 */

import { groupBy } from "../aggregate.ts";
import { inspectFunction } from "../inspect/inspect-function.ts";
import type { Inspection } from "../inspect/inspection.ts";
import { withEstimates } from "../workload.ts";
import { plansOf } from "./plans.ts";
import type { Results, Setting } from "./results.ts";
import {
  DIFFERENCES_SHOWN,
  type FunctionPair,
  firstSetting,
  isMeasured,
  labelOf,
  pairFunctions,
  type Total,
  totalsOf,
} from "./summary.ts";
import type { TrialPlan } from "./trial.ts";

/** Summed over all allocations. A node takes about 300 bytes of the page. */
const MAX_NODES = 20_000;

export interface CarriedInspection extends Setting {
  /** The function's index in its workload. */
  readonly index: number;
  readonly inspection: Inspection;
}

export interface ComparePageData extends Results {
  readonly inspections: readonly CarriedInspection[];
}

interface Wanted {
  readonly pair: FunctionPair;
  readonly totals: readonly Total[];
  /** The lowest comes first. */
  readonly priority: number;
}

/** In each setting, the cheapest allocator against each other. The table that the page opens with comes first. */
function wantedFunctions(results: Results): Wanted[] {
  const first = firstSetting(results.rows);
  const measured = totalsOf(results.rows).filter(isMeasured);
  const wanted = groupBy(measured, ({ machine, registers }) => [machine, registers]).flatMap((totals) => {
    const [best, ...others] = totals.sort((a, b) => a.figures.cost - b.figures.cost);
    const isFirst = best.machine === first.machine && best.registers === first.registers;
    return others.flatMap((other, place) =>
      pairFunctions(results, best, other)
        .filter(({ a, b }) => a !== b)
        .sort((x, y) => Math.abs(y.a - y.b) - Math.abs(x.a - x.b))
        .slice(0, DIFFERENCES_SHOWN)
        .map((pair, rank) => ({ pair, totals: [best, other], priority: isFirst && place === 0 ? -1 : rank })),
    );
  });
  return wanted.sort((a, b) => a.priority - b.priority);
}

function inspectPlan(
  { identity, workload, machine, entry, passes }: TrialPlan,
  index: number,
  results: Results,
): Promise<Inspection> {
  const loaded = workload.functions[index].load();
  const fn = results.frequencies === "estimated" ? withEstimates(loaded) : loaded;
  const inspected = { ...fn, facts: [identity.workload], origins: [], originOf: {}, stages: [] };
  return inspectFunction(inspected, { file: identity.workload, target: "sim", machine, entries: [entry], passes });
}

/** There are none for results that were read from a file. */
export async function withInspections(results: Results): Promise<ComparePageData> {
  const plans = plansOf.get(results) ?? [];
  const carried = new Map<string, CarriedInspection>();
  let room = MAX_NODES;
  for (const { pair, totals } of plans.length > 0 ? wantedFunctions(results) : []) {
    const { workload, index, nodes } = pair;
    const [{ machine, registers }] = totals;
    const key = JSON.stringify([workload, machine, registers, index]);
    const known = carried.get(key)?.inspection.allocations ?? [];
    const missing = plans.filter(
      ({ identity }) =>
        identity.workload === workload &&
        identity.machine === machine &&
        identity.registers === registers &&
        totals.some(({ label }) => label === labelOf(identity)) &&
        !known.some(({ allocator }) => allocator === labelOf(identity)),
    );
    if (missing.length * nodes > room) continue;
    room -= missing.length * nodes;
    for (const plan of missing) {
      const added = await inspectPlan(plan, index, results);
      const earlier = carried.get(key)?.inspection;
      const inspection = earlier ? { ...earlier, allocations: [...earlier.allocations, ...added.allocations] } : added;
      carried.set(key, { workload, machine, registers, index, inspection });
    }
  }
  return { ...results, inspections: [...carried.values()] };
}
