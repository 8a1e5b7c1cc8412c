/** What the sections of the results page share. */

import type { Machine } from "../../jit/machine/machine.ts";
import { compareWorkloads } from "../../lab/compare/compare.ts";
import type { CompareOptions } from "../../lab/compare/options.ts";
import type { Reporter } from "../../lab/compare/progress.ts";
import type { Failure, Results } from "../../lab/compare/results.ts";
import { labelOf, type Total, totalsOf } from "../../lab/compare/summary.ts";
import type { Workload } from "../../lab/workload.ts";
import { formatPercent } from "./figures.ts";
import { MACHINE, type Plan, REGISTERS } from "./plan.ts";
import type { Suite } from "./suites.ts";

/** A search takes far longer than a heuristic, and a busy host must not turn that into a failure. */
const TIMEOUT_SECONDS = 600;

const REPORT_INTERVAL_MS = 15_000;

/** Announces one part of the run, and afterward the time that it took. */
export async function timed<Result>(
  part: string,
  announce: (text: string) => void,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  const start = performance.now();
  announce(part);
  try {
    return await work();
  } finally {
    announce(`  took ${((performance.now() - start) / 1000).toFixed(1)} s`);
  }
}

export class Study {
  /** What went wrong. The page is still written, and lists these. */
  readonly faults: string[] = [];
  private reportedAt = performance.now();

  constructor(
    readonly plan: Plan,
    readonly suites: readonly Suite[],
    readonly announce: (text: string) => void,
  ) {}

  readonly report: Reporter = (done, doing) => {
    if (performance.now() - this.reportedAt < REPORT_INTERVAL_MS) return;
    this.reportedAt = performance.now();
    this.announce(`  ${formatPercent(done)}: ${doing}`);
  };

  /** By default on all suites at once, so that each allocator warms up once. */
  async compare(
    options: CompareOptions,
    workloads: readonly Workload[] = this.suites.flatMap((suite) => suite.workloads),
    machine?: Machine,
  ): Promise<Results> {
    const results = await compareWorkloads(
      workloads,
      {
        machines: [MACHINE],
        registers: [REGISTERS],
        repeats: this.plan.repeats,
        timeoutSeconds: TIMEOUT_SECONDS,
        onProgress: ({ done, doing }) => this.report(done, doing),
        ...options,
      },
      machine,
    );
    for (const row of results.rows) {
      if (!row.verified)
        this.faults.push(`${labelOf(row)} on ${row.workload}, ${row.registers} registers: ${row.error}`);
    }
    return results;
  }

  /** Undefined after a fault. */
  timesOf(label: string, outcome: number[] | Failure): number[] | undefined {
    if (Array.isArray(outcome)) return outcome;
    this.faults.push(`${label}: ${outcome.error}`);
    return undefined;
  }

  /** Gives undefined after a fault, so that one does not cost the whole run. */
  async attempt<Result>(part: string, work: () => Result | Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      this.faults.push(`${part}: ${error instanceof Error ? error.message : String(error)}`);
      return undefined;
    }
  }
}

export function totalsFor({ workloads }: Pick<Suite, "workloads">, { rows }: Results): Total[] {
  return totalsOf(rows.filter((row) => workloads.some(({ name }) => name === row.workload)));
}
