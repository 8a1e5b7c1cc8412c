/** What a comparison finds. It is plain data: `--json` writes it as it is, and docs/lab.md describes it. */

import type { TargetName } from "../../runtime/choices.ts";

export const RESULTS_FORMAT = "spillway-compare";
export const RESULTS_VERSION = 1;

export const FREQUENCIES = ["exact", "estimated"] as const;
export type Frequencies = (typeof FREQUENCIES)[number];

export interface Results {
  readonly format: typeof RESULTS_FORMAT;
  readonly version: typeof RESULTS_VERSION;
  /** Where the times were measured. */
  readonly host: string;
  /** What the allocators were told. Older files lack it, and mean `exact`. */
  readonly frequencies?: Frequencies;
  readonly workloads: readonly WorkloadInfo[];
  readonly rows: readonly Row[];
  readonly bounds?: readonly WorkloadBound[];
  readonly budgets?: readonly BudgetRow[];
}

export interface WorkloadInfo {
  /** Unique among the workloads. */
  readonly name: string;
  /** Whether its counts are estimates and not those of a run. */
  readonly estimated: boolean;
  /** How a program's recording differs from a whole, plain run, or which functions of a module are left out. */
  readonly remarks: readonly string[];
  readonly functions: readonly { readonly name: string; readonly nodes: number }[];
}

/** What all allocators get alike. */
export interface Setting {
  readonly workload: string;
  readonly machine: string;
  readonly registers: number;
}

export interface RowAllocator {
  readonly allocator: string;
  readonly passes: readonly string[];
}

/** Each is a sum over the workload's functions. */
export interface Figures {
  /** The median of the timed runs, and their extremes. */
  readonly allocateMs: number;
  readonly allocateMsMin: number;
  readonly allocateMsMax: number;
  readonly workUnits: number;
  readonly spills: number;
  readonly reloads: number;
  readonly moves: number;
  /** Saves and restores of callee-saved registers. Older files lack it, and do not count them in the cost. */
  readonly calleeSaves: number;
  readonly cost: number;
  /** The part of the cost that spills and reloads make up. */
  readonly memoryCost: number;
  /** In instructions, moves included. */
  readonly codeSize: number;
  /** The room for slots. */
  readonly frameBytes: number;
}

/** The fields of `Traffic`. */
export const TRAFFIC = ["spills", "reloads", "moves", "calleeSaves", "cost"] as const;

export const FIGURES = [
  "allocateMs",
  "allocateMsMin",
  "allocateMsMax",
  "workUnits",
  ...TRAFFIC,
  "memoryCost",
  "codeSize",
  "frameBytes",
] as const satisfies readonly (keyof Figures)[];

/** Something that an allocator reported, such as a cap that it reached. */
export interface Note {
  readonly text: string;
  readonly functions: readonly string[];
}

interface RowBase extends Setting, RowAllocator {
  readonly estimated: boolean;
  readonly notes: readonly Note[];
  /** These three come with `Results.bounds`. A failed row, or a cost over a bound of 0, has no multiple. */
  readonly bound?: number;
  readonly boundProven?: boolean;
  readonly ofBound?: number | null;
}

/**
 * From running the workload as machine code. Each `Low` and `High` bound the confidence interval of a median.
 * One run gives no interval, and then both equal it.
 */
export interface RunTime {
  /** Without the compiles. */
  readonly runMs: number;
  readonly runMsLow: number;
  readonly runMsHigh: number;
  /** The whole compile, of which allocation is a part. */
  readonly compileMs: number;
  readonly compileMsLow: number;
  readonly compileMsHigh: number;
  readonly totalMs: number;
  /** The number of timed runs. */
  readonly runs: number;
}

export const RUN_TIME = [
  "runMs",
  "runMsLow",
  "runMsHigh",
  "compileMs",
  "compileMsLow",
  "compileMsHigh",
  "totalMs",
  "runs",
] as const satisfies readonly (keyof RunTime)[];

/** It has a `RunTime` if that was asked for and the workload can run. */
export interface MeasuredRow extends RowBase, Figures, Partial<RunTime> {
  readonly status: "ok";
  readonly verified: true;
  /** The number of timed runs. */
  readonly repeats: number;
  /** In the order of the workload's functions. */
  readonly functionCosts: readonly number[];
  /** For an allocator whose own idea applies only to some functions, how many those were. */
  readonly triggered?: number;
  /** The cost of each function's spills, reloads and callee saves. Older files lack it. */
  readonly functionMemoryCosts?: readonly number[];
  /** The cost of each function's spills and reloads alone, which add up to `memoryCost`. Older files lack it. */
  readonly functionSpillCosts?: readonly number[];
}

export interface Failure {
  readonly status: "wrong" | "crashed" | "timeout";
  readonly error: string;
}

export interface FailedRow extends RowBase, Failure, Readonly<Record<keyof Figures, null>> {
  readonly verified: false;
}

export type Row = MeasuredRow | FailedRow;

export function hasRunTime(row: Row): row is MeasuredRow & RunTime {
  return row.verified && row.runMs !== undefined;
}

const NO_FIGURES = Object.fromEntries(FIGURES.map((name) => [name, null])) as Record<keyof Figures, null>;

export function failedRow(row: RowBase, failure: Failure): FailedRow {
  const { workload, machine, registers, allocator, passes, estimated, notes } = row;
  const identity = { workload, machine, registers, allocator, passes };
  return { ...identity, ...failure, verified: false, estimated, ...NO_FIGURES, notes };
}

/** No allocation of the workload's code, as it is before any pass, costs less. */
export interface BoundFigures {
  readonly cost: number;
  /** If not, the solver ran out of time somewhere, and the least cost may be higher. */
  readonly proven: boolean;
  readonly functionCosts: readonly number[];
  /** Null for a function that never ran. */
  readonly functionsProven: readonly (boolean | null)[];
}

export interface WorkloadBound extends Setting, BoundFigures {
  /** The bound on spills, reloads and callee saves alone. Older files lack it. */
  readonly memory?: BoundFigures;
  /** The bound on spills and reloads alone. Older files lack it. */
  readonly spills?: BoundFigures;
}

/** Of one whole tiered run. */
export interface RunFigures {
  readonly compileMs: number;
  /** The total without the compiles. */
  readonly runMs: number;
  readonly totalMs: number;
  readonly compilations: number;
  /** Compiles that ran out of budget, and were dropped. */
  readonly overruns: number;
  readonly deopts: number;
}

/** The figures are those of the run with the median total. */
export interface MeasuredBudget extends RunFigures {
  readonly status: "ok";
  readonly totalMsMin: number;
  readonly totalMsMax: number;
  readonly repeats: number;
}

/** The options of a whole run. One that is absent had its default. */
export interface RunSetting {
  readonly budget: string;
  readonly allocator?: string;
  readonly target?: TargetName;
  readonly machine?: string;
  readonly registers?: number;
}

export type BudgetRow = { readonly workload: string } & RunSetting & (MeasuredBudget | Failure);
