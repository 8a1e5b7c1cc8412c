/** How far allocators are from the lower bound. The text table and the page share it, so it needs no host. */

import { sum } from "../aggregate.ts";
import { formatNumber, formatRatio, plural, ratio } from "../pages/numbers.ts";
import type { BoundFigures, MeasuredRow, Results, Row, Setting, WorkloadBound } from "./results.ts";
import type { Total } from "./summary.ts";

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

function distanceFrom(
  { rows, figures }: Total,
  boundFor: (row: Row) => BoundFigures | undefined,
  costsOf: (row: MeasuredRow) => readonly number[] | undefined,
): BoundDistance {
  const functions = rows.flatMap((row) => {
    const { functionCosts = [], functionsProven = [] } = boundFor(row) ?? {};
    const costs = row.verified ? costsOf(row) : undefined;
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
  const whole = distanceFrom(
    total,
    (row) => boundOf(bounds, row),
    (row) => row.functionCosts,
  );
  const part = (name: "memory" | "spills", costs: "functionMemoryCosts" | "functionSpillCosts") =>
    bounds.some((bound) => bound[name] === undefined)
      ? undefined
      : distanceFrom(
          total,
          (row) => boundOf(bounds, row)?.[name],
          (row) => row[costs],
        );
  return { ...whole, memory: part("memory", "functionMemoryCosts"), spills: part("spills", "functionSpillCosts") };
}

/** Rounds down, so that 100% means all. */
export function formatProvenShare(share: number): string {
  return `${Math.floor(100 * share)}%`;
}

/** A figure of a `Distance`, as a column of the text table and of the page. */
export interface DistanceColumn {
  readonly heading: string;
  figureOf(distance: Distance): number | undefined;
  format(figure: number): string;
}

/** Those that say something for results with this distance. */
export function distanceColumns(sample: Distance | undefined): DistanceColumn[] {
  const columnsOf = (prefix: string, part: (distance: Distance) => BoundDistance | undefined): DistanceColumn[] => {
    const column = (heading: string, key: "overall" | "whereProven" | "provenShare", format = formatRatio) => ({
      heading: prefix + heading,
      figureOf: (distance: Distance) => part(distance)?.[key],
      format,
    });
    const shown = sample && part(sample);
    if (shown === undefined) return [];
    if (shown.unproven === 0) return [column("of bound", "overall")];
    return [
      column("of bound", "overall"),
      column("where proven", "whereProven"),
      column("cost proven", "provenShare", formatProvenShare),
    ];
  };
  return [
    ...columnsOf("", (distance) => distance),
    ...columnsOf("memory ", (distance) => distance.memory),
    ...columnsOf("spills ", (distance) => distance.spills),
  ];
}

export function describeBound({ bound, proven, unproven, memory, spills }: Distance): string {
  const rest = unproven === 0 ? "" : `; for ${unproven} more it is what the solver could prove within its time limit`;
  const whole = `The lower bound is ${formatNumber(bound)}. It is the proven optimum of its model for ${plural(proven, "function")}${rest}.`;
  if (memory === undefined) return whole;
  const withoutSaves = spills === undefined ? "" : `, and for spills and reloads alone ${formatNumber(spills.bound)}`;
  return `${whole} For memory alone (spills, reloads and callee saves) it is ${formatNumber(memory.bound)}${withoutSaves}.`;
}
