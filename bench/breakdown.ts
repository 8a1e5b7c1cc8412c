/** Where the time of a run went, according to its `--stats-json`. */

import { PHASE_TITLES } from "../cli/statistics-text.ts";
import type { Statistics } from "../runtime/statistics.ts";
import { formatFigure, formatTable } from "./figures.ts";

type Phase = keyof typeof PHASE_TITLES;

type Timings = Pick<Statistics, "totalMs" | "compileMs" | "discardedCompileMs" | "compilations" | "deopts" | "time">;

export interface Breakdown extends Pick<Timings, "totalMs" | "compileMs" | "deopts" | "time"> {
  readonly optimizerCompiles: number;
  /** Of all compile time, the part whose code was thrown away. */
  readonly discardedShare: number;
}

export function breakdownOf(stats: Timings): Breakdown {
  const { totalMs, compileMs, deopts, time } = stats;
  const discardedShare = compileMs === 0 ? 0 : stats.discardedCompileMs / compileMs;
  return { totalMs, compileMs, deopts, time, optimizerCompiles: stats.compilations.length, discardedShare };
}

export function formatBreakdowns(rows: readonly { name: string; breakdown: Breakdown | undefined }[]): string {
  const hasPhases = rows.some(({ breakdown }) => breakdown?.time !== undefined);
  const phases = hasPhases ? (Object.keys(PHASE_TITLES) as Phase[]) : [];
  const titles = phases.map((phase) => PHASE_TITLES[phase]);
  return formatTable("Where the time goes, ms, in one further run", [
    ["program", "total", ...titles, "all compiles", "% thrown away", "optimizer compiles", "deopts"],
    ...rows.map(({ name, breakdown: it }) => [
      name,
      ...[
        it?.totalMs,
        ...phases.map((phase) => it?.time?.[phase]),
        it?.compileMs,
        it && 100 * it.discardedShare,
        it?.optimizerCompiles,
        it?.deopts,
      ].map((figure) => formatFigure(figure)),
    ]),
  ]);
}
