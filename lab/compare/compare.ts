/**
 * Gives every allocator the same functions, on each machine and register count.
 *
 * All checked runs of one machine come first, and warm the allocators up. The timed runs then go round by round through
 * all allocators, so that a slow spell of the host falls on each alike.
 */

import { cpus } from "node:os";
import { Budget } from "../../jit/ir/budget.ts";
import type { Allocator } from "../../jit/regalloc/contract.ts";
import type { Machine } from "../../jit/regalloc/machine.ts";
import { limitRegisters } from "../../jit/regalloc/machines/machines.ts";
import { OptionError } from "../../jit/regalloc/option-error.ts";
import { selectInstructions } from "../../jit/regalloc/select.ts";
import { loadMachine } from "../load-machine.ts";
import { type Contender, loadContenders } from "./contenders.ts";
import { loadWorkload, readInputs, readProfile, shortName } from "./load-workloads.ts";
import { RESULTS_FORMAT, RESULTS_VERSION, type Results, type Row, type WorkloadInfo } from "./results.ts";
import { Trial } from "./trial.ts";
import { UniqueNames } from "./unique-names.ts";
import type { Workload } from "./workload.ts";

export interface CompareOptions {
  /** What `--allocator` takes, `all`, `quick` (the default), or an allocator itself. */
  readonly allocators?: readonly (string | Allocator)[];
  /** Names or JSON files; by default `x86-64`. */
  readonly machines?: readonly string[];
  /** By default 4, 8 and all that the machine has. */
  readonly registers?: readonly number[];
  /** A file from `node --import spillway/profile`. */
  readonly profile?: string;
  /** The number of timed runs. By default 5, or fewer for an allocator that takes seconds. */
  readonly repeats?: number;
  /** The limit of one allocator on one workload; by default 60. */
  readonly timeoutSeconds?: number;
  readonly onProgress?: (progress: Progress) => void;
  readonly onWarning?: (message: string) => void;
}

export interface Progress {
  /** From 0 to 1. */
  readonly done: number;
  readonly doing: string;
}

const DEFAULT_REPEATS = 5;
const DEFAULT_TIMEOUT_SECONDS = 60;
/** Unless the number of runs is given, the timed runs of one row take about this long at most. */
const TIMING_ALLOWANCE_MS = 4000;
/** The host optimizes an allocator's code only after it has run for a while. */
const WARM_UP_MS = 250;
const MAX_WARM_UP_RUNS = 50;

interface SizedMachine {
  readonly machine: Machine;
  readonly registers: number;
}

export async function compare(files: readonly string[], options: CompareOptions = {}): Promise<Results> {
  const contenders = await loadContenders(options.allocators ?? ["quick"]);
  const machines = sizeMachines(options);
  if (contenders.length === 0 || machines.length === 0) {
    throw new OptionError("there is nothing to compare: a list of allocators, machines or registers is empty");
  }
  const profile = readProfile(options.profile);
  const inputs = readInputs(files);
  const workloads: Workload[] = [];
  for (const input of inputs) {
    options.onProgress?.({ done: 0, doing: `reading ${input.name}` });
    const workload = await loadWorkload(input, profile);
    if (profile !== undefined && workload.estimated) {
      options.onWarning?.(`${input.name}: not in ${profile.file}, so its frequencies are estimated`);
    }
    workloads.push({ ...workload, name: shortName(input, inputs) });
  }
  const rows = machines.flatMap((sized, index) => {
    const report = (done: number, doing: string): void =>
      options.onProgress?.({ done: (index + done) / machines.length, doing: `${sized.registers} registers: ${doing}` });
    return measure(planTrials(workloads, contenders, sized, options), index === 0, options.repeats, report);
  });
  const host = `${cpus()[0]?.model.trim() ?? process.arch}, Node.js ${process.versions.node}`;
  return { format: RESULTS_FORMAT, version: RESULTS_VERSION, host, workloads: workloads.map(describe), rows };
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

function describe({ name, estimated, functions }: Workload): WorkloadInfo {
  const sizeOf = (fn: Workload["functions"][number]): number =>
    fn.graph().blocks.reduce((sum, { phis, nodes }) => sum + phis.length + nodes.length, 0);
  return { name, estimated, functions: functions.map((fn) => ({ name: fn.name, nodes: sizeOf(fn) })) };
}

function planTrials(
  workloads: readonly Workload[],
  contenders: readonly Contender[],
  { machine, registers }: SizedMachine,
  { timeoutSeconds = DEFAULT_TIMEOUT_SECONDS }: CompareOptions,
): Trial[] {
  return workloads.flatMap((workload) => {
    const inputs = workload.functions.map((fn) => selectInstructions(fn.graph(), machine, new Budget()));
    return contenders.map(({ allocator, options, label }) => {
      const identity = { workload: workload.name, allocator: label, passes: [], machine: machine.name, registers };
      const backend = { machine, allocator, options };
      return new Trial({ identity, workload, inputs, backend, timeoutMs: 1000 * timeoutSeconds });
    });
  });
}

function measure(
  trials: readonly Trial[],
  cold: boolean,
  repeats: number | undefined,
  report: (done: number, doing: string) => void,
): Row[] {
  const rounds = repeats ?? DEFAULT_REPEATS;
  const each = (round: number, verb: string, work: (trial: Trial) => void): void => {
    for (const [index, trial] of trials.entries()) {
      const { allocator, workload } = trial.plan.identity;
      report((round + index / trials.length) / (rounds + 1), `${verb} ${allocator} on ${workload}`);
      work(trial);
    }
  };
  each(0, "checking", (trial) => trial.check());
  if (cold) warmUp(trials);
  for (let round = 1; round <= rounds; round++) {
    each(round, "timing", (trial) => {
      if (repeats !== undefined || round * trial.firstMs <= TIMING_ALLOWANCE_MS) trial.sample();
    });
  }
  return trials.map((trial) => trial.row());
}

function warmUp(trials: readonly Trial[]): void {
  const spent = new Map<string, number>();
  for (let run = 0; run < MAX_WARM_UP_RUNS; run++) {
    for (const trial of trials) {
      const { allocator } = trial.plan.identity;
      const before = spent.get(allocator) ?? 0;
      if (run === 0) spent.set(allocator, before + trial.firstMs);
      else if (before < WARM_UP_MS) spent.set(allocator, before + trial.run());
    }
  }
}
