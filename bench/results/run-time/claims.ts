/** The papers' claims about run time, beside the time that our allocators' code takes on the processor. */

import { type ClaimedRatio, formatClaimed, formatVerdict } from "../claims/claim.ts";
import { NO_FIGURE } from "../figures.ts";
import { code, paragraph, table } from "../markdown.ts";
import { noiseOf, type Series } from "./series.ts";

interface RunTimeClaim extends Omit<ClaimedRatio, "name"> {
  readonly source: string;
  readonly allocator: string;
  readonly base: string;
  /** The nearer of ours to the paper's machine. */
  readonly registers: Series["registers"];
}

const POLETTO = { source: "Poletto and Sarkar, 1999: mean on an Alpha", base: "iterated", registers: "all" } as const;

/** The claim that `allocator` takes `paper` times as long as `base`. */
function effect(allocator: string, base: string, registers: 6 | "all", paper: number, source: string): RunTimeClaim {
  return { kind: "effect", allocator, base, registers, paper, source };
}

export const runTimeClaims: readonly RunTimeClaim[] = [
  { ...POLETTO, allocator: "poletto", kind: "limit", paper: 1.12 },
  { ...POLETTO, allocator: "binpacking", kind: "limit", paper: 1.06 },
  { ...POLETTO, allocator: "usage-count", kind: "effect", paper: 4.12 },
  effect("extended-scan", "chaitin", "all", 0.977, "Sarkar and Barik, 2007: mean on a POWER5"),
  effect("briggs", "chaitin", "all", 0.986, "Briggs and others, 1989: best program on an RT/PC"),
  effect("callahan-koblenz", "briggs", 6, 0.939, "Cooper and others, 2005: mean on a Pentium 4"),
  effect("split", "split:hints=none", 6, 0.978, "Diouf and others, 2010: mean on x86"),
  effect("expected-distance", "greedy", "all", 0.97, "Burroughs, 2016: mean on an ARMv7"),
  effect("greedy-so", "greedy", "all", 0.927, "Shin and Sung: the five programs that gain"),
];

function cellOf(claim: RunTimeClaim, suite: string, all: readonly Series[]): string {
  const series = all.find((it) => it.suite === suite && it.registers === claim.registers);
  const [own, base] = [claim.allocator, claim.base].map((label) =>
    series?.observations.find((it) => it.label === label),
  );
  if (series === undefined || own === undefined || base === undefined) return NO_FIGURE;
  const value = own.time / base.time;
  const isUndecided = Math.abs(value - (claim.kind === "limit" ? claim.paper : 1)) <= noiseOf(series);
  return isUndecided ? `${value.toFixed(3)}, within the noise` : formatVerdict(claim, value);
}

export function runTimeClaimsTable(all: readonly Series[]): string[] {
  const suites = [...new Set(all.map(({ suite }) => suite))];
  const rows = runTimeClaims.map((claim) => [
    `${code(claim.allocator)} over ${code(claim.base)}`,
    claim.source,
    String(claim.registers),
    formatClaimed(claim),
    ...suites.map((suite) => cellOf(claim, suite, all)),
  ]);
  return [
    "### Claims about run time",
    paragraph(
      "These are ratios of the [measured run times](#run-time-on-the-processor). A ratio is _within the noise_ if it " +
        "is too close to the paper's limit, or to 1, to tell. The papers' processors and programs differ from ours.",
    ),
    table([["Run time", "Source", "Registers", "Paper", ...suites], ...rows], 2),
  ];
}
