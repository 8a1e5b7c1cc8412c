/** Gives every allocator the same functions, on each machine and register count. */

import { cpus } from "node:os";
import type { AllocationPass } from "../../jit/backend/passes/pass.ts";
import { passesNamed } from "../../jit/backend/passes/passes.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters } from "../../jit/machine/machines.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { listOption } from "../../runtime/option-checks.ts";
import type { MeasuringSession, RowPlan } from "../measure/session.ts";
import { ratio } from "../pages/numbers.ts";
import { checkSweep, sweepBudgets } from "../sweep/sweep.ts";
import { UniqueNames } from "../unique-names.ts";
import { sizeOf, type Workload, withEstimates } from "../workload.ts";
import { type AllocatorEntry, loadAllocatorEntries } from "./allocator-entries.ts";
import { batchesOf, type Slice } from "./batches.ts";
import type { BoundSearch } from "./bounds.ts";
import { boundOf } from "./distance.ts";
import { loadWorkloads, readInputs } from "./load-workloads.ts";
import { type CompareOptions, checkCompareOptions, timeoutSecondsFor } from "./options.ts";
import { plansOf } from "./plans.ts";
import { partOf, type Reporter } from "./progress.ts";
import {
  RESULTS_FORMAT,
  RESULTS_VERSION,
  type Results,
  type Row,
  type Setting,
  type WorkloadBound,
  type WorkloadInfo,
} from "./results.ts";
import { runRounds } from "./rounds.ts";
import { select } from "./selection.ts";
import { Trial } from "./trial.ts";

type PassSet = readonly AllocationPass[];

interface SizedMachine {
  readonly machine: Machine;
  readonly registers: number;
}

interface Plan {
  readonly workloads: readonly Workload[];
  readonly entries: readonly AllocatorEntry[];
  readonly machines: readonly SizedMachine[];
  readonly passSets: readonly PassSet[];
  readonly session: MeasuringSession | undefined;
}

/** All that is measured on one workload, machine and register count. */
interface Experiment {
  readonly trials: readonly Trial[];
  readonly bound: BoundSearch | undefined;
}

/** The experiments on one machine and register count. */
interface Series extends SizedMachine {
  readonly experiments: ReadonlyMap<Workload, Experiment>;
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
  const machines = sizeMachines(options, options.measure ? running?.measuredMachine(options) : machine);
  if (entries.length === 0 || machines.length === 0) {
    throw new OptionError("there is nothing to compare: a list of allocators, machines or registers is empty");
  }
  const passSets = passSetsOf(options.passes ?? []);
  const session = running && new running.MeasuringSession(options);
  try {
    const loaded = await load();
    return await comparePrepared(
      { workloads: session?.prepare(loaded) ?? loaded, entries, machines, passSets, session },
      options,
    );
  } finally {
    session?.close();
  }
}

async function comparePrepared(plan: Plan, options: CompareOptions): Promise<Results> {
  const { workloads, entries, machines, passSets, session } = plan;
  const startBound = options.bound ? await (await import("./bounds.ts")).prepareBoundSearch(options) : undefined;
  const allSeries = machines.map(({ machine, registers }): Series => {
    const experiments = workloads.map((workload) => {
      const setting = { workload: workload.name, machine: machine.name, registers };
      const trials = planTrials(setting, workload, machine, entries, passSets, options);
      return [workload, { trials, bound: startBound?.(setting) }] as const;
    });
    return { machine, registers, experiments: new Map(experiments) };
  });

  const { budgets = [], frequencies = "exact" } = options;
  const report: Reporter = (done, doing) => options.onProgress?.({ done, doing });
  const steps = machines.length * (options.measure ? 2 : 1) + budgets.length;
  const share = machines.length / steps;
  const described = runExperiments(workloads, allSeries, options, partOf(report, 0, share));
  const experiments = allSeries.flatMap((series) => [...series.experiments.values()]);
  const bounds = experiments.flatMap(({ bound }) => bound?.result() ?? []);
  const plans = experiments.flatMap(({ trials }) => trials.map(planOfRow));
  const measured = options.measure ? await session?.measure(plans, partOf(report, share, share)) : undefined;
  const rows = (measured ?? plans.map(({ row }) => row)).map((row) => withBound(row, bounds));
  const sweep = sweepBudgets(workloads, options, partOf(report, 1 - budgets.length / steps, budgets.length / steps));
  const results: Results = {
    format: RESULTS_FORMAT,
    version: RESULTS_VERSION,
    host: `${cpus()[0]?.model.trim() ?? process.arch}, Node.js ${process.versions.node}`,
    frequencies,
    workloads: described,
    rows,
    ...(options.bound && { bounds }),
    ...(budgets.length > 0 && { budgets: sweep }),
  };
  plansOf.set(
    results,
    experiments.flatMap(({ trials }) => trials.map(({ plan }) => plan)),
  );
  return results;
}

/** Describes the workloads on the way, since only here is each function lifted. */
function runExperiments(
  workloads: readonly Workload[],
  allSeries: readonly Series[],
  options: CompareOptions,
  report: Reporter,
): WorkloadInfo[] {
  const functionsOf = new Map(workloads.map((workload) => [workload, [] as WorkloadInfo["functions"][number][]]));
  const asTold = (slice: Slice): Slice =>
    options.frequencies === "estimated" ? { ...slice, functions: slice.functions.map(withEstimates) } : slice;
  let done = 0;
  let cold = true;
  for (const batch of batchesOf(workloads)) {
    const slices = batch.slices.map(asTold);
    for (const { workload, functions } of slices) {
      for (const { graph } of functions) functionsOf.get(workload)?.push({ name: graph.name, nodes: sizeOf(graph) });
    }
    for (const series of allSeries) {
      const step = batch.share / allSeries.length;
      const part = partOf(report, done, step);
      runBatch(slices, series, cold, options, (share, doing) => part(share, `${series.registers} registers: ${doing}`));
      done += step;
      cold = false;
    }
  }
  return Array.from(functionsOf, ([{ name, estimated, remarks = [] }, functions]) => ({
    name,
    estimated,
    remarks,
    functions,
  }));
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
function sizeMachines({ machines = ["x86-64"], registers }: CompareOptions, measured?: Machine): SizedMachine[] {
  const names = new UniqueNames();
  return (measured ? [measured] : [...new Set(machines)].map(loadMachine)).flatMap((loaded) => {
    const machine = { ...loaded, name: names.claim(loaded.name) };
    const most = Math.max(...machine.classes.map((registerClass) => registerClass.registers.length));
    const counts = new Set(registers ?? (measured ? [most] : [4, 8, most].filter((count) => count <= most)));
    return Array.from(counts, (count) => ({ machine: limitRegisters(machine, count), registers: count }));
  });
}

function planOfRow(trial: Trial): RowPlan {
  const { identity, workload, entry, passes } = trial.plan;
  return { row: trial.row(), workload, settings: { ...entry, passes, registers: identity.registers } };
}

function passSetsOf(names: readonly string[]): PassSet[] {
  const passes = passesNamed(names);
  return [[], ...passes.map((pass) => [pass]), ...(passes.length > 1 ? [passes] : [])];
}

function planTrials(
  setting: Setting,
  workload: Workload,
  machine: Machine,
  entries: readonly AllocatorEntry[],
  passSets: readonly PassSet[],
  compareOptions: CompareOptions,
): Trial[] {
  const timeoutMs = 1000 * timeoutSecondsFor(workload, compareOptions);
  return entries.flatMap((entry) =>
    passSets.map((passes) => {
      const identity = { ...setting, allocator: entry.label, passes: passes.map(({ name }) => name) };
      return new Trial({ identity, workload, machine, entry, passes, timeoutMs });
    }),
  );
}

function withBound(row: Row, bounds: readonly WorkloadBound[]): Row {
  const bound = boundOf(bounds, row);
  if (bound === undefined) return row;
  const ofBound = row.verified ? ratio(row.cost, bound.cost) : Infinity;
  return { ...row, bound: bound.cost, boundProven: bound.proven, ofBound: Number.isFinite(ofBound) ? ofBound : null };
}
