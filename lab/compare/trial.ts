/**
 * One allocator on one workload and machine. It takes the workload slice by slice: a checked run that gives the counts,
 * then timed runs.
 */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import {
  type BackendOptions,
  completeAllocation,
  runAllocator,
  runPassesAfter,
  runPassesBefore,
} from "../../jit/backend/backend.ts";
import type { AllocationPass, PlacedFunction } from "../../jit/backend/passes/pass.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { AllocationError } from "../../jit/regalloc/checker/checker.ts";
import { calleeSaveCost } from "../../jit/regalloc/cost.ts";
import { Budget } from "../../jit/support/budget.ts";
import { median, sum, sums } from "../aggregate.ts";
import { mergeNotes, notesOn } from "../notes.ts";
import { formatCompact } from "../pages/numbers.ts";
import { Stopwatch } from "../stopwatch.ts";
import { TimedOut, withWatchdog } from "../watchdog.ts";
import type { Workload } from "../workload.ts";
import type { AllocatorEntry } from "./allocator-entries.ts";
import type { Selection } from "./batches.ts";
import { type Quality, qualityOf } from "./figures.ts";
import type { Reporter } from "./progress.ts";
import { type Failure, failedRow, type Note, type Row, type RowAllocator, type Setting, TRAFFIC } from "./results.ts";

/** A search gets this long past the limit to end its function, since stopping a solver may leave it unusable. */
const GRACE = 1.5;
const REPORT_INTERVAL_MS = 100;

export interface TrialPlan {
  readonly identity: Setting & RowAllocator;
  readonly workload: Workload;
  readonly machine: Machine;
  readonly entry: AllocatorEntry;
  readonly passes: readonly AllocationPass[];
  /** For one run through all functions. */
  readonly timeoutMs: number;
}

/** What each row of this process was made from, since results themselves are plain data. */
export const planOf = new WeakMap<Row, TrialPlan>();

type Work = (input: MachineFunction, index: number, budget: Budget) => void;

export class Trial {
  /** For each slice, what allocation took in the checked run and in each timed run. */
  private readonly timings: { readonly checkedMs: number; readonly samples: number[] }[] = [];
  /** By function. */
  private readonly qualities: Quality[] = [];
  private readonly notes: Note[] = [];
  private notedFunctions = 0;
  private workUnits = 0;
  private failure: Failure | undefined;
  /** The index in the workload of the function that is being allocated. */
  private current = 0;
  /** What allocation has taken in the current run. */
  private elapsedMs = 0;
  /** What the checked runs have taken so far, the checker included. */
  private checkingMs = 0;

  private readonly backend: BackendOptions;

  constructor(readonly plan: TrialPlan) {
    const { machine, entry, passes } = plan;
    this.backend = { machine, allocator: entry.allocator, options: entry.options, passes };
  }

  /** What the allocator took in the checked run of the latest slice. */
  get checkedRunMs(): number {
    return this.timings.at(-1)?.checkedMs ?? 0;
  }

  check(selection: Selection, report: Reporter): void {
    const { backend, plan } = this;
    const start = performance.now();
    const limitMs = plan.timeoutMs - this.checkingMs;
    const checkedMs = this.forEachFunction(selection, limitMs, report, (input, index, budget) => {
      const { fn, allocation } = this.allocate(input, { ...backend, budget, verify: true });
      this.workUnits += budget.spent;
      const allocated = completeAllocation(fn, allocation, { machine: backend.machine, verify: true });
      this.qualities.push(qualityOf(allocated, selection.functions[index]));
      if (allocation.notes?.length) this.notedFunctions++;
      this.notes.push(...notesOn(fn.name, allocation));
    });
    this.checkingMs += performance.now() - start;
    this.timings.push({ checkedMs, samples: [] });
  }

  /** Runs without the checker, and gives the milliseconds that allocation took. */
  run(selection: Selection, report?: Reporter): number {
    const work: Work = (fn, _, budget) => this.allocate(fn, { ...this.backend, budget });
    return this.forEachFunction(selection, this.plan.timeoutMs, report, work);
  }

  sample(selection: Selection, report: Reporter): void {
    this.timings.at(-1)?.samples.push(this.run(selection, report));
  }

  /** Passes count as allocation. Instruction selection, which all allocators get alike, does not. */
  private allocate(input: MachineFunction, settings: BackendOptions): PlacedFunction {
    const graph = this.timed(() => runPassesBefore(input.graph, settings));
    const fn = graph === input.graph ? input : selectInstructions(graph, settings.machine, new Budget());
    return this.timed(() => runPassesAfter(fn, runAllocator(fn, settings), settings));
  }

  private timed<Result>(work: () => Result): Result {
    const start = performance.now();
    const result = work();
    this.elapsedMs += performance.now() - start;
    return result;
  }

  private forEachFunction(
    { first, inputs }: Selection,
    limitMs: number,
    report: Reporter | undefined,
    work: Work,
  ): number {
    if (this.failure !== undefined) return 0;
    let reportedAt = -Infinity;
    // The budget calls this too, so that an allocator that is slow on one function shows that it is working.
    const onProgress = (units: number): void => {
      if (performance.now() - reportedAt < REPORT_INTERVAL_MS) return;
      reportedAt = performance.now();
      const spent = units > 0 ? `: ${formatCompact(units)} work units` : "";
      report?.((this.current - first) / inputs.length, `${this.place()}${spent}`);
    };
    this.elapsedMs = 0;
    try {
      return withWatchdog(Math.max(1, limitMs + (GRACE - 1) * this.plan.timeoutMs), () => {
        const start = performance.now();
        const stopwatch = new Stopwatch();
        for (let index = 0; index < inputs.length; index++) {
          this.current = first + index;
          onProgress(0);
          work(inputs[index], index, new Budget({ onProgress }));
          if (performance.now() - start > limitMs) throw new TimedOut();
        }
        return this.elapsedMs * stopwatch.correction;
      });
    } catch (error) {
      this.failure = this.explain(error);
      return 0;
    }
  }

  private place(): string {
    return `function ${this.current + 1} of ${this.plan.workload.functions.length}`;
  }

  private explain(error: unknown): Failure {
    const { workload, timeoutMs } = this.plan;
    const name = workload.functions[this.current]?.name;
    if (error instanceof AllocationError) return { status: "wrong", error: error.message };
    if (error instanceof TimedOut) {
      return { status: "timeout", error: `stopped after ${timeoutMs / 1000} s in ${name}, ${this.place()}` };
    }
    const place = error instanceof Error ? /^ +(at .*)$/m.exec(error.stack ?? "")?.[1] : undefined;
    return { status: "crashed", error: `in ${name}: ${String(error)}${place === undefined ? "" : `\n  ${place}`}` };
  }

  row(): Row {
    const { identity, workload, machine } = this.plan;
    const { qualities } = this;
    const notes = mergeNotes(this.notes);
    if (this.failure !== undefined)
      return failedRow({ ...identity, estimated: workload.estimated, notes }, this.failure);
    const times = this.timings.map(({ checkedMs, samples }) => (samples.length > 0 ? samples : [checkedMs]));
    return {
      ...identity,
      status: "ok",
      verified: true,
      estimated: workload.estimated,
      allocateMs: sum(times.map(median)),
      allocateMsMin: sum(times.map((runs) => Math.min(...runs))),
      allocateMsMax: sum(times.map((runs) => Math.max(...runs))),
      repeats: Math.min(...times.map(({ length }) => length)),
      workUnits: this.workUnits,
      ...sums([...TRAFFIC, "memoryCost", "codeSize", "frameBytes"], qualities),
      notes,
      ...(this.backend.allocator.notesWhenTriggered && { triggered: this.notedFunctions }),
      functionCosts: qualities.map(({ cost }) => cost),
      functionMemoryCosts: qualities.map((it) => it.memoryCost + (it.calleeSaves / 2) * calleeSaveCost(machine)),
      functionSpillCosts: qualities.map(({ memoryCost }) => memoryCost),
    };
  }
}
