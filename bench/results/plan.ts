/** How much a run of `npm run results` measures. The page states all of it. */

export interface Plan {
  readonly quick: boolean;
  /** Names in programs/; all by default. */
  readonly programs?: readonly string[];
  /** The size of the SQLite workload that is profiled. */
  readonly orders: number;
  /** SQLite's sample is its hottest functions, until they have this share of the executed instructions. */
  readonly coverage: number;
  /** Larger functions are left out of every suite. */
  readonly mostNodes: number;
  /** Timed runs after the warm-up. With none, the time is that of the checked run. */
  readonly repeats: number;
  /** Where costs alone are measured, beside `REGISTERS`. */
  readonly otherRegisters: readonly number[];
  /** The solver's time for each function. */
  readonly boundSeconds: number;
  /** The allocators that each pass is tried with. */
  readonly passAllocators: readonly string[];
}

export const MACHINE = "x86-64";
export const REGISTERS = 8;

export const FULL: Plan = {
  quick: false,
  orders: 20_000,
  coverage: 0.95,
  mostNodes: Infinity,
  repeats: 5,
  otherRegisters: [4, 14],
  boundSeconds: 4,
  passAllocators: ["tree-scan", "linear-scan"],
};

/** Takes every step of a full run, on too little to mean anything. */
export const QUICK: Plan = {
  quick: true,
  programs: ["sieve"],
  orders: 10,
  coverage: 0.1,
  mostNodes: 100,
  repeats: 0,
  otherRegisters: [4],
  boundSeconds: 0.2,
  passAllocators: ["tree-scan"],
};
