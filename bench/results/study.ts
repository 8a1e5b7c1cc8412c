/** What the sections of the results page share. */

import { compareWorkloads } from "../../lab/compare/compare.ts";
import type { CompareOptions } from "../../lab/compare/options.ts";
import type { Results } from "../../lab/compare/results.ts";
import { labelOf, type Total, totalsOf } from "../../lab/compare/summary.ts";
import { MACHINE, type Plan, REGISTERS } from "./plan.ts";
import type { Suite } from "./suites.ts";

/** A search takes far longer than a heuristic, and a busy host must not turn that into a failure. */
const TIMEOUT_SECONDS = 600;

export class Study {
  /** What went wrong. The page is still written, and lists these. */
  readonly faults: string[] = [];

  constructor(
    readonly plan: Plan,
    readonly suites: readonly Suite[],
    readonly announce: (step: string) => void,
  ) {}

  /** On all suites at once, so that each allocator warms up once. */
  async compare(options: CompareOptions): Promise<Results> {
    const results = await compareWorkloads(
      this.suites.flatMap(({ workloads }) => workloads),
      {
        machines: [MACHINE],
        registers: [REGISTERS],
        repeats: this.plan.repeats,
        timeoutSeconds: TIMEOUT_SECONDS,
        ...options,
      },
    );
    for (const row of results.rows) {
      if (!row.verified)
        this.faults.push(`${labelOf(row)} on ${row.workload}, ${row.registers} registers: ${row.error}`);
    }
    return results;
  }

  /** Gives undefined after a fault, so that one does not cost the whole run. */
  async attempt<Result>(subject: string, work: () => Result | Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      this.faults.push(`${subject}: ${error instanceof Error ? error.message : String(error)}`);
      return undefined;
    }
  }
}

export function totalsFor({ workloads }: Pick<Suite, "workloads">, { rows }: Results): Total[] {
  return totalsOf(rows.filter((row) => workloads.some(({ name }) => name === row.workload)));
}
