/** Results as text: a table for each machine and register count. */

import { groupBy, sum } from "../aggregate.ts";
import { formatNumber, formatRatio, plural, ratio } from "../pages/numbers.ts";
import { budgetTables } from "../sweep/table.ts";
import { alignColumns, joinLines } from "../terminal.ts";
import { type Distance, describeBound, distanceOf } from "./distance.ts";
import type { Results, Row } from "./results.ts";
import {
  describeCounts,
  describeFailures,
  isMeasured,
  leastCost,
  paretoFront,
  remarksOn,
  spreadOf,
  type Total,
  totalsOf,
} from "./summary.ts";

const HEADINGS = ["  allocator", "ms", "±", "work", "spills", "reloads", "moves", "cost", "of best", "code", "frames"];
const LEGEND = [
  "* No other is both faster and cheaper. Every row with figures has passed the checker.",
  "ms: median allocation time, ± half its range. work: units. code: instructions. frames: bytes of slots.",
];

export function formatTables(results: Results, byWorkload: boolean): string {
  const groups = groupBy(results.rows, (row) => [byWorkload && row.workload, row.machine, row.registers]);
  const tables = groups.flatMap((rows) => [...tableOf(results, rows), ""]);
  return joinLines([...tables, ...LEGEND, ...budgetTables(results.budgets ?? [], byWorkload)]);
}

function tableOf(results: Results, rows: readonly Row[]): string[] {
  const [{ machine, registers }] = rows;
  const workloads = results.workloads.filter(({ name }) => rows.some(({ workload }) => workload === name));
  const subject = workloads.length === 1 ? workloads[0].name : plural(workloads.length, "workload");
  const size = plural(sum(workloads.map(({ functions }) => functions.length)), "function");
  const totals = totalsOf(rows);
  const front = new Set<Total>(paretoFront(totals));
  const best = leastCost(totals);
  const distance = distanceOf(results, totals[0]);
  const boundHeadings = distance === undefined ? [] : ["of bound", ...(distance.unproven > 0 ? ["where proven"] : [])];
  const cells = totals.map((total) => [
    `${front.has(total) ? "*" : " "} ${total.label}`,
    ...cellsOf(total, best, distanceOf(results, total)),
  ]);
  return [
    `${subject} (${size}) on ${machine} with ${registers} registers; ${describeCounts(rows)}`,
    ...alignColumns([[...HEADINGS, ...boundHeadings], ...cells]),
    ...(distance === undefined ? [] : [`  ${describeBound(distance)}`]),
    ...totals.flatMap(remarksOn).flatMap((remark) => remark.split("\n").map((line) => `  ${line}`)),
  ];
}

function cellsOf(total: Total, best: number, distance: Distance | undefined): string[] {
  if (!isMeasured(total)) return [describeFailures(total)];
  const { allocateMs, workUnits, spills, reloads, moves, cost, codeSize, frameBytes } = total.figures;
  const multiples =
    distance === undefined ? [] : [distance.overall, ...(distance.unproven > 0 ? [distance.whereProven] : [])];
  const spread = spreadOf(total);
  return [
    formatNumber(allocateMs),
    spread === undefined ? "" : `${Math.round(100 * spread)}%`,
    ...[workUnits, spills, reloads, moves, cost].map(formatNumber),
    formatRatio(ratio(cost, best)),
    ...[codeSize, frameBytes].map(formatNumber),
    ...multiples.map((multiple) => (multiple === undefined ? "" : formatRatio(multiple))),
  ];
}
