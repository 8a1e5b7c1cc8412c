/** One allocator on one workload and machine: a checked run that gives the counts, then timed runs. */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import {
  type BackendOptions,
  completeAllocation,
  runAllocator,
  runPassesAfter,
  runPassesBefore,
} from "../../jit/backend/backend.ts";
import type { PlacedFunction } from "../../jit/backend/passes/pass.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import { AllocationError } from "../../jit/regalloc/checker/checker.ts";
import { Budget } from "../../jit/support/budget.ts";
import { median, sum } from "../aggregate.ts";
import { TimedOut, withWatchdog } from "../watchdog.ts";
import type { Workload } from "../workload.ts";
import { type Quality, qualityOf } from "./figures.ts";
import { type Entrant, type FailedRow, type Failure, FIGURES, type Row, type Setting } from "./results.ts";

/** A search gets this long past the limit to end its function, since stopping a solver may leave it unusable. */
const GRACE = 1.5;
const NO_FIGURES = Object.fromEntries(FIGURES.map((name) => [name, null])) as Pick<FailedRow, (typeof FIGURES)[number]>;

export interface TrialPlan {
  readonly identity: Setting & Entrant;
  readonly workload: Workload;
  /** The workload's functions, selected for the machine. */
  readonly inputs: readonly MachineFunction[];
  readonly backend: BackendOptions;
  /** For one run through all functions. */
  readonly timeoutMs: number;
}

export class Trial {
  /** What the allocator took in the checked run, which was also its first. */
  firstMs = 0;
  private readonly samples: number[] = [];
  private readonly qualities: Quality[] = [];
  private readonly notes = new Map<string, string[]>();
  private workUnits = 0;
  private failure: Failure | undefined;
  private current = 0;
  /** What allocation has taken in the current run. */
  private elapsedMs = 0;

  constructor(readonly plan: TrialPlan) {}

  check(): void {
    const { backend, workload } = this.plan;
    this.firstMs = this.forEachFunction((input, index) => {
      const budget = new Budget();
      const { fn, allocation } = this.allocate(input, { ...backend, budget, verify: true });
      this.workUnits += budget.spent;
      const allocated = completeAllocation(fn, allocation, { machine: backend.machine, verify: true });
      this.qualities.push(qualityOf(allocated, workload.functions[index].departures));
      for (const note of new Set(allocation.notes)) {
        const names = this.notes.get(note) ?? [];
        this.notes.set(note, names);
        names.push(fn.name);
      }
    });
  }

  /** Runs without the checker, and gives the milliseconds that allocation took. */
  run(): number {
    return this.forEachFunction((fn) => this.allocate(fn, this.plan.backend));
  }

  sample(): void {
    this.samples.push(this.run());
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

  private forEachFunction(work: (fn: MachineFunction, index: number) => void): number {
    if (this.failure !== undefined) return 0;
    const { inputs, timeoutMs } = this.plan;
    this.elapsedMs = 0;
    try {
      return withWatchdog(GRACE * timeoutMs, () => {
        const start = performance.now();
        for (let index = 0; index < inputs.length; index++) {
          this.current = index;
          work(inputs[index], index);
          if (performance.now() - start > timeoutMs) throw new TimedOut();
        }
        return this.elapsedMs;
      });
    } catch (error) {
      this.failure = this.explain(error);
      return 0;
    }
  }

  private explain(error: unknown): Failure {
    const { inputs, timeoutMs } = this.plan;
    const name = inputs[this.current]?.name;
    if (error instanceof AllocationError) return { status: "wrong", error: error.message };
    if (error instanceof TimedOut) {
      const where = `${name}, function ${this.current + 1} of ${inputs.length}`;
      return { status: "timeout", error: `stopped after ${timeoutMs / 1000} s in ${where}` };
    }
    const place = error instanceof Error ? /^ +(at .*)$/m.exec(error.stack ?? "")?.[1] : undefined;
    return { status: "crashed", error: `in ${name}: ${String(error)}${place === undefined ? "" : `\n  ${place}`}` };
  }

  row(): Row {
    const { identity, workload } = this.plan;
    const { qualities, failure } = this;
    const notes = Array.from(this.notes, ([text, functions]) => ({ text, functions }));
    const { estimated } = workload;
    if (failure !== undefined) return { ...identity, ...failure, verified: false, estimated, ...NO_FIGURES, notes };
    const times = this.samples.length > 0 ? this.samples.toSorted((a, b) => a - b) : [this.firstMs];
    const total = (figure: keyof Quality): number => sum(qualities.map((quality) => quality[figure]));
    return {
      ...identity,
      status: "ok",
      verified: true,
      estimated,
      allocateMs: median(times),
      allocateMsMin: times[0],
      allocateMsMax: times[times.length - 1],
      repeats: times.length,
      workUnits: this.workUnits,
      spills: total("spills"),
      reloads: total("reloads"),
      moves: total("moves"),
      cost: total("cost"),
      memoryCost: total("memoryCost"),
      codeSize: total("codeSize"),
      frameBytes: total("frameBytes"),
      notes,
      functionCosts: qualities.map(({ cost }) => cost),
    };
  }
}
