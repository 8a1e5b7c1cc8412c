/** What the bundled programs do not show: start-up, one long loop, and thousands of hot functions. */

import { ALLOWANCE_MS } from "../jit/tiering/account.ts";
import { median } from "../lab/aggregate.ts";
import type { Statistics } from "../runtime/statistics.ts";
import { formatFigure, formatTable, ratioOf } from "./figures.ts";
import { hotFunctions, longLoop } from "./generated.ts";
import { measureNode } from "./measure.ts";
import {
  type Contestant,
  commandLine,
  describeFailures,
  library,
  prepare,
  race,
  withStats,
  writeProgram,
} from "./race.ts";
import { type BenchSettings, type SectionResult, scaled } from "./section.ts";

/** Start-up is short and noisy, so it gets this many times the runs. */
const START_UP_FACTOR = 5;
const LOOP_ITERATIONS = 300_000_000;
const MANY_FUNCTIONS = 5000;
const BUDGETED_FUNCTIONS = 1500;
const ROUNDS = 2000;
const BUDGET_PERCENT = 5;

/** Ratios are to the first contestant. */
function duel(title: string, contestants: readonly Contestant[], expected: string): SectionResult {
  const result = race(contestants, expected);
  const base = result.figures[contestants[0].name];
  const rows = contestants.map(({ name }) => {
    const figures = result.figures[name];
    return { name, ...figures, ratio: ratioOf(figures?.milliseconds, base?.milliseconds) };
  });
  const table = formatTable(title, [
    ["", "ms", "ratio", "peak MB"],
    ...rows.map((row) => [
      row.name,
      formatFigure(row.milliseconds),
      formatFigure(row.ratio, 2),
      formatFigure(row.peakMegabytes),
    ]),
  ]);
  return { table, data: { rows }, faults: describeFailures(title, result) };
}

export function timeStartUp(given: BenchSettings): SectionResult {
  const settings = { ...given, runs: START_UP_FACTOR * given.runs };
  const path = writeProgram(settings, "one-line.lox", "print 1 + 2;\n");
  const script = writeProgram(settings, "one-line.cjs", "console.log(1 + 2);\n");
  const node = { name: "node", runs: settings.runs, run: () => measureNode([script]) };
  return duel("A one-line program", [node, commandLine(settings, path), library(settings, path)], "3\n");
}

export function timeLongLoop(settings: BenchSettings): SectionResult {
  const { path, javascript, expected } = prepare(settings, "long-loop", longLoop(scaled(settings, LOOP_ITERATIONS)));
  const contestants = [commandLine(settings, path), library(settings, path), javascript];
  return duel("One long-running loop", contestants, expected);
}

/** By either compiler. */
function compiledMethods(stats: readonly Statistics[]): number {
  const namesIn = ({ compilations, baselineCompilations }: Statistics): string[] =>
    [...compilations, ...baselineCompilations.flatMap(({ methods }) => methods)].map(({ method }) => method);
  return median(stats.map((run) => new Set(namesIn(run)).size));
}

export function measureManyFunctions(settings: BenchSettings): SectionResult {
  const count = scaled(settings, MANY_FUNCTIONS);
  const { path, javascript, expected } = prepare(settings, "many", hotFunctions(count, ROUNDS));
  const stats: Statistics[] = [];
  const title = `${formatFigure(count)} hot functions`;
  const result = duel(title, [javascript, withStats(settings, path, stats)], expected);
  if (result.faults.length > 0) return result;
  // Little memory means little if the functions stayed in the interpreter.
  const compiled = compiledMethods(stats);
  const table = `${result.table}${formatFigure(compiled)} methods were compiled.\n`;
  return { table, data: { ...result.data, compiledMethods: compiled }, faults: [] };
}

export function measureBudget(settings: BenchSettings): SectionResult {
  const count = scaled(settings, BUDGETED_FUNCTIONS);
  const { path, expected } = prepare(settings, "budgeted", hotFunctions(count, ROUNDS));
  const stats: Statistics[] = [];
  const title = `${formatFigure(count)} hot functions at --budget ${BUDGET_PERCENT}%`;
  const result = race([withStats(settings, path, stats, "--budget", `${BUDGET_PERCENT}%`)], expected);
  // A ceiling must hold in every run, so each is shown.
  const rows = stats.map((run) => {
    const { totalMs, compileMs } = run;
    const allowedMs = (totalMs * BUDGET_PERCENT) / 100 + ALLOWANCE_MS;
    return { totalMs, compileMs, allowedMs, ratio: compileMs / allowedMs, compiledMethods: compiledMethods([run]) };
  });
  const table = formatTable(title, [
    ["run", "total ms", "compile ms", `${BUDGET_PERCENT}% + ${ALLOWANCE_MS} ms`, "ratio", "methods compiled"],
    ...rows.map((row, index) => [
      String(index + 1),
      ...[row.totalMs, row.compileMs, row.allowedMs].map((figure) => formatFigure(figure)),
      formatFigure(row.ratio, 2),
      formatFigure(row.compiledMethods),
    ]),
  ]);
  return { table, data: { rows }, faults: describeFailures(title, result) };
}
