/** The sections on allocators: time against cost, the Pareto front, and the distance from the bound. */

import { groupBy, sum } from "../../lab/aggregate.ts";
import { type BoundDistance, distanceOf, formatProvenShare } from "../../lab/compare/distance.ts";
import { paretoFront } from "../../lab/compare/front.ts";
import type { Results } from "../../lab/compare/results.ts";
import {
  costPoints,
  describeFailures,
  isMeasured,
  leastCost,
  neverTriggered,
  spreadOf,
  standingsOf,
  type Total,
} from "../../lab/compare/summary.ts";
import { formatCompact, formatNumber, plural } from "../../lab/pages/numbers.ts";
import { formatMultiple, formatPercent, NO_FIGURE, quotient } from "./figures.ts";
import { bullets, code, paragraph, plain, table } from "./markdown.ts";
import { MACHINE, type Plan, REGISTERS } from "./plan.ts";
import { totalsFor } from "./study.ts";
import type { Suite } from "./suites.ts";

const COMMAND = `spillway compare --allocators all --registers ${REGISTERS}`;

export function rankingSection(plan: Plan, suites: readonly Suite[], exact: Results, estimated: Results): string[] {
  const timing =
    plan.repeats === 0
      ? "Time is that of one cold run."
      : `Time is the median of ${plural(plan.repeats, "warm run")}, ± half their range; the allocators take turns.`;
  return [
    "## Allocators",
    paragraph(
      `${code(COMMAND)} makes such a table. Each allocator has its default options, on ${code(MACHINE)}. ${timing} ` +
        "Spills, reloads, moves and callee saves are executed counts. The rows in bold are the Pareto front: no other " +
        "allocator is both faster and cheaper. For a row in italics, the noise decides whether it is on the front.",
    ),
    paragraph(
      "The last two columns are multiples of the least cost. Under _Exact_, the allocator was given the very counts by " +
        "which it is scored. Under _Estimated_ (`--frequencies estimated`), it was given what a JIT would know: the " +
        "interpreter's profile for the programs, and loop depths for SQLite.",
    ),
    ...suites.flatMap((suite) => {
      const totals = totalsFor(suite, exact);
      const ranking = rankingTable(totals, totalsFor(suite, estimated));
      return [`### On ${suite.name}`, ranking, describeFront(totals), ...describeNotes(totals)];
    }),
  ];
}

function byCost(totals: readonly Total[]): Total[] {
  return totals.toSorted((a, b) => (a.figures?.cost ?? Number.MAX_VALUE) - (b.figures?.cost ?? Number.MAX_VALUE));
}

const EMPHASIS = { front: "**", tie: "_", beaten: "" };

function functionCostsOf({ rows }: Total): string {
  return JSON.stringify(rows.map((row) => row.verified && [row.functionCosts, row.codeSize]));
}

/** Says so if the allocator's own idea made no difference. `totals` has each allocator after those that it extends. */
function remarkOn(total: Total, totals: readonly Total[]): string {
  if (neverTriggered(total)) return " (never triggered)";
  const twin = totals.find((other) => functionCostsOf(other) === functionCostsOf(total));
  return twin === undefined || twin === total ? "" : ` (same as ${code(twin.label)})`;
}

function rankingTable(totals: readonly Total[], estimated: readonly Total[]): string {
  const standings = standingsOf(costPoints(totals));
  const heading = ["Allocator", "ms", "±", "Spills", "Reloads", "Moves", "Saves", "Cost", "Exact", "Estimated"];
  const rows = byCost(totals).map((total) => {
    if (!isMeasured(total)) return [code(total.label), describeFailures(total)];
    const { allocateMs, spills, reloads, moves, calleeSaves, cost } = total.figures;
    const emphasis = EMPHASIS[standings.get(total) ?? "beaten"];
    const withEstimates = estimated.find(({ label }) => label === total.label)?.figures?.cost;
    return [
      emphasis + code(total.label) + emphasis + remarkOn(total, totals),
      formatNumber(allocateMs),
      formatPercent(spreadOf(total)),
      ...[spills, reloads, moves, calleeSaves, cost].map(formatCompact),
      ...[cost, withEstimates].map((own) => formatMultiple(quotient(own, leastCost(totals)))),
    ];
  });
  return table([heading, ...rows]);
}

function describeFront(totals: readonly Total[]): string {
  const [fastest, ...rest] = paretoFront(costPoints(totals));
  if (fastest === undefined) return "";
  if (rest.length === 0) return paragraph(`${code(fastest.label)} is both the fastest and the cheapest.`);
  const steps = rest.map(({ label, time, quality }, index) => {
    const before = rest[index - 1] ?? fastest;
    const saving = formatPercent(1 - quality.value / before.quality.value);
    return `${code(label)} takes ${formatNumber(time.value / before.time.value)} times as long as ${code(before.label)}, and saves ${saving} of the cost.`;
  });
  return paragraph(
    `By the medians, the fastest allocator on the Pareto front is ${code(fastest.label)}. ${steps.join(" ")}`,
  );
}

/** Notes that differ only in their numbers count as one. */
function describeNotes(totals: readonly Total[]): string[] {
  const items = totals.flatMap(({ label, rows }) => {
    const notes = rows.flatMap((row) => row.notes);
    return groupBy(notes, ({ text }) => text.replace(/\d+/g, "")).map((kind) => {
      const times = sum(kind.map(({ functions }) => functions.length));
      return `${code(label)}, ${plural(times, "time")}: ${plain(kind[0].text)}.`;
    });
  });
  return items.length === 0 ? [] : ["Caps and fallbacks that the allocators reported:", bullets(items)];
}

export function boundSection(plan: Plan, suites: readonly Suite[], exact: Results): string[] {
  const cellsOf = (distance: BoundDistance | undefined): string[] => [
    formatMultiple(distance?.overall),
    formatMultiple(distance?.whereProven),
    distance?.provenShare === undefined ? NO_FIGURE : formatProvenShare(distance.provenShare),
  ];
  const parts = ["Cost", "Spills and reloads", "Memory traffic"];
  const heading = parts.flatMap((name) => [name, "Where proven", "Share proven"]);
  return [
    "## Distance from the bound",
    paragraph(
      `${code(`${COMMAND} --bound`)} makes these figures. No allocation of a function costs less than its ` +
        `[bound](bound.md), which an integer program gives. The solver has ${plan.boundSeconds} s for each bound of a function, so ` +
        "a faster host proves more. Where it proves no optimum, it gives a weaker bound. The bound leaves out moves that " +
        "only make values fit around each other, so each multiple is an upper limit on the distance from optimal.",
    ),
    paragraph(
      "_Spills and reloads_ is the cost of those alone, over a bound in which moves and callee saves are free. An " +
        "allocator can come close to that bound by saving every register, so read it beside _memory traffic_, which adds " +
        "the callee saves to both the cost and the bound. Each multiple is followed by the same for the functions whose " +
        "optimum is proven, and by the share of that cost which they have.",
    ),
    ...suites.flatMap((suite) => {
      const rows = byCost(totalsFor(suite, exact)).map((total) => {
        const distance = distanceOf(exact, total);
        return [code(total.label), ...[distance, distance?.spills, distance?.memory].flatMap(cellsOf)];
      });
      return [`### The bound on ${suite.name}`, table([["Allocator", ...heading], ...rows])];
    }),
  ];
}
