/** The applications, or any given Lox files, against their JavaScript translations, and where their time goes. */

import { basename } from "node:path";
import type { BundledProgram, ProgramSize } from "../lab/programs.ts";
import { joinLines } from "../lab/terminal.ts";
import type { Statistics } from "../runtime/statistics.ts";
import { CompileError } from "../vm/errors.ts";
import { breakdownOf, formatBreakdowns } from "./breakdown.ts";
import { compareRaces, type ProgramRace } from "./columns.ts";
import { measureNodeWithLargeStack, RunError } from "./measure.ts";
import { COLUMNS, type ColumnSettings, ownContestants } from "./program-times.ts";
import { type Contestant, describeFailures, race, translation, withStats, writeProgram } from "./race.ts";
import type { SectionResult } from "./section.ts";

export interface ApplicationSettings extends ColumnSettings {
  readonly applications: readonly BundledProgram[];
  readonly applicationSizes: readonly ProgramSize[];
}

export interface FileSettings extends ColumnSettings {
  readonly files: readonly { readonly path: string; readonly source: string }[];
}

interface TimedProgram {
  readonly name: string;
  readonly source: string;
  readonly javascript: Contestant;
  readonly expected: string;
  readonly columns: readonly string[];
}

function timeAll(programs: readonly TimedProgram[], settings: ColumnSettings): SectionResult {
  const rows = programs.map(({ name, source, javascript, expected, columns }, index) => {
    settings.onProgram?.(name);
    const path = writeProgram(settings, `program-${index}.lox`, source);
    const contestants = [javascript, ...ownContestants(settings, path)].filter((it) => columns.includes(it.name));
    const timed = race(contestants, expected);
    // Keeping statistics takes time, so that run is not among the timed ones.
    const stats: Statistics[] = [];
    const observed = race([{ ...withStats(settings, path, stats), name: "statistics", runs: 1 }], expected);
    const failures = { ...timed.failures, ...observed.failures };
    const row: ProgramRace = { program: name, figures: timed.figures, failures };
    return { ...row, breakdown: stats.map(breakdownOf).at(0) };
  });
  const columns = COLUMNS.filter((name) => programs.some((program) => program.columns.includes(name)));
  const { tables, time, memory } = compareRaces(rows, columns);
  const breakdowns = formatBreakdowns(rows.map(({ program, breakdown }) => ({ name: program, breakdown })));
  return {
    table: [...tables, breakdowns].join("\n"),
    data: { rows, time, memory },
    faults: rows.flatMap((row) => describeFailures(row.program, row)),
  };
}

export function timeApplications(settings: ApplicationSettings): SectionResult {
  const programs = settings.applicationSizes.flatMap((size) =>
    settings.applications.map((application): TimedProgram => {
      const source = application.source(size);
      return {
        name: `${application.name} ${size}`,
        source,
        javascript: translation(settings, `${application.name}-${size}`, source),
        expected: application.expected(size),
        // The interpreter would take about a minute for each at the full size.
        columns: settings.columns.filter((name) => name !== "interpreter" || size !== "full"),
      };
    }),
  );
  return timeAll(programs, settings);
}

/** A larger stack takes a V8 flag, which slows the start of Node.js, so only a translation that overflows gets one. */
function translateAndRun(settings: ColumnSettings, name: string, source: string) {
  try {
    const javascript = translation(settings, name, source);
    return { javascript, expected: javascript.run().output, hasLargeStack: false };
  } catch (error) {
    if (!(error instanceof RunError && error.message.includes("Maximum call stack size"))) throw error;
    const javascript = translation(settings, name, source, measureNodeWithLargeStack);
    return { javascript, expected: javascript.run().output, hasLargeStack: true };
  }
}

/** Each file must print what its translation prints. */
export function timeFiles(settings: FileSettings): SectionResult {
  const faults: string[] = [];
  const programs = settings.files.flatMap(({ path, source }, index) => {
    try {
      const translated = translateAndRun(settings, `file-${index}`, source);
      return [{ name: basename(path, ".lox"), source, columns: settings.columns, ...translated }];
    } catch (error) {
      if (!(error instanceof RunError || error instanceof CompileError)) throw error;
      faults.push(`${path}, javascript: ${error.message}`);
      return [];
    }
  });
  const result = timeAll(programs, settings);
  const largeStacks = programs.filter(({ hasLargeStack }) => hasLargeStack).map(({ name }) => name);
  return {
    table: result.table + joinLines(largeStacks.map((name) => `The translation of ${name} ran with a larger stack.`)),
    data: { ...result.data, largeStacks },
    faults: [...faults, ...result.faults],
  };
}
