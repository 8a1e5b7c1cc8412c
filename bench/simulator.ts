/** How fast the simulated machine runs, on a loop and on calls. */

import { median } from "../lab/aggregate.ts";
import type { Statistics } from "../runtime/statistics.ts";
import { formatFigure, formatTable } from "./figures.ts";
import { longLoop, recursiveCalls } from "./generated.ts";
import { describeFailures, prepare, race, withStats } from "./race.ts";
import { type BenchSettings, type SectionResult, scaled } from "./section.ts";

const LOOP_ITERATIONS = 10_000_000;
const CALL_DEPTH = 32;
/** About a tenth of the calls. */
const BRIEF_CALL_DEPTH = 27;

/** The time in the interpreter counts against the machine. */
function rateOf({ machine, totalMs, compileMs }: Statistics): number {
  return (1000 * (machine?.instructions ?? 0)) / (totalMs - compileMs);
}

export function measureSimulator(settings: BenchSettings): SectionResult {
  const faults: string[] = [];
  const programs = {
    loop: longLoop(scaled(settings, LOOP_ITERATIONS)),
    calls: recursiveCalls(settings.brief ? BRIEF_CALL_DEPTH : CALL_DEPTH),
  };
  const rows = Object.entries(programs).map(([name, source]) => {
    const { path, expected } = prepare(settings, name, source);
    const stats: Statistics[] = [];
    faults.push(...describeFailures(name, race([withStats(settings, path, stats, "--target", "sim")], expected)));
    return { name, instructionsPerSecond: median(stats.map(rateOf)) };
  });
  const table = formatTable("Simulated instructions a second", [
    ["program", "millions"],
    ...rows.map(({ name, instructionsPerSecond }) => [name, formatFigure(instructionsPerSecond / 1e6)]),
  ]);
  return { table, data: { rows }, faults };
}
