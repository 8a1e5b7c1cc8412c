/** What the fuzzer prints. */

import { formatNumber } from "../pages/numbers.ts";
import { alignColumns, joinLines } from "../terminal.ts";
import type { Failed } from "./case.ts";
import type { FuzzResult } from "./fuzz.ts";
import { flagsOf, type Setup } from "./setup.ts";

const COUNTS = [
  "cases",
  "passed",
  "refused",
  "skipped",
  "failed",
  "compiles",
  "deopts",
  "baseline",
  "optimized",
] as const;

export function formatTallies(tallies: FuzzResult["tallies"]): string {
  const rows = Array.from(tallies, ([kind, tally]) => [
    kind,
    ...COUNTS.map((name) => formatNumber(tally[name])),
    (tally.ms / 1000).toFixed(1),
  ]);
  return joinLines(alignColumns([["kind", ...COUNTS, "seconds"], ...rows]));
}

export function formatVerdict({ symptom, details }: Failed): string {
  return joinLines([`${symptom}:`, ...details.split("\n").map((line) => `  ${line}`)]);
}

export function replayCommand(path: string, setup: Setup): string {
  const quoted = (word: string): string => (/^[\w./:=,%-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  return ["spillway", "fuzz", "--replay", path, ...flagsOf(setup)].map(quoted).join(" ");
}
