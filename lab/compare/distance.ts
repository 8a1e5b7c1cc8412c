/** How far allocators are from the lower bound. The text table and the page share it, so it needs no host. */

import { sum } from "../aggregate.ts";
import { formatNumber, formatRatio, plural, ratio } from "../pages/numbers.ts";
import type { Results, Setting, WorkloadBound } from "./results.ts";
import type { FigureColumn, Total } from "./summary.ts";

export function boundOf(bounds: readonly WorkloadBound[], row: Setting): WorkloadBound | undefined {
  return bounds.find(
    ({ workload, machine, registers }) =>
      workload === row.workload && machine === row.machine && registers === row.registers,
  );
}

/** How one allocator stands to one bound, over the workloads of its total. */
export interface BoundDistance {
  readonly bound: number;
  /** Counts of functions. */
  readonly proven: number;
  readonly unproven: number;
  /** The part of the allocator's cost, from 0 to 1, that is in functions whose bound is proven. */
  readonly provenShare: number | undefined;
  /** Its cost as a multiple of the bound: on all functions, and on those whose bound is proven. */
  readonly overall: number | undefined;
  readonly whereProven: number | undefined;
}

export interface Distance extends BoundDistance {
  /** The same for spills, reloads and callee saves alone. Older files lack it. */
  readonly memory: BoundDistance | undefined;
  /** The same for spills and reloads alone. Older files lack it. */
  readonly spills: BoundDistance | undefined;
}

/** The field of a row that each bound is compared with. */
const COSTS = { whole: "functionCosts", memory: "functionMemoryCosts", spills: "functionSpillCosts" } as const;

function distanceFrom(
  bounds: readonly WorkloadBound[],
  { rows, figures }: Total,
  part: keyof typeof COSTS,
): BoundDistance {
  const functions = rows.flatMap((row) => {
    const whole = boundOf(bounds, row);
    const { functionCosts = [], functionsProven = [] } = (part === "whole" ? whole : whole?.[part]) ?? {};
    const costs = row.verified ? row[COSTS[part]] : undefined;
    return functionCosts.map((bound, index) => ({ bound, proven: functionsProven[index], cost: costs?.[index] ?? 0 }));
  });
  const proven = functions.filter((fn) => fn.proven === true);
  const unproven = functions.filter((fn) => fn.proven === false);
  const totalOf = (some: typeof functions, key: "bound" | "cost"): number => sum(some.map((fn) => fn[key]));
  const multiple = (some: typeof functions): number | undefined =>
    figures && some.length > 0 ? ratio(totalOf(some, "cost"), totalOf(some, "bound")) : undefined;
  return {
    bound: totalOf(functions, "bound"),
    proven: proven.length,
    unproven: unproven.length,
    provenShare: figures && 1 - totalOf(unproven, "cost") / (totalOf(functions, "cost") || 1),
    overall: multiple(functions),
    whereProven: multiple(proven),
  };
}

export function distanceOf({ bounds }: Results, total: Total): Distance | undefined {
  if (bounds === undefined) return undefined;
  const [memory, spills] = (["memory", "spills"] as const).map((part) =>
    bounds.every((bound) => bound[part] !== undefined) ? distanceFrom(bounds, total, part) : undefined,
  );
  return { ...distanceFrom(bounds, total, "whole"), memory, spills };
}

/** Rounds down, so that 100% means all. */
export function formatProvenShare(share: number): string {
  return `${Math.floor(100 * share)}%`;
}

/** The columns that say something for these totals. */
export function distanceColumns(results: Results, totals: readonly Total[]): FigureColumn[] {
  const distances = new Map(totals.map((total) => [total, distanceOf(results, total)]));
  const columnsOf = (prefix: string, partOf: (total: Total) => BoundDistance | undefined): FigureColumn[] => {
    const columns: FigureColumn[] = [
      [`${prefix}of bound`, (total) => partOf(total)?.overall, formatRatio],
      [`${prefix}where proven`, (total) => partOf(total)?.whereProven, formatRatio],
      [`${prefix}cost proven`, (total) => partOf(total)?.provenShare, formatProvenShare],
    ];
    const sample = partOf(totals[0]);
    if (sample === undefined) return [];
    return sample.unproven === 0 ? [columns[0]] : columns;
  };
  return [
    ...columnsOf("", (total) => distances.get(total)),
    ...columnsOf("memory ", (total) => distances.get(total)?.memory),
    ...columnsOf("spills ", (total) => distances.get(total)?.spills),
  ];
}

export function describeBound({ bound, proven, unproven, memory, spills }: Distance): string {
  const rest = unproven === 0 ? "" : `; for ${unproven} more it is what the solver could prove within its time limit`;
  const whole = `The lower bound is ${formatNumber(bound)}. It is the proven optimum of its model for ${plural(proven, "function")}${rest}.`;
  if (memory === undefined) return whole;
  const withoutSaves = spills === undefined ? "" : `, and for spills and reloads alone ${formatNumber(spills.bound)}`;
  return `${whole} For memory alone (spills, reloads and callee saves) it is ${formatNumber(memory.bound)}${withoutSaves}.`;
}
