/**
 * Times whole tiered runs under several budgets. Each run has a process of its own: a budget matters most while the
 * host has not yet optimized the compiler, and in one process only the first run would meet it in that state.
 */

import { spawnSync } from "node:child_process";
import { OptionError } from "../../jit/support/option-error.ts";
import { parseBudget } from "../../jit/tiering/budget-spec.ts";
import { errorCode, type InputFile } from "../../runtime/node/files.ts";
import { encodeModule } from "../../vm/bytecode/binary.ts";
import { expandAllocators } from "../compare/allocator-entries.ts";
import { type CompareOptions, timeoutSecondsFor } from "../compare/options.ts";
import type { Reporter } from "../compare/progress.ts";
import type { BudgetRow, Failure, MeasuredBudget, RunFigures, RunSetting } from "../compare/results.ts";
import { readProgramInput } from "../record/streams.ts";
import { scriptArguments } from "../scripts.ts";
import { kindOf, type Workload } from "../workload.ts";
import { labelOfRun } from "./totals.ts";

export interface RunRequest extends RunSetting, Pick<CompareOptions, "tier" | "passes"> {
  /** A `.sbc` file in base 64. */
  readonly bytecode: string;
  readonly input: string;
}

type Outcome = RunFigures | Failure;

const DEFAULT_REPEATS = 3;

/** Lets a mistake show before the long work starts. */
export function checkSweep({ budgets = [] }: CompareOptions, inputs: readonly InputFile[]): void {
  for (const budget of budgets) parseBudget(budget);
  if (budgets.length > 0 && inputs.every((input) => kindOf(input) !== "program")) {
    throw new OptionError("budgets are compared on whole runs, which need a .lox, .sasm or .sbc program");
  }
}

/** Every combination of the lists that were given. Only the simulator can run another machine's code. */
function settingsOf(options: CompareOptions): RunSetting[] {
  const { budgets = [], allocators = [], target, machines, registers, onWarning } = options;
  if (budgets.length === 0) return [];
  const specs = allocators.flatMap((spec) => (spec === "auto" ? [spec] : expandAllocators([spec])));
  const named = specs.filter((spec) => typeof spec === "string");
  if (named.length < specs.length) {
    onWarning?.("whole runs have processes of their own, so they take only allocators that are given by name or path");
  }
  const choices = <Item>(items: readonly Item[] | undefined): (Item | undefined)[] =>
    items?.length ? [...new Set(items)] : [undefined];
  return choices(target === "sim" ? machines : []).flatMap((machine) =>
    choices(registers).flatMap((count) =>
      choices(named).flatMap((allocator) =>
        Array.from(new Set(budgets), (budget) => ({ budget, allocator, target, machine, registers: count })),
      ),
    ),
  );
}

export function sweepBudgets(workloads: readonly Workload[], options: CompareOptions, report: Reporter): BudgetRow[] {
  const { tier, passes, repeats = DEFAULT_REPEATS } = options;
  const settings = settingsOf(options);
  const series = workloads.flatMap((workload) => {
    if (workload.module === undefined || settings.length === 0) return [];
    const bytecode = Buffer.from(encodeModule(workload.module)).toString("base64");
    const input = readProgramInput(options.input);
    return settings.map((setting) => {
      const outcomes: Outcome[] = [];
      return { workload, setting, request: { ...setting, bytecode, tier, passes, input }, outcomes };
    });
  });
  // The budgets take turns, so that a period in which the host is slow affects all alike.
  for (let round = 0; round < repeats; round++) {
    for (const [index, { workload, request, outcomes }] of series.entries()) {
      const doing = `running ${workload.name} with the budget ${labelOfRun(request)}`;
      report((round + index / series.length) / repeats, doing);
      if (!outcomes.some(isFailure)) outcomes.push(runOnce(request, timeoutSecondsFor(workload, options)));
    }
  }
  return series.map(({ workload, setting, outcomes }) => ({
    workload: workload.name,
    ...setting,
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

function runOnce(request: RunRequest, timeoutSeconds: number): Outcome {
  const { status, signal, error, stdout, stderr } = spawnSync(process.execPath, scriptArguments("timed-run"), {
    input: JSON.stringify(request),
    encoding: "utf8",
    timeout: Math.ceil(1000 * timeoutSeconds),
  });
  if (errorCode(error) === "ETIMEDOUT") return { status: "timeout", error: `stopped after ${timeoutSeconds} s` };
  if (status === 0) return JSON.parse(stdout);
  return { status: "crashed", error: stderr?.trim() || (error?.message ?? `ended with ${signal ?? status}`) };
}
