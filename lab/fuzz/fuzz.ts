/** A run of the fuzzer: makes cases, checks them, and shrinks the first that fails. docs/fuzzing.md is the guide. */

import { Choices } from "../../jit/regalloc/testing/random/choices.ts";
import { KINDS, type Kind } from "./case.ts";
import { Checker, HANG } from "./check/check.ts";
import { randomCase } from "./generate/cases.ts";
import type { Setup } from "./setup.ts";
import { type Failure, shrink } from "./shrink.ts";

export interface FuzzOptions {
  readonly seed: number;
  readonly runs: number;
  readonly milliseconds: number;
  readonly kinds: readonly Kind[];
  /** The options that are not left to chance. */
  readonly setup: Setup;
  /** For one case. */
  readonly timeoutMs: number;
  readonly shrinkMs: number;
  /** `done` runs from 0 to 1. */
  onProgress?(done: number, doing: string): void;
}

/** `baseline` and `optimized` count the cases that reached those tiers. */
export type Tally = Record<
  "cases" | "passed" | "refused" | "skipped" | "failed" | "baseline" | "optimized" | "compiles" | "deopts" | "ms",
  number
>;

export interface FuzzResult {
  readonly tallies: ReadonlyMap<Kind, Tally>;
  /** `run` counts from 1. */
  readonly failure?: Failure & { readonly kind: Kind; readonly run: number };
}

/** Cheap kinds get more cases. */
const SHARES: Record<Kind, number> = { lox: 1, kernel: 3, bytecode: 1, ssa: 4, parsers: 3 };

export async function fuzz(options: FuzzOptions): Promise<FuzzResult> {
  const { runs, milliseconds, onProgress } = options;
  const kinds = KINDS.filter((kind) => options.kinds.includes(kind));
  const turns = kinds.flatMap((kind) => new Array<Kind>(SHARES[kind]).fill(kind));
  const empty = {
    cases: 0,
    passed: 0,
    refused: 0,
    skipped: 0,
    failed: 0,
    baseline: 0,
    optimized: 0,
    compiles: 0,
    deopts: 0,
    ms: 0,
  };
  const tallies = new Map(kinds.map((kind) => [kind, { ...empty }]));
  const checker = new Checker(options.timeoutMs);
  const seeds = new Choices(options.seed);
  const started = performance.now();

  for (let run = 1; run <= runs && performance.now() - started < milliseconds; run++) {
    const kind = turns[(run - 1) % turns.length];
    const start = performance.now();
    onProgress?.(Math.max(run / runs, (start - started) / milliseconds), `case ${run}`);
    const made = await randomCase(kind, seeds.below(2 ** 31), options.setup);
    const verdict = await checker.check(made);
    const tally = tallies.get(kind) as Tally;
    tally.cases++;
    tally[verdict.status]++;
    tally.ms += performance.now() - start;
    if (verdict.status === "failed") {
      const failure = await shrinkFailure({ case: made, verdict }, checker, options);
      return { tallies, failure: { ...failure, kind, run } };
    }
    if (verdict.baselineCompiles) tally.baseline++;
    if (verdict.compiles) tally.optimized++;
    tally.compiles += verdict.compiles ?? 0;
    tally.deopts += verdict.deopts ?? 0;
  }
  return { tallies };
}

/** Each candidate that still hangs would take the whole timeout. */
const SHRINKING_TIMEOUT_MS = 2000;

export function shrinkFailure(
  failure: Failure,
  checker: Checker,
  { shrinkMs, onProgress }: Pick<FuzzOptions, "shrinkMs" | "onProgress">,
): Promise<Failure> {
  const started = performance.now();
  const timeoutMs = failure.verdict.symptom === HANG ? SHRINKING_TIMEOUT_MS : checker.timeoutMs;
  return shrink(
    failure,
    (candidate) => {
      onProgress?.((performance.now() - started) / shrinkMs, `shrinking: ${candidate.bytes.length} bytes`);
      return checker.check(candidate, timeoutMs);
    },
    shrinkMs,
  );
}
