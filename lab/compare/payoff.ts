/** What compile time buys: total time, and the length of run at which one allocator overtakes another. */

import { sum } from "../aggregate.ts";
import { type Estimate, isTied } from "./front.ts";
import { hasRunTime, type RunTime } from "./results.ts";
import type { Point, Total } from "./summary.ts";

/** One allocator's times on the processor, summed over workloads. */
export interface TimedTotal {
  readonly source: Total;
  readonly label: string;
  readonly compile: Estimate;
  readonly run: Estimate;
  readonly total: Estimate;
  /** False if some workload was run only once, so that the estimates say nothing of the noise. */
  readonly hasIntervals: boolean;
}

/** Leaves out those that failed or were not measured. The ends of the intervals are added, which errs on the wide side. */
export function timedTotals(totals: readonly Total[]): TimedTotal[] {
  return totals.flatMap((source) => {
    const rows = source.rows.filter(hasRunTime);
    if (rows.length === 0 || source.failures.length > 0) return [];
    const add = (...names: (keyof RunTime)[]): number => sum(rows.flatMap((row) => names.map((name) => row[name])));
    return {
      source,
      label: source.label,
      compile: { value: add("compileMs"), low: add("compileMsLow"), high: add("compileMsHigh") },
      run: { value: add("runMs"), low: add("runMsLow"), high: add("runMsHigh") },
      total: { value: add("totalMs"), low: add("compileMsLow", "runMsLow"), high: add("compileMsHigh", "runMsHigh") },
      hasIntervals: rows.every(({ runs }) => runs > 1),
    };
  });
}

/** Compile time against measured run time. */
export function runTimePoints(totals: readonly Total[]): Point[] {
  return timedTotals(totals).map(({ source, label, compile, run }) => ({
    total: source,
    label,
    time: compile,
    quality: run,
  }));
}

export function leastTotal(all: readonly TimedTotal[]): TimedTotal {
  return all.reduce((a, b) => (b.total.value < a.total.value ? b : a));
}

/** `runMs` is the run time, with the other's code, at which the two totals are equal. */
export type BreakEven =
  { readonly wins: "never" | "tie" } | { readonly wins: "above" | "below"; readonly runMs: number };

/** In which runs `own` takes less total time than `best`, if a longer run does more of the same work. */
export function breakEven(own: TimedTotal, best: TimedTotal): BreakEven {
  const extraCompile = own.compile.value - best.compile.value;
  const runMs = extraCompile / (1 - own.run.value / best.run.value);
  if (isTied(own.run, best.run)) return { wins: isTied(own.total, best.total) || extraCompile < 0 ? "tie" : "never" };
  if (own.run.value < best.run.value) return { wins: "above", runMs: Math.max(0, runMs) };
  return extraCompile < 0 && !isTied(own.compile, best.compile) ? { wins: "below", runMs } : { wins: "never" };
}
