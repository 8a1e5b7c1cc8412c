/** Tables of time and memory, with a row for each program and a column for each way to run it, and their ratios. */

import { geometricMean } from "../lab/aggregate.ts";
import { formatFigure, formatTable, ratioOf } from "./figures.ts";
import type { RaceResult } from "./race.ts";

type Quantity = "milliseconds" | "peakMegabytes";

export interface ProgramRace extends RaceResult {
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

function compareColumns(rows: readonly ProgramRace[], columns: readonly string[], quantity: Quantity): Comparison[] {
  const pairs = columns.filter((name) => name !== "javascript").map((name) => [name, "javascript"]);
  return [...pairs, ["library", "default"], ["default", "interpreter"]].flatMap(([of, to]) => {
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

function tableOf(title: string, rows: readonly ProgramRace[], columns: readonly string[], quantity: Quantity): string {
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

export function compareRaces(
  rows: readonly ProgramRace[],
  columns: readonly string[],
): { tables: string[]; time: Comparison[]; memory: Comparison[] } {
  return {
    tables: [
      tableOf("Whole process, ms", rows, columns, "milliseconds"),
      tableOf("Peak memory, MB", rows, columns, "peakMegabytes"),
    ],
    time: compareColumns(rows, columns, "milliseconds"),
    memory: compareColumns(rows, columns, "peakMegabytes"),
  };
}
