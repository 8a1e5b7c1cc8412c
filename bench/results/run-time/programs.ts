/** The bundled programs on the processor, as `compare --measure` runs them, and on the simulated machine. */

import { geometricMean, median, sum, sums } from "../../../lab/aggregate.ts";
import type { AllocatorEntry } from "../../../lab/compare/allocator-entries.ts";
import { partOf, type Reporter } from "../../../lab/compare/progress.ts";
import { TRAFFIC } from "../../../lab/compare/results.ts";
import { runnableProgram } from "../../../lab/measure/program.ts";
import { takeTurns } from "../../../lab/measure/turns.ts";
import { machineWith } from "../../../lab/native/compile.ts";
import { type Workload, weightOf } from "../../../lab/workload.ts";
import { measureCycles } from "../cycles.ts";
import type { Study } from "../study.ts";
import { functionsOf, type Suite } from "../suites.ts";
import type { Observation } from "./series.ts";

const TIMEOUT_MS = 120_000;

/** By allocator, the time of each run. Only the fastest counts, so there is no warm-up round. */
async function timeProgram(
  study: Study,
  { name, timedModule, tier }: Workload,
  entries: readonly AllocatorEntry[],
  registers: number | undefined,
  report: Reporter,
): Promise<(number[] | undefined)[]> {
  if (timedModule === undefined) throw new Error(`${name} has no size for timing`);
  const program = runnableProgram(timedModule, { tier, input: "", timeoutMs: TIMEOUT_MS });
  const builds = entries.map((entry) => ({
    ...program.build({ ...entry, passes: [], registers }),
    label: `${name} with ${entry.label}`,
  }));
  const outcomes = await takeTurns(builds, { rounds: study.plan.programRuns, warmUpRounds: 0 }, report);
  return outcomes.map((outcome, index) => study.timesOf(builds[index].label, outcome));
}

/**
 * Every program has the same weight: times and cycles are geometric means, and traffic, which can be zero, is the mean
 * for each executed instruction.
 */
export async function observePrograms(
  study: Study,
  { workloads, programs }: Suite,
  entries: readonly AllocatorEntry[],
  registers: number | undefined,
): Promise<Observation[]> {
  const { rows } = await study.compare(
    {
      allocators: study.plan.runAllocators,
      registers: registers === undefined ? undefined : [registers],
      // The JIT has only estimates when it compiles the code that is timed.
      frequencies: "estimated",
      repeats: 0,
    },
    workloads,
    machineWith(undefined),
  );
  const byProgram: (number[] | undefined)[][] = [];
  for (const [index, workload] of workloads.entries()) {
    const report = partOf(study.report, index / workloads.length, 1 / workloads.length);
    byProgram.push(await timeProgram(study, workload, entries, registers, report));
  }
  const executed = workloads.map(
    (it) => sum(functionsOf({ workloads: [it] }).map(({ graph }) => weightOf(graph))) || 1,
  );
  return entries.flatMap(({ label, allocator, options: allocatorOptions }, index) => {
    const own = rows.filter((row) => row.verified).filter((row) => row.allocator === label);
    const runs = byProgram.map((times) => times[index]).filter((times) => times !== undefined);
    if (own.length < workloads.length || runs.length < workloads.length) return [];
    study.report(index / entries.length, `simulating ${label}`);
    const [cycles] = measureCycles(programs, [{ allocator, allocatorOptions, machine: machineWith(registers) }]);
    return {
      label,
      time: geometricMean(runs.map((times) => Math.min(...times))),
      medianTime: geometricMean(runs.map(median)),
      traffic: sums(TRAFFIC, own, (at) => 1 / (executed[at] * own.length)),
      cycles: geometricMean(cycles),
    };
  });
}
