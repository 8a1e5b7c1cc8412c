/** Sums rows over workloads and ranks the sums. The text table and the page share it, so it needs no host. */

import { type Entrant, type FailedRow, FIGURES, type Figures, type Row } from "./results.ts";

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

export function labelOf({ allocator, passes }: Entrant): string {
  return [allocator, ...passes].join(" +");
}

/** Groups stand in the order of their first items. */
export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(item);
  }
  return [...groups.values()];
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function totalsOf(all: readonly Row[]): Total[] {
  return groupBy(all, (row) => [row.machine, row.registers, labelOf(row)]).map((rows) => {
    const [{ allocator, machine, registers }] = rows;
    const failures = rows.filter((row) => !row.verified);
    const sums = FIGURES.map((name) => [name, sum(rows.map((row) => row[name] ?? 0))]);
    const figures: Figures | undefined = failures.length > 0 ? undefined : Object.fromEntries(sums);
    return { label: labelOf(rows[0]), allocator, machine, registers, rows, failures, figures };
  });
}

export function isMeasured(total: Total): total is MeasuredTotal {
  return total.figures !== undefined;
}

/** Those that no other beats in both time and cost, from the fastest. */
export function paretoFront(totals: readonly Total[]): MeasuredTotal[] {
  const byTime = totals
    .filter(isMeasured)
    .sort(({ figures: a }, { figures: b }) => a.allocateMs - b.allocateMs || a.cost - b.cost);
  const front: MeasuredTotal[] = [];
  for (const total of byTime) if (total.figures.cost < (front.at(-1)?.figures.cost ?? Infinity)) front.push(total);
  return front;
}

export function leastCost(totals: readonly Total[]): number {
  return Math.min(...totals.filter(isMeasured).map(({ figures }) => figures.cost));
}

/** Half the range of the timed runs, as a share of their median; undefined if there was only one. */
export function spreadOf({ figures, rows }: MeasuredTotal): number | undefined {
  if (figures.allocateMs === 0 || rows.every((row) => row.verified && row.repeats === 1)) return undefined;
  return (figures.allocateMsMax - figures.allocateMsMin) / 2 / figures.allocateMs;
}

export function describeCounts(rows: readonly Row[]): string {
  if (rows.every(({ estimated }) => estimated)) return "counts are estimates";
  return rows.some(({ estimated }) => estimated) ? "counts are partly estimates" : "counts are executions";
}

/** One line for each different note, the most frequent first. */
export function notesOf({ rows }: Total): string[] {
  const all = rows.flatMap(({ notes }) => notes);
  return groupBy(all, ({ text }) => text)
    .map((group) => ({ text: group[0].text, functions: group.flatMap(({ functions }) => functions) }))
    .sort((a, b) => b.functions.length - a.functions.length)
    .map(
      ({ text, functions: [first, ...more] }) =>
        `in ${first}${more.length > 0 ? ` and ${more.length} more` : ""}: ${text}`,
    );
}
