/** Results as text: a table for each machine and register count. */

import { formatNumber, formatRatio, plural, ratio } from "../pages/numbers.ts";
import { alignColumns, joinLines } from "../pages/terminal.ts";
import type { Results, Row } from "./results.ts";
import {
  describeCounts,
  groupBy,
  isMeasured,
  leastCost,
  notesOf,
  paretoFront,
  spreadOf,
  sum,
  type Total,
  totalsOf,
} from "./summary.ts";

const REMARKS_SHOWN = 3;
const HEADINGS = ["allocator", "ms", "±", "work", "spills", "reloads", "moves", "cost", "of best", "code", "frames"];
const LEGEND = [
  "* No other is both faster and cheaper. Every row with figures has passed the checker.",
  "ms: median allocation time, ± half its range. work: units. code: instructions. frames: bytes of slots.",
];

export function formatTables(results: Results, byWorkload: boolean): string {
  const groups = groupBy(results.rows, (row) => [byWorkload && row.workload, row.machine, row.registers]);
  return joinLines([...groups.flatMap((rows) => [...tableOf(results, rows), ""]), ...LEGEND]);
}

function tableOf(results: Results, rows: readonly Row[]): string[] {
  const [{ machine, registers }] = rows;
  const workloads = results.workloads.filter(({ name }) => rows.some(({ workload }) => workload === name));
  const subject = workloads.length === 1 ? workloads[0].name : plural(workloads.length, "workload");
  const size = plural(sum(workloads.map(({ functions }) => functions.length)), "function");
  const totals = totalsOf(rows);
  const front = new Set<Total>(paretoFront(totals));
  const best = leastCost(totals);
  const cells = totals.map((total) => [`${front.has(total) ? "*" : " "} ${total.label}`, ...cellsOf(total, best)]);
  return [
    `${subject} (${size}) on ${machine} with ${registers} registers; ${describeCounts(rows)}`,
    ...alignColumns([HEADINGS.with(0, `  ${HEADINGS[0]}`), ...cells]),
    ...totals.flatMap(remarksOn),
  ];
}

function cellsOf(total: Total, best: number): string[] {
  if (!isMeasured(total)) {
    const { failures, rows } = total;
    const kinds = [...new Set(failures.map(({ status }) => status.toUpperCase()))].join(", ");
    return [rows.length > 1 ? `${kinds} on ${failures.length} of ${rows.length} workloads` : kinds];
  }
  const { allocateMs, workUnits, spills, reloads, moves, cost, codeSize, frameBytes } = total.figures;
  const spread = spreadOf(total);
  return [
    formatNumber(allocateMs),
    spread === undefined ? "" : `${Math.round(100 * spread)}%`,
    ...[workUnits, spills, reloads, moves, cost].map(formatNumber),
    formatRatio(ratio(cost, best)),
    ...[codeSize, frameBytes].map(formatNumber),
  ];
}

function remarksOn(total: Total): string[] {
  const failures = total.failures.map(({ workload, error }) => `on ${workload}: ${error}`);
  return [failures, notesOf(total)].flatMap((remarks) => {
    const shown = remarks.slice(0, REMARKS_SHOWN);
    if (remarks.length > shown.length) shown.push(`${remarks.length - shown.length} more like these are in --json`);
    return shown.flatMap((remark) => `${total.label}, ${remark}`.split("\n").map((line) => `  ${line}`));
  });
}
