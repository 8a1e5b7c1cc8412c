/** The bundled programs, side by side: Spillway, their JavaScript translations, and any other Lox. */

import type { BundledProgram, ProgramSize } from "../lab/programs.ts";
import { joinLines } from "../lab/terminal.ts";
import { compareRaces, type ProgramRace } from "./columns.ts";
import { measureCommand } from "./measure.ts";
import { type Contestant, commandLine, describeFailures, library, race, translation, writeProgram } from "./race.ts";
import type { BenchSettings, SectionResult } from "./section.ts";

export const COLUMNS = ["javascript", "default", "library", "interpreter"] as const;

export interface ColumnSettings extends BenchSettings {
  readonly columns: readonly string[];
  readonly interpreterRuns: number;
}

export interface ProgramSettings extends ColumnSettings {
  readonly programs: readonly BundledProgram[];
  readonly size: ProgramSize;
  /** Command lines that take a Lox file. */
  readonly peers: readonly string[];
}

const peerName = (index: number): string => `peer ${index + 1}`;

/** Spillway's columns for a file. The library takes only Lox source. */
export function ownContestants(settings: ColumnSettings, path: string): Contestant[] {
  return [
    commandLine(settings, path),
    { ...commandLine(settings, path, "--tier", "interpreter"), name: "interpreter", runs: settings.interpreterRuns },
    ...(path.endsWith(".lox") ? [library(settings, path)] : []),
  ];
}

function contestantsFor(program: BundledProgram, settings: ProgramSettings): Contestant[] {
  const source = program.source(settings.size);
  const path = writeProgram(settings, `${program.name}.${program.format}`, source);
  const ours = ownContestants(settings, path);
  const isChosen = ({ name }: Contestant): boolean => settings.columns.includes(name);
  if (program.format !== "lox") return ours.filter(isChosen);
  const peers = settings.peers.map((command, index) => ({
    name: peerName(index),
    runs: settings.runs,
    run: () => measureCommand(command, path),
  }));
  return [...[translation(settings, program.name, source), ...ours].filter(isChosen), ...peers];
}

export function timePrograms(settings: ProgramSettings): SectionResult {
  const rows = settings.programs.map((program): ProgramRace => {
    settings.onProgram?.(program.name);
    return { program: program.name, ...race(contestantsFor(program, settings), program.expected(settings.size)) };
  });
  const own = COLUMNS.filter((name) => settings.columns.includes(name));
  const peers = settings.peers.map((_, index) => peerName(index));
  const columns = [...own, ...peers];
  const failuresOf = (names: string[]): string[] => rows.flatMap((row) => describeFailures(row.program, row, names));
  // Another Lox need not have our lists or natives, so its failures are remarks.
  const remarks = [...settings.peers.map((command, index) => `${peerName(index)} is ${command}`), ...failuresOf(peers)];
  const { tables, time, memory } = compareRaces(rows, columns);
  return {
    table: tables.join("\n") + joinLines(remarks),
    data: { size: settings.size, peers: settings.peers, rows, time, memory },
    faults: failuresOf(own),
  };
}
