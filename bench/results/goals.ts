/** The section on the project's own goals for the allocators that the JIT uses. */

import { levels } from "../../jit/tiering/levels.ts";
import { distanceOf } from "../../lab/compare/distance.ts";
import type { Results } from "../../lab/compare/results.ts";
import type { Total } from "../../lab/compare/summary.ts";
import { plural } from "../../lab/pages/numbers.ts";
import { formatMultiple, quotient } from "./figures.ts";
import { code, listOf, paragraph, table } from "./markdown.ts";
import { type Study, totalsFor } from "./study.ts";

interface Goal {
  readonly name: string;
  readonly limit: "at most" | "at least";
  /** The first is required, and a second is aimed at. */
  readonly levels: readonly number[];
  /** Whether it is judged by the long race. */
  readonly isTimed?: boolean;
  measure(totals: readonly Total[], results: Results): number | undefined;
}

/** A ratio of two short times needs this many times the runs of a ranking. */
const RACE_FACTOR = 5;

const onLadder = [...new Set(levels.map(({ allocator }) => allocator.name))];

const figuresOf = (totals: readonly Total[], name: string): Total["figures"] =>
  totals.find(({ label }) => label === name)?.figures;

const GOALS: readonly Goal[] = [
  {
    name: "The ladder's best over the bound, where proven",
    limit: "at most",
    levels: [1.25, 1.05],
    measure(totals, results) {
      const rungs = totals.filter(({ label }) => onLadder.includes(label));
      const multiples = rungs.flatMap((total) => distanceOf(results, total)?.whereProven ?? []);
      return multiples.length === 0 ? undefined : Math.min(...multiples);
    },
  },
  {
    name: "The time of `iterated` over that of `tree-scan`",
    limit: "at least",
    levels: [4, 7],
    isTimed: true,
    measure: (totals) =>
      quotient(figuresOf(totals, "iterated")?.allocateMs, figuresOf(totals, "tree-scan")?.allocateMs),
  },
  {
    name: "The cost of `tree-scan` over that of `iterated`",
    limit: "at most",
    levels: [1],
    measure: (totals) => quotient(figuresOf(totals, "tree-scan")?.cost, figuresOf(totals, "iterated")?.cost),
  },
];

export function judgeGoal({ limit, levels }: Pick<Goal, "limit" | "levels">, value: number | undefined): string {
  if (value === undefined) return formatMultiple(value);
  const reached = levels.filter((level) => (limit === "at most" ? value <= level : value >= level)).length;
  return `${formatMultiple(value)}, ${["missed", "met", "aim met"][reached]}`;
}

export async function goalsSection(study: Study, main: Results): Promise<string[]> {
  const { suites, plan } = study;
  const repeats = RACE_FACTOR * plan.repeats;
  const race = await study.compare({ allocators: ["tree-scan", "iterated"], repeats });
  const rows = GOALS.map((goal) => [
    goal.name,
    `${goal.limit} ${formatMultiple(goal.levels[0])}`,
    goal.levels.length > 1 ? formatMultiple(goal.levels[1]) : "",
    ...suites.map((suite) => judgeGoal(goal, goal.measure(totalsFor(suite, goal.isTimed ? race : main), main))),
  ]);
  return [
    "## Goals",
    paragraph(
      `The budget's [ladder](budget.md#the-ladder) allocates with ${listOf(onLadder.map(code))}. The times come from ` +
        `${plural(repeats, "further run")} of the two allocators alone.`,
    ),
    table([["Ratio", "Required", "Aim", ...suites.map(({ name }) => name)], ...rows]),
  ];
}
