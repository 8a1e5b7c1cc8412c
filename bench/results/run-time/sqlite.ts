/**
 * SQLite on the processor. It runs in this process, which spares each run the start of Node.js and keeps the JavaScript
 * around it warm. An allocator gets the suite's sample of hot functions, and the default allocator gets the rest.
 */

import { MachineFunction } from "../../../jit/backend/allocated.ts";
import { runAllocator } from "../../../jit/backend/backend.ts";
import { assertAllocation } from "../../../jit/regalloc/checker/checker.ts";
import type { Allocator } from "../../../jit/regalloc/contract.ts";
import { measureCost, type Traffic } from "../../../jit/regalloc/cost.ts";
import { allocatorNamed } from "../../../jit/regalloc/registry.ts";
import { median, sums } from "../../../lab/aggregate.ts";
import type { AllocatorEntry } from "../../../lab/compare/allocator-entries.ts";
import { TRAFFIC } from "../../../lab/compare/results.ts";
import { Reference } from "../../../lab/measure/reference.ts";
import { type TimedBuild, takeTurns } from "../../../lab/measure/turns.ts";
import { compileModule, type ModuleImage } from "../../../lab/native/compile.ts";
import { type Imports, instantiateImage } from "../../../lab/native/instance.ts";
import { Stopwatch } from "../../../lab/stopwatch.ts";
import type { Workload } from "../../../lab/workload.ts";
import { runWorkload, startNativeSqlite, startSqlite } from "../../sqlite-workload.ts";
import { DEFAULT_ALLOCATOR } from "../plan.ts";
import type { Study } from "../study.ts";
import { blockCycles } from "./block-cycles.ts";
import type { Observation } from "./series.ts";

interface Compiled extends Omit<Observation, "time" | "medianTime"> {
  readonly image: ModuleImage;
}

function compile({ guest, functions }: Workload, entry: AllocatorEntry, registers: number | undefined): Compiled {
  if (guest === undefined) throw new Error("the suite has no module");
  const sample = new Set(functions.map(({ name }) => name));
  const fallback = { allocator: allocatorNamed(DEFAULT_ALLOCATOR), options: {} };
  const traffic: Traffic[] = [];
  let cycles = 0;
  const allocator: Allocator = {
    name: entry.label,
    allocate(input, machine) {
      const isSampled = sample.has(input.name);
      const allocation = runAllocator(input, { ...(isSampled ? entry : fallback), machine });
      if (isSampled) assertAllocation(input, machine, allocation);
      traffic.push(measureCost(input, machine, allocation).weighted);
      if (input instanceof MachineFunction) cycles += blockCycles(input, machine, allocation);
      return allocation;
    },
  };
  const image = compileModule(guest.module, { allocator, registers, counts: guest.counts });
  return { label: entry.label, image, cycles, traffic: sums(TRAFFIC, traffic) };
}

async function timedBuild({ label, image }: Compiled, orders: number, reference: Reference): Promise<TimedBuild> {
  const sqlite = await startNativeSqlite(async (_, imports?: Imports) => {
    const instance = instantiateImage(image, imports);
    return { ...instance, instance, notes: [] };
  });
  return {
    label,
    run() {
      const stopwatch = new Stopwatch();
      const answers = runWorkload(sqlite, orders);
      const ms = stopwatch.milliseconds;
      reference.check({ text: JSON.stringify(answers), status: 0 });
      return ms;
    },
  };
}

export async function observeSqlite(
  study: Study,
  workload: Workload,
  entries: readonly AllocatorEntry[],
  registers: number | undefined,
): Promise<Observation[]> {
  const { orders, sqliteRuns } = study.plan;
  const expected = { text: JSON.stringify(runWorkload(await startSqlite(), orders)), status: 0 };
  const reference = new Reference(expected, expected);
  const compiled = entries.map((entry, index) => {
    study.report(index / entries.length, `compiling SQLite with ${entry.label}`);
    return compile(workload, entry, registers);
  });
  const builds: TimedBuild[] = [];
  for (const own of compiled) builds.push(await timedBuild(own, orders, reference));
  const outcomes = await takeTurns(builds, { rounds: sqliteRuns, warmUpRounds: 0 }, study.report);
  return compiled.flatMap(({ label, traffic, cycles }, index) => {
    const times = study.timesOf(`SQLite with ${label}`, outcomes[index]);
    return times === undefined ? [] : { label, traffic, cycles, time: Math.min(...times), medianTime: median(times) };
  });
}
