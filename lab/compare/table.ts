/** Results as text: a table for each machine and register count. */

import { groupBy, sum } from "../aggregate.ts";
import { formatIfAny, formatNumber, formatPercent, formatRatio, plural, ratio } from "../pages/numbers.ts";
import { budgetTables } from "../sweep/table.ts";
import { alignColumns, joinLines } from "../terminal.ts";
import { describeBound, distanceColumns, distanceOf } from "./distance.ts";
import type { Estimate, Standing } from "./front.ts";
import { leastTotal, runTimePoints, timedTotals } from "./payoff.ts";
import { hasRunTime, type Results, type Row } from "./results.ts";
import {
  costPoints,
  describeCounts,
  describeFailures,
  type FigureColumn,
  figureColumns,
  leastCost,
  neverTriggered,
  remarksOn,
  spreadOf,
  standingsOf,
  type Total,
  totalsOf,
} from "./summary.ts";
import { describeBreakEven, verdictOn } from "./verdict.ts";

const LEGEND = [
  "* On the Pareto front: no other is both faster and better. ~ A tie: the noise decides whether it is.",
  "Every row with figures has passed the checker.",
  "ms: median allocation time, ± half its range. work: work units.",
  "saves: saves and restores of callee-saved registers. code: instructions. frames: bytes of slots.",
];

const RUN_HEADINGS = ["  on the processor", "compile ms", "run ms", "95% interval", "of best", "total ms", "wins"];
const RUN_LEGEND = [
  "run ms: the median of the timed runs, whose output was checked. Fewer than 6 runs give less than 95% confidence.",
  "wins: the lengths of run at which its total time is less than that of this run's winner.",
];
const MARKS: Readonly<Record<Standing, string>> = { front: "*", tie: "~", beaten: " " };

export function formatTables(results: Results, byWorkload: boolean): string {
  const groups = groupBy(results.rows, (row) => [byWorkload && row.workload, row.machine, row.registers]);
  const tables = groups.flatMap((rows) => [...tableOf(results, rows), ""]);
  return joinLines([
    ...tables,
    ...LEGEND,
    ...(results.rows.some(hasRunTime) ? RUN_LEGEND : []),
    ...budgetTables(results.budgets ?? [], byWorkload),
  ]);
}

function tableOf(results: Results, rows: readonly Row[]): string[] {
  const [{ machine, registers }] = rows;
  const workloads = results.workloads.filter(({ name }) => rows.some(({ workload }) => workload === name));
  const title = workloads.length === 1 ? workloads[0].name : plural(workloads.length, "workload");
  const size = plural(sum(workloads.map(({ functions }) => functions.length)), "function");
  const totals = totalsOf(rows);
  const standings = standingsOf(costPoints(totals));
  const best = leastCost(totals);
  const distance = distanceOf(results, totals[0]);
  const columns: FigureColumn[] = [
    ...figureColumns({ ms: "allocateMs" }),
    ["±", spreadOf, formatPercent],
    ...figureColumns({ work: "workUnits", spills: "spills", reloads: "reloads", moves: "moves" }),
    ...figureColumns({ saves: "calleeSaves", cost: "cost" }),
    ["of best", ({ figures }) => figures && ratio(figures.cost, best), formatRatio],
    ...figureColumns({ code: "codeSize", frames: "frameBytes" }),
    ...distanceColumns(results, totals),
  ];
  const cells = totals.map((total) => [
    `${MARKS[standings.get(total) ?? "beaten"]} ${total.label}${neverTriggered(total) ? " (never triggered)" : ""}`,
    ...(total.figures
      ? columns.map(([, figureOf, format]) => formatIfAny(figureOf(total), format))
      : [describeFailures(total)]),
  ]);
  return [
    `${title} (${size}) on ${machine} with ${registers} registers; ${describeCounts(results, rows)}`,
    ...alignColumns([["  allocator", ...columns.map(([heading]) => heading)], ...cells]),
    ...(distance === undefined ? [] : [`  ${describeBound(distance)}`]),
    ...totals.flatMap(remarksOn).flatMap((remark) => remark.split("\n").map((line) => `  ${line}`)),
    ...runTimeTable(totals),
    ...verdictOn(totals),
  ];
}

function runTimeTable(totals: readonly Total[]): string[] {
  const timed = timedTotals(totals);
  if (timed.length === 0) return [];
  const standings = standingsOf(runTimePoints(totals));
  const best = leastTotal(timed);
  const fastest = Math.min(...timed.map(({ run }) => run.value));
  const interval = ({ low, high }: Estimate): string => `${formatNumber(low)} to ${formatNumber(high)}`;
  const cells = timed.map((own) => [
    `${MARKS[standings.get(own.source) ?? "beaten"]} ${own.label}`,
    formatNumber(own.compile.value),
    formatNumber(own.run.value),
    own.hasIntervals ? interval(own.run) : "n/a",
    formatRatio(ratio(own.run.value, fastest)),
    formatNumber(own.total.value),
    describeBreakEven(own, best),
  ]);
  return ["", ...alignColumns([RUN_HEADINGS, ...cells])];
}
