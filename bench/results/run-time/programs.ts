/** The bundled programs on the processor, by `compare --measure`, and on the simulated machine. */

import { geometricMean, sum } from "../../../lab/aggregate.ts";
import type { AllocatorEntry } from "../../../lab/compare/allocator-entries.ts";
import { hasRunTime } from "../../../lab/compare/results.ts";
import { machineWith } from "../../../lab/native/compile.ts";
import { weightOf } from "../../../lab/workload.ts";
import { measureCycles } from "../cycles.ts";
import type { Study } from "../study.ts";
import { functionsOf, type Suite } from "../suites.ts";
import { type Observation, trafficFrom } from "./series.ts";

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
  const { runAllocators: allocators, programRuns: repeats } = study.plan;
  const counts = registers === undefined ? undefined : [registers];
  // The JIT has only estimates when it compiles the code that is timed, so the cost must be for those too.
  const { rows } = await study.compare(
    { allocators, measure: true, repeats, registers: counts, frequencies: "estimated" },
    workloads,
  );
  const executed = workloads.map(
    (it) => sum(functionsOf({ workloads: [it] }).map(({ graph }) => weightOf(graph))) || 1,
  );
  const machine = machineWith(registers);
  return entries.flatMap(({ label, allocator, options: allocatorOptions }, index) => {
    const own = rows.filter((row) => row.allocator === label).filter(hasRunTime);
    if (own.length < workloads.length) return [];
    study.report(index / entries.length, `simulating ${label}`);
    const [cycles] = measureCycles(programs, [{ allocator, allocatorOptions, machine }]);
    const meanOf = (name: "runMs" | "runMsLow"): number => geometricMean(own.map((row) => row[name]));
    return {
      label,
      // With so few runs, the interval starts at the fastest.
      time: meanOf("runMsLow"),
      medianTime: meanOf("runMs"),
      traffic: trafficFrom((kind) => sum(own.map((row, at) => row[kind] / executed[at])) / own.length),
      cycles: geometricMean(cycles),
    };
  });
}
