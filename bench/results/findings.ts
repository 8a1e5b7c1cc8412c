/** The sentences that open the results page. Each follows from the figures, whatever they are. */

import { distanceOf, formatProvenShare } from "../../lab/compare/distance.ts";
import type { Results } from "../../lab/compare/results.ts";
import { isMeasured, type MeasuredTotal } from "../../lab/compare/summary.ts";
import { formatNumber } from "../../lab/pages/numbers.ts";
import { formatChange, formatCorrelation, formatPercent, quotient } from "./figures.ts";
import { bullets, code, listOf } from "./markdown.ts";
import { DEFAULT_ALLOCATOR, REGISTERS } from "./plan.ts";
import { correlationWithTime } from "./run-time/correlation.ts";
import { costOf } from "./run-time/section.ts";
import type { Series } from "./run-time/series.ts";
import { totalsFor } from "./study.ts";
import type { Suite } from "./suites.ts";

/** Code that is this close to the fastest counts as about as fast. */
const CLOSE = 0.05;

const own = code(DEFAULT_ALLOCATOR);
const times = (ratio: number): string => `${ratio.toFixed(2)} times`;

function defaultIn(suite: Suite, results: Results): MeasuredTotal | undefined {
  return totalsFor(suite, results)
    .filter(isMeasured)
    .find(({ label }) => label === DEFAULT_ALLOCATOR);
}

function onCost(suite: Suite, exact: Results): string {
  const base = defaultIn(suite, exact)?.figures;
  if (base === undefined) return "";
  const best = totalsFor(suite, exact)
    .filter(isMeasured)
    .reduce((a, b) => (b.figures.cost < a.figures.cost ? b : a));
  if (best.figures.cost === base.cost) return `On ${suite.name}, no allocator's code costs less than that of ${own}.`;
  return (
    `On ${suite.name}, the code of ${code(best.label)} costs ${formatPercent(1 - best.figures.cost / base.cost)} less ` +
    `than that of ${own}, and allocation takes ${formatNumber(best.figures.allocateMs / base.allocateMs)} times as long.`
  );
}

function onBound(suite: Suite, exact: Results): string {
  const total = defaultIn(suite, exact);
  const distance = total && distanceOf(exact, total);
  const { overall, provenShare = 0 } = distance ?? {};
  if (overall === undefined) return "";
  const proof = `the bound is a proven optimum for ${formatProvenShare(provenShare)} of that cost`;
  const whole = `On ${suite.name}, ${own} costs ${times(overall)} the lower bound; ${proof}.`;
  const { overall: spills, provenShare: spillsProven = 0 } = distance?.spills ?? {};
  if (spills === undefined) return whole;
  const alone = Number.isFinite(spills) ? `cost ${times(spills)} their bound` : "have a bound of 0";
  return `${whole} Its spills and reloads alone ${alone}, which is proven for ${formatProvenShare(spillsProven)} of their cost.`;
}

function onEstimates(suites: readonly Suite[], exact: Results, estimated: Results): string {
  const changes = suites.map((suite) => {
    const ratio = quotient(defaultIn(suite, estimated)?.figures.cost, defaultIn(suite, exact)?.figures.cost);
    return `${formatChange(ratio)} on ${suite.name}`;
  });
  return `Those costs assume exact block counts. With a JIT's estimates, that of ${own} changes by ${listOf(changes)}.`;
}

function onRunTime({ suite, observations }: Series): string {
  const sorted = observations.toSorted((a, b) => a.time - b.time);
  const multiples = sorted.map(({ time }) => time / sorted[0].time);
  const close = multiples.filter((multiple) => multiple <= 1 + CLOSE).length;
  return (
    `On ${suite} with all registers, the code of ${close} of the ${sorted.length} allocators runs within ` +
    `${formatPercent(CLOSE)} of the fastest. The slowest, ${code(sorted[sorted.length - 1].label)}, takes ` +
    `${times(multiples[multiples.length - 1])} as long.`
  );
}

function onModel(series: readonly Series[]): string {
  const correlations = series.flatMap(({ observations }) => correlationWithTime(observations, costOf) ?? []);
  if (correlations.length === 0) return "";
  const [least, most] = [Math.min(...correlations), Math.max(...correlations)].map(formatCorrelation);
  return `The rank correlation of cost with measured run time is between ${least} and ${most}.`;
}

export function findings(
  suites: readonly Suite[],
  exact: Results,
  estimated: Results,
  series: readonly Series[],
): string {
  const items = [
    [
      `The JIT allocates with ${own}. These costs are at ${REGISTERS} registers.`,
      ...suites.map((suite) => onCost(suite, exact)),
    ],
    suites.map((suite) => onBound(suite, exact)),
    [onEstimates(suites, exact, estimated)],
    series.filter(({ registers }) => registers === "all").map(onRunTime),
    [onModel(series)],
  ];
  return bullets(items.map((sentences) => sentences.filter(Boolean).join(" ")).filter(Boolean));
}
