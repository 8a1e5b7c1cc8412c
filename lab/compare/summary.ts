/** Sums rows over workloads and ranks the sums. The text table and the page share it, so it needs no host. */

import { groupBy, sums } from "../aggregate.ts";
import { describeNote, mergeNotes } from "../notes.ts";
import { exactly, type Standing, standingOf, type Tradeoff } from "./front.ts";
import { type FailedRow, FIGURES, type Figures, type Results, type Row, type RowAllocator } from "./results.ts";

const REMARKS_SHOWN = 3;
/** The rows of the page's table of functions on which two allocators differ. */
export const DIFFERENCES_SHOWN = 12;

/** One allocator on one machine, over some workloads. */
export interface Total {
  readonly label: string;
  readonly allocator: string;
  readonly machine: string;
  readonly registers: number;
  readonly rows: readonly Row[];
  readonly failures: readonly FailedRow[];
  /** Undefined after any failure, since a sum over fewer workloads would look like a win. */
  readonly figures: Figures | undefined;
}

export interface MeasuredTotal extends Total {
  readonly figures: Figures;
}

export function labelOf({ allocator, passes }: RowAllocator): string {
  return [allocator, ...passes].join(" +");
}

/** A row of the machine and the register count that the page opens with. */
export function firstSetting(rows: readonly Row[]): Row {
  return rows.find(({ registers }) => registers === 8) ?? rows[0];
}

export function totalsOf(all: readonly Row[]): Total[] {
  return groupBy(all, (row) => [row.machine, row.registers, labelOf(row)]).map((rows) => {
    const [{ allocator, machine, registers }] = rows;
    const failures = rows.filter((row) => !row.verified);
    const figures = rows.every((row) => row.verified) ? sums(FIGURES, rows) : undefined;
    return { label: labelOf(rows[0]), allocator, machine, registers, rows, failures, figures };
  });
}

export function isMeasured(total: Total): total is MeasuredTotal {
  return total.figures !== undefined;
}

/** An allocator's place in a chart of time against quality. */
export interface Point extends Tradeoff {
  readonly total: Total;
  readonly label: string;
}

/** Allocation time against cost. */
export function costPoints(totals: readonly Total[]): Point[] {
  return totals.filter(isMeasured).map((total) => {
    const { allocateMs: value, allocateMsMin: low, allocateMsMax: high, cost } = total.figures;
    return { total, label: total.label, time: { value, low, high }, quality: exactly(cost) };
  });
}

export function standingsOf(points: readonly Point[]): Map<Total, Standing> {
  return new Map(points.map((point) => [point.total, standingOf(point, points)]));
}

export function neverTriggered({ rows }: Total): boolean {
  return rows.every((row) => row.verified && row.triggered === 0);
}

/** A column of the text table or of the page. The default format is `formatNumber`. */
export type FigureColumn = readonly [
  heading: string,
  figureOf: (total: Total) => number | undefined,
  format?: (figure: number) => string,
];

/** A column for each heading, with the figure of that name. */
export function figureColumns(names: Readonly<Record<string, keyof Figures>>): FigureColumn[] {
  return Object.entries(names).map(([heading, name]) => [heading, ({ figures }) => figures?.[name]]);
}

export function leastCost(totals: readonly Total[]): number {
  return Math.min(...totals.filter(isMeasured).map(({ figures }) => figures.cost));
}

/** Half the range of the timed runs, as a share of their median; undefined if there was only one. */
export function spreadOf({ figures, rows }: Total): number | undefined {
  if (!figures?.allocateMs || rows.every((row) => row.verified && row.repeats === 1)) return undefined;
  return (figures.allocateMsMax - figures.allocateMsMin) / 2 / figures.allocateMs;
}

export function describeCounts({ frequencies }: Results, rows: readonly Row[]): string {
  if (rows.every(({ estimated }) => estimated)) return "counts are estimates";
  const counts = rows.some(({ estimated }) => estimated) ? "counts are partly estimates" : "counts are executions";
  return frequencies === "estimated" ? `${counts}, but the allocators saw only estimates` : counts;
}

/** One line for each different note, the most frequent first. */
function notesOf({ rows }: Total): string[] {
  const merged = mergeNotes(rows.flatMap(({ notes }) => notes));
  return merged.sort((a, b) => b.functions.length - a.functions.length).map(describeNote);
}

export function describeFailures({ failures, rows }: Total): string {
  const kinds = [...new Set(failures.map(({ status }) => status.toUpperCase()))].join(", ");
  return rows.length > 1 ? `${kinds} on ${failures.length} of ${rows.length} workloads` : kinds;
}

/** The first few of an allocator's failures and of its notes. One may span several lines. */
export function remarksOn(total: Total): string[] {
  const failures = total.failures.map(({ workload, error }) => `on ${workload}: ${error}`);
  return [failures, notesOf(total)].flatMap((remarks) => {
    const shown = remarks.slice(0, REMARKS_SHOWN);
    if (remarks.length > shown.length) shown.push(`${remarks.length - shown.length} more like these are in --json`);
    return shown.map((remark) => `${total.label}, ${remark}`);
  });
}

/** What one function costs under each of two allocators. */
export interface FunctionPair {
  readonly workload: string;
  /** Among the workload's functions. */
  readonly index: number;
  readonly name: string;
  readonly nodes: number;
  readonly a: number;
  readonly b: number;
}

/** Names one function on the machine of a total, among the inspections that a page carries. */
export function inspectionKey({ workload, index }: FunctionPair, { machine, registers }: Total): string {
  return JSON.stringify([workload, machine, registers, index]);
}

/** Leaves out the workloads on which either failed. */
export function pairFunctions({ workloads }: Results, ...two: [Total, Total]): FunctionPair[] {
  return workloads.flatMap(({ name: workload, functions }) => {
    const [a, b] = two.map(({ rows }) => rows.find((row) => row.workload === workload));
    if (!a?.verified || !b?.verified) return [];
    const [first, second] = [a.functionCosts, b.functionCosts];
    return functions.map((fn, index) => ({ workload, index, ...fn, a: first[index], b: second[index] }));
  });
}
