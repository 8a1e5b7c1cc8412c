/** The papers' claims about run time, beside the time that our allocators' code takes on the processor. */

import { type ClaimedRatio, formatVerdict } from "../claims/claim.ts";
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

export const runTimeClaims: readonly RunTimeClaim[] = [
  { ...POLETTO, allocator: "poletto", kind: "limit", paper: 1.12 },
  { ...POLETTO, allocator: "binpacking", kind: "limit", paper: 1.06 },
  { ...POLETTO, allocator: "usage-count", kind: "effect", paper: 4.12 },
  {
    source: "Sarkar and Barik, 2007: mean on a POWER5",
    allocator: "extended-scan",
    base: "chaitin",
    registers: "all",
    kind: "effect",
    paper: 0.977,
  },
  {
    source: "Briggs and others, 1989: best program on an RT/PC",
    allocator: "briggs",
    base: "chaitin",
    registers: "all",
    kind: "effect",
    paper: 0.986,
  },
  {
    source: "Cooper and others, 2005: mean on a Pentium 4",
    allocator: "callahan-koblenz",
    base: "briggs",
    registers: 6,
    kind: "effect",
    paper: 0.939,
  },
  {
    source: "Diouf and others, 2010: mean on x86",
    allocator: "split",
    base: "split:hints=none",
    registers: 6,
    kind: "effect",
    paper: 0.978,
  },
  {
    source: "Burroughs, 2016: mean on an ARMv7",
    allocator: "expected-distance",
    base: "greedy",
    registers: "all",
    kind: "effect",
    paper: 0.97,
  },
  {
    source: "Shin and Sung: the five programs that gain",
    allocator: "greedy-so",
    base: "greedy",
    registers: "all",
    kind: "effect",
    paper: 0.927,
  },
];

function cellOf(claim: RunTimeClaim, series: Series | undefined): string {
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
    `${claim.kind === "limit" ? "at most " : ""}${claim.paper}`,
    ...suites.map((suite) =>
      cellOf(
        claim,
        all.find((it) => it.suite === suite && it.registers === claim.registers),
      ),
    ),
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
