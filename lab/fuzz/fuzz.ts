/** A run of the fuzzer: makes cases, checks them, and shrinks the first that fails. docs/fuzzing.md is the guide. */

import { Choices } from "../../jit/regalloc/testing/random/choices.ts";
import { sums } from "../aggregate.ts";
import { type Case, KINDS, type Kind, type Verdict } from "./case.ts";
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

const OUTCOMES = ["passed", "refused", "skipped", "failed"] as const;
/** `baseline` and `optimized` count the cases that reached those tiers. */
export const COUNTS = ["cases", ...OUTCOMES, "compiles", "deopts", "baseline", "optimized"] as const;
export type Tally = Record<(typeof COUNTS)[number] | "ms", number>;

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
  const tallies = new Map(kinds.map((kind): [Kind, Tally] => [kind, sums([...COUNTS, "ms"], [])]));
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
  const check = (candidate: Case): Promise<Verdict> => {
    onProgress?.((performance.now() - started) / shrinkMs, `shrinking: ${candidate.bytes.length} bytes`);
    return checker.check(candidate, timeoutMs);
  };
  return shrink(failure, check, shrinkMs);
}
