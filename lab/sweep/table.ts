/** A sweep of budgets as text. */

import { groupBy } from "../aggregate.ts";
import type { BudgetRow } from "../compare/results.ts";
import { formatNumber, formatRatio, plural, ratio } from "../pages/numbers.ts";
import { alignColumns } from "../terminal.ts";
import { type BudgetTotal, budgetTotals, remarksOnBudget } from "./totals.ts";

const HEADINGS = ["  budget", "compile ms", "run ms", "total ms", "±", "of best", "compiles", "overruns", "deopts"];

export function budgetTables(all: readonly BudgetRow[], byWorkload: boolean): string[] {
  return groupBy(all, ({ workload }) => byWorkload && workload).flatMap((rows) => {
    const programs = new Set(rows.map(({ workload }) => workload)).size;
    const totals = budgetTotals(rows);
    const best = Math.min(...totals.map(({ figures }) => figures?.totalMs ?? Infinity));
    return [
      "",
      `${programs === 1 ? rows[0].workload : plural(programs, "program")} in whole runs on the ${rows[0].target ?? "wasm"} target`,
      ...alignColumns([HEADINGS, ...totals.map((total) => [`  ${total.budget}`, ...cellsOf(total, best)])]),
      ...totals.flatMap(remarksOnBudget).flatMap((text) => text.split("\n").map((line) => `  ${line}`)),
    ];
  });
}

function cellsOf({ figures }: BudgetTotal, best: number): string[] {
  if (figures === undefined) return ["FAILED"];
  const { compileMs, runMs, totalMs, totalMsMin, totalMsMax, compilations, overruns, deopts } = figures;
  return [
    ...[compileMs, runMs, totalMs].map(formatNumber),
    totalMsMax > totalMsMin ? `${Math.round((50 * (totalMsMax - totalMsMin)) / totalMs)}%` : "",
    formatRatio(ratio(totalMs, best)),
    ...[compilations, overruns, deopts].map(formatNumber),
  ];
}
