/** What a comparison comes to, in a few sentences. The text table and the page share it, so it needs no host. */

import { formatNumber } from "../pages/numbers.ts";
import { type Estimate, isTied, paretoFront } from "./front.ts";
import { breakEven, leastTotal, type TimedTotal, timedTotals } from "./payoff.ts";
import { costPoints, isMeasured, spreadOf, type Total } from "./summary.ts";

/** A spread above this share of the time gets a warning. */
const NOISY = 0.25;
const NAMES_SHOWN = 4;
const ONE_RUN =
  "One timed run gives no confidence interval, so any of these differences may be noise. Use more --repeats.";

const percent = new Intl.NumberFormat("en-US", { style: "percent", maximumSignificantDigits: 2 });

export function formatDuration(ms: number): string {
  return ms < 1000 ? `${formatNumber(ms)} ms` : `${formatNumber(ms / 1000)} s`;
}

function listOf(items: readonly { readonly label: string }[]): string {
  const names = items.slice(0, NAMES_SHOWN).map(({ label }) => label);
  if (items.length > names.length) names.push(`${items.length - names.length} more`);
  return new Intl.ListFormat("en-GB").format(names);
}

function describeTies<Item extends { readonly label: string }>(
  winner: Item,
  all: readonly Item[],
  estimateOf: (item: Item) => Estimate,
): string {
  const tied = all.filter((item) => item !== winner && isTied(estimateOf(item), estimateOf(winner)));
  return tied.length === 0 ? "" : `, tied within the noise with ${listOf(tied)}`;
}

export function verdictOn(totals: readonly Total[]): string[] {
  const timed = timedTotals(totals);
  const lines = timed.length > 1 ? verdictOnRunTime(timed) : verdictOnCost(totals);
  if (timed.some(({ hasIntervals }) => !hasIntervals)) return [...lines, ONE_RUN];
  const spreads = [
    ...totals.filter(isMeasured).map((total) => spreadOf(total) ?? 0),
    ...timed.map(({ run }) => (run.high - run.low) / 2 / run.value),
  ];
  const worst = Math.max(0, ...spreads);
  if (worst <= NOISY) return lines;
  return [...lines, `The times are noisy, by up to ±${percent.format(worst)}. Use more --repeats, or an idle machine.`];
}

function verdictOnCost(totals: readonly Total[]): string[] {
  const points = costPoints(totals);
  if (points.length < 2) return [];
  const front = paretoFront(points);
  const [fastest, cheapest] = [front[0], front[front.length - 1]];
  const ties = describeTies(fastest, points, ({ time }) => time);
  if (fastest === cheapest) return [`${fastest.label} has the least cost and allocates fastest${ties}.`];
  const next = front[front.length - 2];
  const saving = percent.format(1 - cheapest.quality.value / next.quality.value);
  const price = isTied(cheapest.time, next.time)
    ? "takes the same time within the noise"
    : `takes ${formatNumber(cheapest.time.value / next.time.value)} times as long`;
  return [
    `${fastest.label} allocates fastest${ties}.`,
    `${cheapest.label} has the least cost. Compared with ${next.label}, it saves ${saving} of the cost and ${price}.`,
  ];
}

function verdictOnRunTime(all: readonly TimedTotal[]): string[] {
  const best = leastTotal(all);
  const fastest = all.reduce((a, b) => (b.run.value < a.run.value ? b : a));
  const parts = `${formatDuration(best.compile.value)} compiling and ${formatDuration(best.run.value)} running`;
  const lines = [
    `${best.label} has the least total time (${parts})${describeTies(best, all, ({ total }) => total)}.`,
    `${fastest.label} makes the fastest code (${formatDuration(fastest.run.value)})${describeTies(fastest, all, ({ run }) => run)}.`,
  ];
  if (all.some(({ hasIntervals }) => !hasIntervals)) return lines;
  const [first] = all
    .flatMap((own) => {
      const payoff = breakEven(own, best);
      return payoff.wins === "above" ? [{ own, runMs: payoff.runMs }] : [];
    })
    .sort((a, b) => a.runMs - b.runMs);
  if (first === undefined) return [...lines, `No allocator's code is measurably faster than that of ${best.label}.`];
  const gain = percent.format(1 - first.own.run.value / best.run.value);
  const when = `it pays for itself in runs longer than ${formatDuration(first.runMs)}`;
  return [...lines, `The code of ${first.own.label} takes ${gain} less time than that of ${best.label}, so ${when}.`];
}

/** For a table's cell. */
export function describeBreakEven(own: TimedTotal, best: TimedTotal): string {
  if (own === best) return "this run";
  const payoff = breakEven(own, best);
  return "runMs" in payoff ? `${payoff.wins} ${formatDuration(payoff.runMs)}` : payoff.wins;
}
