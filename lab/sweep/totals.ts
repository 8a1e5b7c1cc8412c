/** Sums a sweep over its programs. The text table and the page share it. */

import { groupBy, sums } from "../aggregate.ts";
import type { BudgetRow, MeasuredBudget, RunSetting } from "../compare/results.ts";

const TIMES = ["compileMs", "runMs", "totalMs", "totalMsMin", "totalMsMax"] as const;
const SUMMED = [...TIMES, "compilations", "overruns", "deopts"] as const;

export interface BudgetTotal {
  /** The budget, and the other options that were given. */
  readonly budget: string;
  /** Undefined after any failure, since a sum over fewer programs would look like a win. */
  readonly figures: Pick<MeasuredBudget, (typeof SUMMED)[number]> | undefined;
  readonly failures: readonly string[];
}

export function labelOfRun({ budget, allocator, machine, registers }: RunSetting): string {
  return [budget, allocator, machine, registers && `${registers} registers`].filter(Boolean).join(", ");
}

/** Such a budget measures only the lower tiers. */
export function remarksOnBudget({ budget, figures, failures }: BudgetTotal): readonly string[] {
  return figures?.compilations === 0 ? [`${budget}: the optimizer compiled nothing under this budget`] : failures;
}

export function budgetTotals(all: readonly BudgetRow[]): BudgetTotal[] {
  return groupBy(all, labelOfRun).map((rows) => {
    const budget = labelOfRun(rows[0]);
    const failures = rows.flatMap((row) => (row.status === "ok" ? [] : `${budget}, on ${row.workload}: ${row.error}`));
    return { budget, figures: rows.every((row) => row.status === "ok") ? sums(SUMMED, rows) : undefined, failures };
  });
}
