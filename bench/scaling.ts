/**
 * Compile time against the length of a method, in three ways. Work units show the algorithms alone. A run's first
 * compile is what a program meets, though the JIT's cold start flatters its ratios. So all lengths are also compiled in
 * one process, after others have warmed the JIT up. The number of live locals is scaled too, in work units alone.
 */

import type { CompileEvent } from "../jit/tiering/events.ts";
import { median } from "../lab/aggregate.ts";
import type { Statistics } from "../runtime/statistics.ts";
import { compileLox } from "../vm/lox/compiler.ts";
import { formatFigure, formatTable, ratioOf } from "./figures.ts";
import { callsOf, guardedLocals, longFunction } from "./generated.ts";
import { describeFailures, prepare, race, withStats } from "./race.ts";
import type { BenchSettings, SectionResult } from "./section.ts";

const ALLOCATORS = ["linear-scan", "tree-scan"];
/** In bytecode instructions. */
const LENGTHS = [500, 5000, 50_000];
const WARM_UP_LENGTHS = [...Array<number>(30).fill(500), ...Array<number>(10).fill(5000)];
const COPIES = 3;
const CALLS = 1200;
const LIVE_LOCALS = [40, 400];

function lengthOf(steps: number): number {
  return compileLox(longFunction("f", steps)).functions[1].code.length;
}

function stepsFor(length: number): number {
  return Math.ceil((length - lengthOf(0)) / (lengthOf(1) - lengthOf(0)));
}

interface LongFunction {
  readonly name: string;
  readonly length: number;
}

const measured = (length: number, copy: number): LongFunction => ({ name: `long${length}_${copy}`, length });

function programOf(functions: readonly LongFunction[]): string {
  const names = functions.map(({ name }) => name);
  return functions.map(({ name, length }) => longFunction(name, stepsFor(length))).join("") + callsOf(names, CALLS);
}

function warmProgram(lengths: readonly number[], brief = false): string {
  const warmUpLengths = WARM_UP_LENGTHS.filter((length) => !brief || length === lengths[0]);
  const functions = warmUpLengths.map((length, index) => ({ name: `warm${index}`, length }));
  for (let copy = 0; copy < COPIES; copy++) for (const length of lengths) functions.push(measured(length, copy));
  return programOf(functions);
}

/** Runs the program with each allocator, and gives all that was compiled. */
function compilesOf(
  settings: BenchSettings,
  title: string,
  source: string,
  faults: string[],
  ...options: string[]
): CompileEvent[] {
  const { path, expected } = prepare(settings, title, source);
  const stats: Statistics[] = [];
  const contestants = ALLOCATORS.map((name) => ({
    ...withStats(settings, path, stats, "--allocator", name, "--budget", "none", ...options),
    name,
  }));
  faults.push(...describeFailures(title, race(contestants, expected)));
  return stats.flatMap(({ compilations }) => compilations);
}

/** Undefined, and a fault, if the allocator compiled no function whose name starts so. */
function medianOf(
  compiles: readonly CompileEvent[],
  allocator: string,
  prefix: string,
  figure: "ms" | "units",
  faults: string[],
): number | undefined {
  const matching = compiles.filter((it) => it.allocator === allocator && it.method.startsWith(prefix));
  if (matching.length > 0) return median(matching.map((it) => it[figure]));
  faults.push(`${prefix}, ${allocator}: the optimizer did not compile it`);
  return undefined;
}

function scaleLiveLocals(
  settings: BenchSettings,
  branches: boolean,
  faults: string[],
): { table: string; rows: object[] } {
  const nameOf = (count: number): string => `locals${count}_`;
  const source =
    LIVE_LOCALS.map((count) => guardedLocals(nameOf(count), count, branches)).join("") +
    callsOf(LIVE_LOCALS.map(nameOf), 10 * CALLS, Math.max(...LIVE_LOCALS));
  // Work units are the same in every run. Merging the checks would leave no guards to measure.
  const compiles = compilesOf({ ...settings, runs: 1 }, "live-locals", source, faults, "--disable", "merge-checks");
  const rows = ALLOCATORS.flatMap((allocator) => {
    const units = LIVE_LOCALS.map((count) => medianOf(compiles, allocator, nameOf(count), "units", faults));
    return LIVE_LOCALS.map((locals, i) => ({
      allocator,
      locals,
      units: units[i],
      ratio: ratioOf(units[i], units[i - 1]),
    }));
  });
  const table = formatTable(`Compile work against live locals, each guarded${branches ? " and with a branch" : ""}`, [
    ["allocator", "locals", "units", "ratio"],
    ...rows.map((row) => [
      row.allocator,
      formatFigure(row.locals),
      formatFigure(row.units),
      formatFigure(row.ratio, 1),
    ]),
  ]);
  return { table, rows };
}

function scaleLength(settings: BenchSettings, faults: string[]): { table: string; rows: object[] } {
  const lengths = settings.brief ? LENGTHS.slice(0, -1) : LENGTHS;
  const first = lengths.flatMap((it) => compilesOf(settings, `first-${it}`, programOf([measured(it, 0)]), faults));
  const warm = compilesOf(settings, "warm", warmProgram(lengths, settings.brief), faults);
  const rows = ALLOCATORS.flatMap((allocator) => {
    const byLength = (compiles: readonly CompileEvent[], figure: "ms" | "units"): (number | undefined)[] =>
      lengths.map((length) => medianOf(compiles, allocator, `long${length}_`, figure, faults));
    const [units, firstMs, warmMs] = [byLength(warm, "units"), byLength(first, "ms"), byLength(warm, "ms")];
    return lengths.map((length, i) => ({
      allocator,
      instructions: lengthOf(stepsFor(length)),
      units: units[i],
      unitsRatio: ratioOf(units[i], units[i - 1]),
      firstMs: firstMs[i],
      firstRatio: ratioOf(firstMs[i], firstMs[i - 1]),
      warmMs: warmMs[i],
      warmRatio: ratioOf(warmMs[i], warmMs[i - 1]),
    }));
  });
  const table = formatTable("Compile time against method length", [
    ["allocator", "instructions", "units", "ratio", "first ms", "ratio", "warm ms", "ratio"],
    ...rows.map((row) => [
      row.allocator,
      formatFigure(row.instructions),
      formatFigure(row.units),
      ...[row.unitsRatio, row.firstMs, row.firstRatio, row.warmMs, row.warmRatio].map((it) => formatFigure(it, 1)),
    ]),
  ]);
  return { table, rows };
}

export function measureScaling(settings: BenchSettings): SectionResult {
  const faults: string[] = [];
  const length = scaleLength(settings, faults);
  const [locals, branching] = [false, true].map((branches) => scaleLiveLocals(settings, branches, faults));
  return {
    table: [length, locals, branching].map(({ table }) => table).join("\n"),
    data: { rows: length.rows, liveLocals: locals.rows, branchingLocals: branching.rows },
    faults,
  };
}
