/** How far allocators are from the lower bound. The text table and the page share it, so it needs no host. */

import { sum } from "../aggregate.ts";
import { formatNumber, plural, ratio } from "../pages/numbers.ts";
import type { Results, Setting, WorkloadBound } from "./results.ts";
import type { Total } from "./summary.ts";

export function boundOf(bounds: readonly WorkloadBound[], row: Setting): WorkloadBound | undefined {
  return bounds.find(
    ({ workload, machine, registers }) =>
      workload === row.workload && machine === row.machine && registers === row.registers,
  );
}

/** How one allocator stands to the bound, over the workloads of its total. */
export interface Distance {
  readonly bound: number;
  /** Counts of functions. */
  readonly proven: number;
  readonly unproven: number;
  /** Its cost as a multiple of the bound: on all functions, and on those whose bound is proven. */
  readonly overall: number | undefined;
  readonly whereProven: number | undefined;
}

export function distanceOf({ bounds }: Results, { rows, figures }: Total): Distance | undefined {
  if (bounds === undefined) return undefined;
  const functions = rows.flatMap((row) => {
    const { functionCosts = [], functionsProven = [] } = boundOf(bounds, row) ?? {};
    return functionCosts.map((bound, index) => ({
      bound,
      proven: functionsProven[index],
      cost: row.verified ? row.functionCosts[index] : 0,
    }));
  });
  const proven = functions.filter((fn) => fn.proven === true);
  const multiple = (some: typeof functions): number | undefined =>
    figures && some.length > 0
      ? ratio(sum(some.map(({ cost }) => cost)), sum(some.map(({ bound }) => bound)))
      : undefined;
  return {
    bound: sum(functions.map(({ bound }) => bound)),
    proven: proven.length,
    unproven: functions.filter((fn) => fn.proven === false).length,
    overall: multiple(functions),
    whereProven: multiple(proven),
  };
}

export function describeBound({ bound, proven, unproven }: Distance): string {
  const rest = unproven === 0 ? "" : `; for ${unproven} more it is what the solver could prove within its time limit`;
  return `The lower bound is ${formatNumber(bound)}. It is the proven optimum of its model for ${plural(proven, "function")}${rest}.`;
}
