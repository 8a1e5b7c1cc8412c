/** The bundled programs, side by side: Spillway, their JavaScript translations, and any other Lox. */

import { geometricMean } from "../lab/aggregate.ts";
import type { BundledProgram, ProgramSize } from "../lab/programs.ts";
import { joinLines } from "../lab/terminal.ts";
import { formatFigure, formatTable, ratioOf } from "./figures.ts";
import { measureCommand } from "./measure.ts";
import {
  type Contestant,
  commandLine,
  describeFailures,
  library,
  type RaceResult,
  race,
  translation,
  writeProgram,
} from "./race.ts";
import type { BenchSettings, SectionResult } from "./section.ts";

export const COLUMNS = ["javascript", "default", "library", "interpreter"] as const;

export interface ProgramSettings extends BenchSettings {
  readonly programs: readonly BundledProgram[];
  readonly size: ProgramSize;
  readonly columns: readonly string[];
  /** Command lines that take a Lox file. */
  readonly peers: readonly string[];
  readonly interpreterRuns: number;
  onProgram?(name: string): void;
}

type Quantity = "milliseconds" | "peakMegabytes";

interface Row extends RaceResult {
  readonly program: string;
}

/** One column divided by another. */
interface Comparison {
  readonly of: string;
  readonly to: string;
  /** By program; those without both figures are left out, also of the summaries. */
  readonly ratios: Readonly<Record<string, number | undefined>>;
  readonly geometricMean: number;
  readonly worst: number;
}

const peerName = (index: number): string => `peer ${index + 1}`;

function contestantsFor(program: BundledProgram, settings: ProgramSettings): Contestant[] {
  const source = program.source(settings.size);
  const path = writeProgram(settings, `${program.name}.${program.format}`, source);
  const ours = [
    commandLine(settings, path),
    { ...commandLine(settings, path, "--tier", "interpreter"), name: "interpreter", runs: settings.interpreterRuns },
  ];
  const isChosen = ({ name }: Contestant): boolean => settings.columns.includes(name);
  if (program.format !== "lox") return ours.filter(isChosen);
  const peers = settings.peers.map((command, index) => ({
    name: peerName(index),
    runs: settings.runs,
    run: () => measureCommand(command, path),
  }));
  return [
    ...[translation(settings, program.name, source), ...ours, library(settings, path)].filter(isChosen),
    ...peers,
  ];
}

function compareColumns(rows: readonly Row[], columns: readonly string[], quantity: Quantity): Comparison[] {
  const pairs = columns.filter((name) => name !== "javascript").map((name) => [name, "javascript"]);
  return [...pairs, ["library", "default"]].flatMap(([of, to]) => {
    const ratios: Record<string, number> = {};
    for (const { program, figures } of rows) {
      const ratio = ratioOf(figures[of]?.[quantity], figures[to]?.[quantity]);
      if (ratio !== undefined) ratios[program] = ratio;
    }
    const values = Object.values(ratios);
    if (values.length === 0) return [];
    return [{ of, to, ratios, geometricMean: geometricMean(values), worst: Math.max(...values) }];
  });
}

function tableOf(title: string, rows: readonly Row[], columns: readonly string[], quantity: Quantity): string {
  const comparisons = compareColumns(rows, columns, quantity);
  const summary = (label: string, pick: (comparison: Comparison) => string): string[] => [
    label,
    ...columns.map(() => ""),
    ...comparisons.map(pick),
  ];
  const summaries = [
    summary("geometric mean", ({ geometricMean: mean }) => formatFigure(mean, 2)),
    summary("worst", ({ worst }) => formatFigure(worst, 2)),
  ];
  return formatTable(title, [
    ["program", ...columns, ...comparisons.map(({ of, to }) => `${of}/${to === "javascript" ? "js" : to}`)],
    ...rows.map(({ program, figures, failures }) => [
      program,
      ...columns.map((name) => (name in failures ? "FAILED" : formatFigure(figures[name]?.[quantity]))),
      ...comparisons.map(({ ratios }) => formatFigure(ratios[program], 2)),
    ]),
    ...(comparisons.length > 0 ? summaries : []),
  ]);
}

export function timePrograms(settings: ProgramSettings): SectionResult {
  const rows = settings.programs.map((program): Row => {
    settings.onProgram?.(program.name);
    return { program: program.name, ...race(contestantsFor(program, settings), program.expected(settings.size)) };
  });
  const own = COLUMNS.filter((name) => settings.columns.includes(name));
  const peers = settings.peers.map((_, index) => peerName(index));
  const columns = [...own, ...peers];
  const failuresOf = (names: string[]): string[] => rows.flatMap((row) => describeFailures(row.program, row, names));
  // Another Lox need not have our lists or natives, so its failures are remarks.
  const remarks = [...settings.peers.map((command, index) => `${peerName(index)} is ${command}`), ...failuresOf(peers)];
  const tables = [
    tableOf("Whole process, ms (goals: default/js 1.5, worst 3; library/default 1.2)", rows, columns, "milliseconds"),
    tableOf("Peak memory, MB (goal: default/js 2)", rows, columns, "peakMegabytes"),
  ];
  const time = compareColumns(rows, columns, "milliseconds");
  const memory = compareColumns(rows, columns, "peakMegabytes");
  return {
    table: tables.join("\n") + joinLines(remarks),
    data: { size: settings.size, peers: settings.peers, rows, time, memory },
    faults: failuresOf(own),
  };
}
