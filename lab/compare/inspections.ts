/**
 * The allocations that the page of a comparison carries: those of the functions on which allocators differ most. All of
 * them would take hundreds of megabytes, so they are taken in the order in which a reader is likely to ask.
 */

import { groupBy } from "../aggregate.ts";
import { inspectFunction } from "../inspect/inspect-function.ts";
import type { Inspection } from "../inspect/inspection.ts";
import { withEstimates } from "../workload.ts";
import type { Results } from "./results.ts";
import {
  DIFFERENCES_SHOWN,
  type FunctionPair,
  firstSetting,
  inspectionKey,
  isMeasured,
  pairFunctions,
  type Total,
  totalsOf,
} from "./summary.ts";
import { planOf, type TrialPlan } from "./trial.ts";

/** Summed over all allocations. A node takes about 300 bytes of the page. */
const MAX_NODES = 20_000;

export interface ComparePageData extends Results {
  /** By `inspectionKey`. */
  readonly inspections: Readonly<Record<string, Inspection | undefined>>;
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

function inspectPlan(plan: TrialPlan, index: number, results: Results): Promise<Inspection> {
  const { identity, workload, machine, entry, passes } = plan;
  const loaded = workload.functions[index].load();
  const fn = results.frequencies === "estimated" ? withEstimates(loaded) : loaded;
  const inspected = { ...fn, facts: [identity.workload], origins: [], originOf: {}, stages: [] };
  return inspectFunction(inspected, { file: identity.workload, target: "sim", machine, entries: [entry], passes });
}

/** There are none for results that were read from a file. */
export async function withInspections(results: Results): Promise<ComparePageData> {
  const inspections: Record<string, Inspection | undefined> = {};
  let room = MAX_NODES;
  for (const { pair, totals } of planOf.has(results.rows[0]) ? wantedFunctions(results) : []) {
    const key = inspectionKey(pair, totals[0]);
    const isKnown = ({ label }: Total) => inspections[key]?.allocations.some(({ allocator }) => allocator === label);
    const rows = totals.flatMap((total) => (isKnown(total) ? [] : total.rows));
    const missing = rows.flatMap((row) => (row.workload === pair.workload && planOf.get(row)) || []);
    if (missing.length * pair.nodes > room) continue;
    room -= missing.length * pair.nodes;
    for (const plan of missing) {
      const added = await inspectPlan(plan, pair.index, results);
      const earlier = inspections[key];
      inspections[key] = earlier ? { ...earlier, allocations: [...earlier.allocations, ...added.allocations] } : added;
    }
  }
  return { ...results, inspections };
}
