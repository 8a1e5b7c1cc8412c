/** The summary that `--stats` prints. */

import { formatEvent } from "../jit/tiering/events.ts";
import type { Statistics, TimeBreakdown } from "../runtime/statistics.ts";

const SHOWN_ROWS = 10;

export const PHASE_TITLES: Readonly<Record<keyof TimeBreakdown, string>> = {
  startupMs: "start-up",
  parseMs: "parse",
  interpreterMs: "interpreter",
  baselineMs: "baseline",
  optimizedMs: "optimized",
  baselineCompileMs: "baseline compile",
  optimizerCompileMs: "optimizer compile",
  collectionMs: "collection",
};

export function formatStatistics(statistics: Statistics): string {
  const { totalMs, compileMs, budget, compilations, overruns, deferrals, deopts, collections, machine } = statistics;
  const share = totalMs > 0 ? (100 * compileMs) / totalMs : 0;
  const { baselineCompilations, time } = statistics;
  const baselineMethods = baselineCompilations.reduce((sum, { methods }) => sum + methods.length, 0);
  const loops = compilations.filter(({ osr }) => osr).length;
  const lines = [
    `total         ${totalMs.toFixed(1)} ms`,
    `compiling     ${compileMs.toFixed(1)} ms, ${share.toFixed(1)}% (budget ${budget})`,
    `baseline      ${baselineMethods} methods and loops in ${baselineCompilations.length} modules`,
    `compilations  ${compilations.length}, ${loops} of them for a loop (OSR); ${overruns.length} ran out of budget, ${deferrals.length} deferred`,
    `deopts        ${deopts}`,
    `collections   ${collections.minor} minor, ${collections.major} major`,
  ];
  const addRows = (title: string, rows: readonly string[]): void => {
    if (rows.length > 0) lines.push("", title, ...rows.slice(0, SHOWN_ROWS).map((row) => `  ${row}`));
    if (rows.length > SHOWN_ROWS) lines.push(`  and ${rows.length - SHOWN_ROWS} more; --stats-json has all`);
  };
  const phases = Object.entries(PHASE_TITLES) as [keyof TimeBreakdown, string][];
  addRows(
    "where the time went",
    time ? phases.map(([phase, title]) => `${title.padEnd(18)}${time[phase].toFixed(1).padStart(8)} ms`) : [],
  );
  addRows("compiles, the longest first", [...compilations].sort((a, b) => b.ms - a.ms).map(formatEvent));
  addRows("budget decisions", [...overruns, ...deferrals].map(formatEvent));
  if (machine !== undefined) {
    addRows(
      "simulated machine",
      [{ ...machine, method: "in all" }, ...machine.methods].map(
        (row) =>
          `${row.method}: ${row.cycles} cycles, ${row.instructions} instructions, ${row.spills} spills, ${row.reloads} reloads, ${row.moves} moves, ${row.calleeSaves} callee saves`,
      ),
    );
  }
  return `${lines.join("\n")}\n`;
}
