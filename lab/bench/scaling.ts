/**
 * Compile time against the length of a method. All lengths are compiled in one process, after others have warmed the
 * JIT up, since a cold start would flatter the ratios.
 */

import type { Statistics } from "../../runtime/statistics.ts";
import { compileLox } from "../../vm/lox/compiler.ts";
import { formatFigure, formatTable, median, ratioOf } from "./figures.ts";
import { callsOf, longFunction } from "./generated.ts";
import { describeFailures, prepare, race, withStats } from "./race.ts";
import type { BenchSettings, SectionResult } from "./section.ts";

const ALLOCATORS = ["linear-scan", "tree-scan"];
/** In bytecode instructions. */
const LENGTHS = [500, 5000, 50_000];
const WARM_UP_LENGTHS = [...Array<number>(30).fill(500), ...Array<number>(10).fill(5000)];
const COPIES = 3;
const CALLS = 1200;

function lengthOf(steps: number): number {
  return compileLox(longFunction("f", steps)).functions[1].code.length;
}

function stepsFor(length: number): number {
  return Math.ceil((length - lengthOf(0)) / (lengthOf(1) - lengthOf(0)));
}

function scalingProgram(): string {
  const functions = WARM_UP_LENGTHS.map((length, index) => ({ name: `warm${index}`, length }));
  for (let copy = 0; copy < COPIES; copy++) {
    for (const length of LENGTHS) functions.push({ name: `long${length}_${copy}`, length });
  }
  const declarations = functions.map(({ name, length }) => longFunction(name, stepsFor(length)));
  return (
    declarations.join("") +
    callsOf(
      functions.map(({ name }) => name),
      CALLS,
    )
  );
}

/** Undefined if that allocator compiled no method of this length. */
function compileTime(stats: readonly Statistics[], allocator: string, length: number): number | undefined {
  const matching = stats
    .flatMap(({ compilations }) => compilations)
    .filter((compilation) => compilation.allocator === allocator && compilation.method.startsWith(`long${length}_`));
  return matching.length === 0 ? undefined : median(matching.map(({ ms }) => ms));
}

export function measureScaling(settings: BenchSettings): SectionResult {
  const { path, expected } = prepare(settings, "scaling", scalingProgram());
  const stats = ALLOCATORS.map((): Statistics[] => []);
  const contestants = ALLOCATORS.map((name, index) => ({
    ...withStats(settings, path, stats[index], "--allocator", name, "--budget", "none"),
    name,
  }));
  const faults = describeFailures("long methods", race(contestants, expected));
  const rows = ALLOCATORS.flatMap((allocator, index) => {
    const times = LENGTHS.map((length) => compileTime(stats[index], allocator, length));
    return LENGTHS.map((length, i) => ({
      allocator,
      instructions: lengthOf(stepsFor(length)),
      compileMs: times[i],
      ratio: ratioOf(times[i], times[i - 1]),
    }));
  });
  const table = formatTable("Compile time against method length (goal: ten times the length at a ratio of 13)", [
    ["allocator", "instructions", "ms", "ratio"],
    ...rows.map(({ allocator, instructions, compileMs, ratio }) => [
      allocator,
      formatFigure(instructions),
      compileMs === undefined ? "not compiled" : formatFigure(compileMs, 1),
      formatFigure(ratio, 1),
    ]),
  ]);
  return { table, data: { rows }, faults };
}
