/** What generators, checks and the shrinker hand each other. */

import type { Setup } from "./setup.ts";

export const KINDS = ["lox", "kernel", "bytecode", "ssa", "parsers"] as const;
export type Kind = (typeof KINDS)[number];

/** Also the extensions of the files that cases are saved in. */
export const FORMATS = ["lox", "sasm", "sbc", "ir", "wasm", "machine.json", "profile.json", "ssa.json"] as const;
export type Format = (typeof FORMATS)[number];

export interface Case {
  readonly format: Format;
  readonly bytes: Uint8Array;
  readonly setup: Setup;
}

export interface Failed {
  readonly status: "failed";
  /** Shrinking keeps this the same, so that it does not wander to another fault. */
  readonly symptom: string;
  readonly details: string;
}

export interface NotFailed {
  /** Bad input is `refused` with a clear error. A program is `skipped` if it runs too long to be compared. */
  readonly status: "passed" | "refused" | "skipped";
  /** For those two. */
  readonly why?: string;
  readonly compiles?: number;
  readonly baselineCompiles?: number;
  readonly deopts?: number;
}

export type Verdict = Failed | NotFailed;

export function isBinary(format: Format): boolean {
  return format === "sbc" || format === "wasm";
}
