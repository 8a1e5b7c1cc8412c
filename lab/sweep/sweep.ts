/**
 * Times whole tiered runs under several budgets. Each run has a process of its own: a budget matters most while the
 * host has not yet optimized the compiler, and in one process only the first run would meet it in that state.
 */

import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { OptionError } from "../../jit/support/option-error.ts";
import { parseBudget } from "../../jit/tiering/budget-spec.ts";
import type { TierName } from "../../runtime/choices.ts";
import { errorCode, type InputFile } from "../../runtime/node/files.ts";
import { encodeModule } from "../../vm/bytecode/binary.ts";
import type { Reporter } from "../compare/measure.ts";
import type { BudgetRow, Failure, MeasuredBudget, RunFigures } from "../compare/results.ts";
import type { RecordingOptions } from "../record/record.ts";
import { readProgramInput } from "../record/streams.ts";
import { kindOf, type Workload } from "../workload.ts";

export interface SweepOptions extends RecordingOptions {
  readonly budgets: readonly string[];
  readonly repeats?: number;
  readonly timeoutSeconds: number;
}

export interface RunRequest {
  /** A `.sbc` file in base 64. */
  readonly bytecode: string;
  readonly budget: string;
  readonly tier: TierName | undefined;
  readonly input: string;
}

type Outcome = RunFigures | Failure;

const DEFAULT_REPEATS = 3;

/** Lets a mistake show before the long work starts. */
export function checkSweep(budgets: readonly string[], inputs: readonly InputFile[]): void {
  for (const budget of budgets) parseBudget(budget);
  if (budgets.length > 0 && inputs.every((input) => kindOf(input) !== "program")) {
    throw new OptionError("budgets are compared on whole runs, which need a .lox, .sasm or .sbc program");
  }
}

export function sweepBudgets(workloads: readonly Workload[], options: SweepOptions, report: Reporter): BudgetRow[] {
  const { budgets, tier, timeoutSeconds, repeats = DEFAULT_REPEATS } = options;
  const series = workloads.flatMap(({ name: workload, module }) => {
    if (module === undefined || budgets.length === 0) return [];
    const bytecode = Buffer.from(encodeModule(module)).toString("base64");
    const input = readProgramInput(options.input);
    return Array.from(new Set(budgets), (budget) => {
      const outcomes: Outcome[] = [];
      return { workload, request: { bytecode, budget, tier, input }, outcomes };
    });
  });
  // Taking turns spreads a slow spell of the host over all budgets.
  for (let round = 0; round < repeats; round++) {
    for (const [index, { workload, request, outcomes }] of series.entries()) {
      report((round + index / series.length) / repeats, `running ${workload} with a budget of ${request.budget}`);
      if (!outcomes.some(isFailure)) outcomes.push(runOnce(request, timeoutSeconds));
    }
  }
  return series.map(({ workload, request, outcomes }) => ({
    workload,
    budget: request.budget,
    ...summarize(outcomes),
  }));
}

function isFailure(outcome: Outcome): outcome is Failure {
  return "error" in outcome;
}

function summarize(outcomes: readonly Outcome[]): MeasuredBudget | Failure {
  const failure = outcomes.find(isFailure);
  if (failure !== undefined) return failure;
  const runs = outcomes.flatMap((run) => (isFailure(run) ? [] : run)).sort((a, b) => a.totalMs - b.totalMs);
  const range = { totalMsMin: runs[0].totalMs, totalMsMax: runs[runs.length - 1].totalMs };
  return { status: "ok", ...runs[(runs.length - 1) >> 1], ...range, repeats: runs.length };
}

/** The build puts the script beside its other files. In a checkout it is TypeScript. */
function nodeArguments(): string[] {
  const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
  return import.meta.url.endsWith(".ts") ? ["--import", "tsx", beside("timed-run.ts")] : [beside("timed-run.js")];
}

function runOnce(request: RunRequest, timeoutSeconds: number): Outcome {
  const { status, signal, error, stdout, stderr } = spawnSync(process.execPath, nodeArguments(), {
    cwd: new URL(".", import.meta.url),
    input: JSON.stringify(request),
    encoding: "utf8",
    timeout: Math.ceil(1000 * timeoutSeconds),
  });
  if (errorCode(error) === "ETIMEDOUT") return { status: "timeout", error: `stopped after ${timeoutSeconds} s` };
  if (status === 0) return JSON.parse(stdout);
  return { status: "crashed", error: stderr?.trim() || (error?.message ?? `ended with ${signal ?? status}`) };
}
