/** How much a run of `npm run results` measures. The page states all of it. A full run takes about 12 minutes. */

export interface Plan {
  readonly quick: boolean;
  /** Names in programs/; all by default. */
  readonly programs?: readonly string[];
  /** The size of the SQLite workload that is profiled and timed. */
  readonly orders: number;
  /** SQLite's sample is its hottest functions, until they have this share of the executed instructions. */
  readonly coverage: number;
  /** Larger functions are left out of every suite. */
  readonly mostNodes: number;
  /** Timed runs of an allocator after the warm-up. With none, the time is that of the checked run. */
  readonly repeats: number;
  /** The solver's time for each function. */
  readonly boundSeconds: number;
  /** The allocators that each pass is tried with. */
  readonly passAllocators: readonly string[];
  /** The allocators whose code is run on the processor, their register counts, and the timed runs on each suite. */
  readonly runAllocators: readonly string[];
  readonly runRegisters: readonly (number | "all")[];
  readonly programRuns: number;
  readonly sqliteRuns: number;
}

export const MACHINE = "x86-64";
export const REGISTERS = 8;

/** With the baseline of the paper on split allocation. */
export const ALLOCATORS = ["all", "split:hints=none"];

/** The JIT's own, with which the others are compared. */
export const DEFAULT_ALLOCATOR = "tree-scan";

export const FULL: Plan = {
  quick: false,
  orders: 20_000,
  coverage: 0.95,
  mostNodes: Infinity,
  repeats: 3,
  boundSeconds: 2,
  passAllocators: [DEFAULT_ALLOCATOR],
  runAllocators: ALLOCATORS,
  runRegisters: [6, "all"],
  programRuns: 3,
  sqliteRuns: 6,
};

/** Takes every step of a full run, on too little to mean anything. */
export const QUICK: Plan = {
  quick: true,
  programs: ["sieve"],
  orders: 10,
  coverage: 0.1,
  mostNodes: 100,
  repeats: 0,
  boundSeconds: 0.2,
  passAllocators: [DEFAULT_ALLOCATOR],
  runAllocators: ["spill-all", "poletto", "iterated"],
  runRegisters: ["all"],
  programRuns: 1,
  sqliteRuns: 1,
};
