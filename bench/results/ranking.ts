/** The section on allocators: time against cost, the Pareto front, and the distance from the bound. */

import { distanceOf } from "../../lab/compare/distance.ts";
import { paretoFront } from "../../lab/compare/front.ts";
import type { Results } from "../../lab/compare/results.ts";
import {
  costPoints,
  describeFailures,
  isMeasured,
  leastCost,
  type MeasuredTotal,
  spreadOf,
  type Total,
} from "../../lab/compare/summary.ts";
import { formatCompact, formatNumber, plural } from "../../lab/pages/numbers.ts";
import { formatMultiple, formatPercent, quotient } from "./figures.ts";
import { bullets, code, listOf, paragraph, plain, table } from "./markdown.ts";
import { MACHINE, type Plan, REGISTERS } from "./plan.ts";
import { totalsFor } from "./study.ts";
import type { Suite } from "./suites.ts";

/** `others` has the plan's other register counts. */
export function rankingSection(plan: Plan, suites: readonly Suite[], main: Results, others: Results): string[] {
  const timing =
    plan.repeats === 0
      ? "Time is that of one cold run."
      : `Time is the median of ${plural(plan.repeats, "warm run")}, ± half their range; the allocators take turns.`;
  return [
    "## Allocators",
    paragraph(
      `Each allocator has its default options, on ${code(MACHINE)} with ${REGISTERS} registers. ${timing} Spills, ` +
        "reloads and moves are executed counts, and the last columns give the cost as a multiple of the least at each register count. The " +
        "rows in bold are the Pareto front: no other allocator is both faster and cheaper.",
    ),
    ...suites.flatMap((suite) => {
      const totals = totalsFor(suite, main);
      const elsewhere = plan.otherRegisters.map((count) =>
        totalsFor(suite, others).filter((it) => it.registers === count),
      );
      return [`### On ${suite.name}`, rankingTable(totals, elsewhere), describeFront(totals), ...describeNotes(totals)];
    }),
  ];
}

function byCost(totals: readonly Total[]): Total[] {
  return totals.toSorted((a, b) => (a.figures?.cost ?? Number.MAX_VALUE) - (b.figures?.cost ?? Number.MAX_VALUE));
}

function rankingTable(totals: readonly Total[], elsewhere: readonly (readonly Total[])[]): string {
  const front = new Set<Total>(paretoFront(costPoints(totals)).map(({ total }) => total));
  const settings = [totals, ...elsewhere];
  const heading = ["Allocator", "ms", "±", "Spills", "Reloads", "Moves", "Cost"];
  const rows = byCost(totals).map((total) => {
    if (!isMeasured(total)) return [code(total.label), describeFailures(total)];
    const { allocateMs, spills, reloads, moves, cost } = total.figures;
    return [
      front.has(total) ? `**${code(total.label)}**` : code(total.label),
      formatNumber(allocateMs),
      formatPercent(spreadOf(total)),
      ...[spills, reloads, moves, cost].map(formatCompact),
      ...settings.map((rivals) => {
        const own = rivals.find(({ label }) => label === total.label);
        return formatMultiple(quotient(own?.figures?.cost, leastCost(rivals)));
      }),
    ];
  });
  return table([[...heading, ...settings.map(([{ registers }]) => `At ${registers}`)], ...rows]);
}

function describeFront(totals: readonly Total[]): string {
  const [fastest, ...rest] = paretoFront(costPoints(totals))
    .map(({ total }) => total)
    .filter(isMeasured);
  if (fastest === undefined) return "";
  const step = ({ label, figures }: MeasuredTotal, { figures: before }: MeasuredTotal): string =>
    `${code(label)} (${formatMultiple(quotient(figures.allocateMs, before.allocateMs))} the time, ` +
    `${formatMultiple(quotient(figures.cost, before.cost))} the cost)`;
  if (rest.length === 0) return paragraph(`${code(fastest.label)} is both the fastest and the cheapest.`);
  const steps = rest.map((total, index) => step(total, rest[index - 1] ?? fastest));
  return paragraph(
    `The front starts at ${code(fastest.label)}. Each against the one before, it goes on to ${listOf(steps)}.`,
  );
}

/** Notes that differ only in their numbers count as one. */
function describeNotes(totals: readonly Total[]): string[] {
  const items = totals.flatMap(({ label, rows }) => {
    const kinds = new Map<string, { text: string; functions: number }>();
    for (const { text, functions } of rows.flatMap(({ notes }) => notes)) {
      const kind = text.replace(/\d+/g, "");
      const known = kinds.get(kind);
      kinds.set(kind, { text: known?.text ?? text, functions: (known?.functions ?? 0) + functions.length });
    }
    return Array.from(kinds.values(), (it) => `${code(label)}, ${plural(it.functions, "time")}: ${plain(it.text)}.`);
  });
  return items.length === 0 ? [] : ["Caps and fallbacks that the allocators reported:", bullets(items)];
}

export function boundSection(plan: Plan, suites: readonly Suite[], main: Results): string[] {
  const bySuite = suites.map((suite) => totalsFor(suite, main));
  const rows = byCost(bySuite[0]).map(({ label }) => [
    code(label),
    ...bySuite.flatMap((totals) => {
      const own = totals.find((total) => total.label === label);
      const distance = own && distanceOf(main, own);
      return [distance?.whereProven, distance?.overall].map(formatMultiple);
    }),
  ]);
  return [
    "## Distance from the bound",
    paragraph(
      "No allocation of a function costs less than its bound, which an integer program gives. The solver has " +
        `${plan.boundSeconds} s for each function, so a faster host proves more. Where it proves no optimum, it gives ` +
        "a weaker bound. The bound leaves out moves that only make values fit around each other, so even the best " +
        "allocation can be above it, and each multiple is an upper limit on the distance from optimal.",
    ),
    bullets(suites.map((suite, index) => describeProofs(suite, main, bySuite[index]))),
    table([["Allocator", ...suites.flatMap(({ name }) => [`${name}, proven`, `${name}, all`])], ...rows]),
  ];
}

function describeProofs({ name }: Suite, main: Results, totals: readonly Total[]): string {
  const [best] = byCost(totals);
  const distance = distanceOf(main, best);
  if (distance === undefined || !isMeasured(best)) return `On ${name}, nothing was measured.`;
  const provenCost = best.rows.reduce((cost, row) => {
    const proven = main.bounds?.find(({ workload }) => workload === row.workload)?.functionsProven ?? [];
    return row.verified ? row.functionCosts.reduce((sum, own, index) => sum + (proven[index] ? own : 0), cost) : cost;
  }, 0);
  return (
    `On ${name}, the optimum is proven for ${formatNumber(distance.proven)} of the ` +
    `${plural(distance.proven + distance.unproven, "function")} that ran. They have ` +
    `${formatPercent(quotient(provenCost, best.figures.cost))} of the cost of the cheapest allocator, ${code(best.label)}.`
  );
}
