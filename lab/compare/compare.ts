/** Gives every allocator the same functions, on each machine and register count. */

import { cpus } from "node:os";
import type { AllocationPass } from "../../jit/backend/passes/pass.ts";
import { passesNamed } from "../../jit/backend/passes/passes.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { limitRegisters } from "../../jit/machine/machines.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { loadMachine } from "../../runtime/node/load-machine.ts";
import { listOption } from "../../runtime/option-checks.ts";
import { ratio } from "../pages/numbers.ts";
import { checkSweep, sweepBudgets } from "../sweep/sweep.ts";
import { UniqueNames } from "../unique-names.ts";
import { sizeOf, type Workload } from "../workload.ts";
import { type Contender, loadContenders } from "./contenders.ts";
import { boundOf } from "./distance.ts";
import { loadWorkloads, readInputs } from "./load-workloads.ts";
import { measure, type Reporter } from "./measure.ts";
import { type CompareOptions, checkCompareOptions } from "./options.ts";
import {
  RESULTS_FORMAT,
  RESULTS_VERSION,
  type Results,
  type Row,
  type WorkloadBound,
  type WorkloadInfo,
} from "./results.ts";
import { type Selection, select } from "./selection.ts";
import { Trial } from "./trial.ts";

const DEFAULT_TIMEOUT_SECONDS = 60;

type PassSet = readonly AllocationPass[];

interface SizedMachine {
  readonly machine: Machine;
  readonly registers: number;
}

/** Without files, it takes the bundled programs at their small size. */
export async function compare(files: readonly string[], options: CompareOptions = {}): Promise<Results> {
  listOption("files", files);
  checkCompareOptions(options);
  return compareLoaded(async () => {
    const inputs = readInputs(files);
    checkSweep(options.budgets ?? [], inputs);
    return loadWorkloads(inputs, options);
  }, options);
}

export function compareWorkloads(workloads: readonly Workload[], options: CompareOptions): Promise<Results> {
  return compareLoaded(async () => workloads, options);
}

/** Loading can take long, so it waits until the options have proved right. */
async function compareLoaded(load: () => Promise<readonly Workload[]>, options: CompareOptions): Promise<Results> {
  const contenders = await loadContenders(options.allocators ?? ["quick"]);
  const machines = sizeMachines(options);
  if (contenders.length === 0 || machines.length === 0) {
    throw new OptionError("there is nothing to compare: a list of allocators, machines or registers is empty");
  }
  const passSets = passSetsOf(options.passes ?? []);
  const workloads = await load();
  const { budgets = [], timeoutSeconds = DEFAULT_TIMEOUT_SECONDS } = options;
  const rows: Row[][] = [];
  const bounds: WorkloadBound[] = [];
  const steps = machines.length * (options.bound ? 2 : 1) + budgets.length;
  let step = 0;
  for (const { machine, registers } of machines) {
    const report: Reporter = (done, doing) =>
      options.onProgress?.({ done: (step + done) / steps, doing: `${registers} registers: ${doing}` });
    const selections = workloads.map((workload) => select(workload, machine, registers));
    const trials = selections.flatMap((selection) => planTrials(selection, contenders, passSets, options));
    rows.push(measure(trials, step === 0, options.repeats, report));
    step++;
    if (!options.bound) continue;
    const { computeBounds } = await import("./bounds.ts");
    bounds.push(...(await computeBounds(selections, options.boundSeconds, report)));
    step++;
  }
  const sweep = sweepBudgets(workloads, { ...options, budgets, timeoutSeconds }, (done, doing) =>
    options.onProgress?.({ done: (step + done * budgets.length) / steps, doing }),
  );
  return {
    format: RESULTS_FORMAT,
    version: RESULTS_VERSION,
    host: `${cpus()[0]?.model.trim() ?? process.arch}, Node.js ${process.versions.node}`,
    workloads: workloads.map(describe),
    rows: rows.flat().map((row) => withBound(row, bounds)),
    ...(options.bound && { bounds }),
    ...(budgets.length > 0 && { budgets: sweep }),
  };
}

function sizeMachines({ machines = ["x86-64"], registers }: CompareOptions): SizedMachine[] {
  const names = new UniqueNames();
  return [...new Set(machines)].map(loadMachine).flatMap((loaded) => {
    const machine = { ...loaded, name: names.claim(loaded.name) };
    const most = Math.max(...machine.classes.map((registerClass) => registerClass.registers.length));
    const counts = new Set(registers ?? [4, 8, most].filter((count) => count <= most));
    return Array.from(counts, (count) => ({ machine: limitRegisters(machine, count), registers: count }));
  });
}

function passSetsOf(names: readonly string[]): PassSet[] {
  const passes = passesNamed(names);
  return [[], ...passes.map((pass) => [pass]), ...(passes.length > 1 ? [passes] : [])];
}

function describe({ name, estimated, remarks = [], functions }: Workload): WorkloadInfo {
  return {
    name,
    estimated,
    remarks,
    functions: functions.map(({ graph }) => ({ name: graph.name, nodes: sizeOf(graph) })),
  };
}

function planTrials(
  { setting, workload, machine, inputs }: Selection,
  contenders: readonly Contender[],
  passSets: readonly PassSet[],
  { timeoutSeconds = DEFAULT_TIMEOUT_SECONDS }: CompareOptions,
): Trial[] {
  return contenders.flatMap(({ allocator, options, label }) =>
    passSets.map((passes) => {
      const identity = { ...setting, allocator: label, passes: passes.map(({ name }) => name) };
      const backend = { machine, allocator, options, passes };
      return new Trial({ identity, workload, inputs, backend, timeoutMs: 1000 * timeoutSeconds });
    }),
  );
}

function withBound(row: Row, bounds: readonly WorkloadBound[]): Row {
  const bound = boundOf(bounds, row);
  if (bound === undefined) return row;
  const ofBound = row.verified ? ratio(row.cost, bound.cost) : Infinity;
  return { ...row, bound: bound.cost, boundProven: bound.proven, ofBound: Number.isFinite(ofBound) ? ofBound : null };
}
