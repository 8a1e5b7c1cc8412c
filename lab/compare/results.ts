/** What a comparison finds. It is plain data: `--json` writes it as it is, and docs/lab.md describes it. */

export const RESULTS_FORMAT = "spillway-compare";
export const RESULTS_VERSION = 1;

export interface Results {
  readonly format: typeof RESULTS_FORMAT;
  readonly version: typeof RESULTS_VERSION;
  /** Where the times were measured. */
  readonly host: string;
  readonly workloads: readonly WorkloadInfo[];
  readonly rows: readonly Row[];
  readonly bounds?: readonly WorkloadBound[];
  readonly budgets?: readonly BudgetRow[];
}

export interface WorkloadInfo {
  /** Unique among the workloads. */
  readonly name: string;
  /** Whether its counts are guesses and not those of a run. */
  readonly estimated: boolean;
  /** How a program's recording differs from a whole, plain run. */
  readonly remarks: readonly string[];
  readonly functions: readonly { readonly name: string; readonly nodes: number }[];
}

/** What all allocators get alike. */
export interface Setting {
  readonly workload: string;
  readonly machine: string;
  readonly registers: number;
}

export interface Entrant {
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
  readonly cost: number;
  /** The part of the cost that spills and reloads make up. */
  readonly memoryCost: number;
  /** In instructions, moves included. */
  readonly codeSize: number;
  /** The room for slots. */
  readonly frameBytes: number;
}

export const FIGURES = [
  "allocateMs",
  "allocateMsMin",
  "allocateMsMax",
  "workUnits",
  "spills",
  "reloads",
  "moves",
  "cost",
  "memoryCost",
  "codeSize",
  "frameBytes",
] as const satisfies readonly (keyof Figures)[];

/** Something that an allocator reported, such as a cap that it reached. */
export interface Note {
  readonly text: string;
  readonly functions: readonly string[];
}

interface RowBase extends Setting, Entrant {
  readonly estimated: boolean;
  readonly notes: readonly Note[];
  /** These three come with `Results.bounds`. A failed row, or a cost over a bound of 0, has no multiple. */
  readonly bound?: number;
  readonly boundProven?: boolean;
  readonly ofBound?: number | null;
}

export interface MeasuredRow extends RowBase, Figures {
  readonly status: "ok";
  readonly verified: true;
  /** The number of timed runs. */
  readonly repeats: number;
  /** In the order of the workload's functions. */
  readonly functionCosts: readonly number[];
}

export interface Failure {
  readonly status: "wrong" | "crashed" | "timeout";
  readonly error: string;
}

export interface FailedRow extends RowBase, Failure, Readonly<Record<keyof Figures, null>> {
  readonly verified: false;
}

export type Row = MeasuredRow | FailedRow;

/** No allocation of the workload's code, as it is before any pass, costs less. */
export interface WorkloadBound extends Setting {
  readonly cost: number;
  /** If not, the solver ran out of time somewhere, and the least cost may be higher. */
  readonly proven: boolean;
  readonly functionCosts: readonly number[];
  /** Null for a function that never ran. */
  readonly functionsProven: readonly (boolean | null)[];
}

/** Of one whole tiered run on the WebAssembly target. */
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

export type BudgetRow = { readonly workload: string; readonly budget: string } & (MeasuredBudget | Failure);
