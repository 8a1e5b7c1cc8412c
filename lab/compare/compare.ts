/** Gives every allocator the same functions, on each machine and register count. */

import { cpus } from "node:os";
import { passesNamed } from "../../jit/backend/passes/passes.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters } from "../../jit/machine/machines.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { listOption } from "../../runtime/option-checks.ts";
import type { MeasuringSession } from "../measure/session.ts";
import { ratio } from "../pages/numbers.ts";
import { checkSweep, sweepBudgets } from "../sweep/sweep.ts";
import { UniqueNames } from "../unique-names.ts";
import { sizeOf, type Workload, withEstimates } from "../workload.ts";
import { loadAllocatorEntries } from "./allocator-entries.ts";
import { batchesOf, type Slice, select } from "./batches.ts";
import type { BoundSearch } from "./bounds.ts";
import { boundOf } from "./distance.ts";
import { loadWorkloads, readInputs } from "./load-workloads.ts";
import { type CompareOptions, checkCompareOptions, timeoutSecondsFor } from "./options.ts";
import { partOf, type Reporter } from "./progress.ts";
import {
  RESULTS_FORMAT,
  RESULTS_VERSION,
  type Results,
  type Row,
  type WorkloadBound,
  type WorkloadInfo,
} from "./results.ts";
import { runRounds } from "./rounds.ts";
import { planOf, Trial } from "./trial.ts";

/** All that is measured on one workload, machine and register count. */
interface Experiment {
  readonly trials: readonly Trial[];
  readonly bound: BoundSearch | undefined;
}

/** The experiments on one machine and register count. */
interface Series {
  readonly machine: Machine;
  readonly registers: number;
  readonly experiments: Map<Workload, Experiment>;
}

/** Without files, it takes the bundled programs at their small size, and times them at the medium one. */
export async function compare(files: readonly string[], options: CompareOptions = {}): Promise<Results> {
  listOption("files", files);
  checkCompareOptions(options);
  return compareLoaded(async () => {
    const inputs = readInputs(files);
    checkSweep(options, inputs);
    return loadWorkloads(inputs, options);
  }, options);
}

/** `machine` takes the place of `options.machines`. */
export function compareWorkloads(
  workloads: readonly Workload[],
  options: CompareOptions,
  machine?: Machine,
): Promise<Results> {
  return compareLoaded(async () => workloads, options, machine);
}

/** Loading can take long, so it waits until the options have proved right. */
async function compareLoaded(
  load: () => Promise<readonly Workload[]>,
  options: CompareOptions,
  machine?: Machine,
): Promise<Results> {
  const entries = await loadAllocatorEntries(options.allocators ?? ["quick"]);
  const running = options.measure || options.command !== undefined ? await import("../measure/session.ts") : undefined;
  const allSeries = emptySeries(options, options.measure ? running?.measuredMachine(options) : machine);
  if (entries.length === 0 || allSeries.length === 0) {
    throw new OptionError("there is nothing to compare: a list of allocators, machines or registers is empty");
  }
  const allPasses = passesNamed(options.passes ?? []);
  const passSets = [[], ...allPasses.map((pass) => [pass]), ...(allPasses.length > 1 ? [allPasses] : [])];
  const session = running && new running.MeasuringSession(options);
  try {
    const loaded = await load();
    const workloads = session?.prepare(loaded) ?? loaded;
    const bounds = options.bound ? await import("./bounds.ts") : undefined;
    await bounds?.prepareBound();
    for (const { machine, registers, experiments } of allSeries) {
      for (const workload of workloads) {
        const setting = { workload: workload.name, machine: machine.name, registers };
        const timeoutMs = 1000 * timeoutSecondsFor(workload, options);
        const trials = entries.flatMap((entry) =>
          passSets.map((passes) => {
            const identity = { ...setting, allocator: entry.label, passes: passes.map(({ name }) => name) };
            return new Trial({ identity, workload, machine, entry, passes, timeoutMs });
          }),
        );
        experiments.set(workload, { trials, bound: bounds && new bounds.BoundSearch(setting, options.boundSeconds) });
      }
    }
    return await measureAll(workloads, allSeries, session, options);
  } finally {
    session?.close();
  }
}

async function measureAll(
  workloads: readonly Workload[],
  allSeries: readonly Series[],
  session: MeasuringSession | undefined,
  options: CompareOptions,
): Promise<Results> {
  const { budgets = [], frequencies = "exact" } = options;
  const report: Reporter = (done, doing) => options.onProgress?.({ done, doing });
  const steps = allSeries.length * (options.measure ? 2 : 1) + budgets.length;
  const share = allSeries.length / steps;
  const described = runExperiments(workloads, allSeries, options, partOf(report, 0, share));
  const experiments = allSeries.flatMap((series) => [...series.experiments.values()]);
  const bounds = experiments.flatMap(({ bound }) => bound?.result() ?? []);
  const trials = experiments.flatMap((experiment) => experiment.trials);
  const rows = new Map(trials.map((trial) => [trial.plan, trial.row()]));
  if (options.measure) await session?.addRunTimes(rows, partOf(report, share, share));
  const sweep = sweepBudgets(workloads, options, partOf(report, 1 - budgets.length / steps, budgets.length / steps));
  return {
    format: RESULTS_FORMAT,
    version: RESULTS_VERSION,
    host: `${cpus()[0]?.model.trim() ?? process.arch}, Node.js ${process.versions.node}`,
    frequencies,
    workloads: described,
    rows: Array.from(rows, ([plan, measured]) => {
      const row = withBound(measured, bounds);
      planOf.set(row, plan);
      return row;
    }),
    ...(options.bound && { bounds }),
    ...(budgets.length > 0 && { budgets: sweep }),
  };
}

/** Describes the workloads on the way, since only here is each function lifted. */
function runExperiments(
  workloads: readonly Workload[],
  allSeries: readonly Series[],
  options: CompareOptions,
  report: Reporter,
): WorkloadInfo[] {
  const described = new Map<Workload, WorkloadInfo & { functions: unknown[] }>();
  for (const workload of workloads) {
    const { name, estimated, remarks = [] } = workload;
    described.set(workload, { name, estimated, remarks, functions: [] });
  }
  const asTold = (slice: Slice): Slice =>
    options.frequencies === "estimated" ? { ...slice, functions: slice.functions.map(withEstimates) } : slice;
  let done = 0;
  let cold = true;
  for (const batch of batchesOf(workloads)) {
    const slices = batch.slices.map(asTold);
    for (const { workload, functions } of slices) {
      const known = described.get(workload)?.functions;
      for (const { graph } of functions) known?.push({ name: graph.name, nodes: sizeOf(graph) });
    }
    for (const series of allSeries) {
      const step = batch.share / allSeries.length;
      const part = partOf(report, done, step);
      runBatch(slices, series, cold, options, (share, doing) => part(share, `${series.registers} registers: ${doing}`));
      done += step;
      cold = false;
    }
  }
  return [...described.values()];
}

function runBatch(
  slices: readonly Slice[],
  { machine, experiments }: Series,
  cold: boolean,
  { repeats, bound }: CompareOptions,
  report: Reporter,
): void {
  const selections = slices.map((slice) => select(slice, machine));
  const jobs = selections.flatMap(
    (selection) => experiments.get(selection.workload)?.trials.map((trial) => ({ trial, selection })) ?? [],
  );
  const share = bound ? 0.5 : 1;
  runRounds(jobs, cold, repeats, partOf(report, 0, share));
  const step = (1 - share) / selections.length;
  for (const [index, selection] of selections.entries()) {
    experiments.get(selection.workload)?.bound?.add(selection, partOf(report, share + index * step, step));
  }
}

/** `measured` is the processor's machine, if the code is to run. It is timed with all registers by default. */
function emptySeries({ machines = ["x86-64"], registers }: CompareOptions, measured?: Machine): Series[] {
  const names = new UniqueNames();
  return (measured ? [measured] : [...new Set(machines)].map(loadMachine)).flatMap((loaded) => {
    const machine = { ...loaded, name: names.claim(loaded.name) };
    const most = Math.max(...machine.classes.map((registerClass) => registerClass.registers.length));
    const counts = new Set(registers ?? (measured ? [most] : [4, 8, most].filter((count) => count <= most)));
    return Array.from(counts, (registers) => ({
      machine: limitRegisters(machine, registers),
      registers,
      experiments: new Map(),
    }));
  });
}

function withBound(row: Row, bounds: readonly WorkloadBound[]): Row {
  const bound = boundOf(bounds, row);
  if (bound === undefined) return row;
  const ofBound = row.verified ? ratio(row.cost, bound.cost) : Infinity;
  return { ...row, bound: bound.cost, boundProven: bound.proven, ofBound: Number.isFinite(ofBound) ? ofBound : null };
}
