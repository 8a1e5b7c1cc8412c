/** Tests the cost model against measured time, by Spearman's rank correlation. */

import type { Traffic } from "../../../jit/regalloc/cost.ts";
import { sum } from "../../../lab/aggregate.ts";
import type { Observation, Series } from "./series.ts";

/** Equal values share the mean of their ranks. */
function ranksOf(values: readonly number[]): number[] {
  const sorted = values.toSorted((a, b) => a - b);
  return values.map((value) => (sorted.indexOf(value) + sorted.lastIndexOf(value)) / 2);
}

/** Undefined if either list has no order. */
export function rankCorrelation(first: readonly number[], second: readonly number[]): number | undefined {
  const middle = (first.length - 1) / 2;
  const [x, y] = [first, second].map((values) => ranksOf(values).map((rank) => rank - middle));
  const dot = (a: readonly number[], b: readonly number[]): number => sum(a.map((value, index) => value * b[index]));
  const scale = Math.sqrt(dot(x, x) * dot(y, y));
  return scale === 0 ? undefined : dot(x, y) / scale;
}

export function correlationWithTime(
  observations: readonly Observation[],
  model: (observation: Observation) => number,
): number | undefined {
  return rankCorrelation(
    observations.map(model),
    observations.map(({ time }) => time),
  );
}

/** Pairs in which one's median run beats the other's fastest, and how many of them the model puts in the measured order. */
export function clearPairs(
  observations: readonly Observation[],
  model: (observation: Observation) => number,
): { readonly pairs: number; readonly right: number } {
  const pairs = observations.flatMap((fast) =>
    observations.filter((slow) => fast.medianTime < slow.time).map((slow) => model(fast) < model(slow)),
  );
  return { pairs: pairs.length, right: pairs.filter(Boolean).length };
}

export type Weights = Omit<Traffic, "cost">;

export function costUnder(weights: Weights): (observation: Observation) => number {
  return ({ traffic: { spills, reloads, moves, calleeSaves } }) =>
    weights.spills * spills + weights.reloads * reloads + weights.moves * moves + weights.calleeSaves * calleeSaves;
}

const CANDIDATE_WEIGHTS = [0, 0.25, 0.5, 1, 2, 4, 8];

/** Searches a grid for the best mean correlation. Only ratios matter, so a reload keeps its weight. */
export function fitWeights(series: readonly Series[], reloads: number): Weights {
  const candidates = CANDIDATE_WEIGHTS.flatMap((spills) =>
    CANDIDATE_WEIGHTS.flatMap((moves) =>
      CANDIDATE_WEIGHTS.map((calleeSaves) => ({ spills, reloads, moves, calleeSaves })),
    ),
  );
  const scores = candidates.map((weights) =>
    sum(series.map(({ observations }) => correlationWithTime(observations, costUnder(weights)) ?? 0)),
  );
  return candidates[scores.indexOf(Math.max(...scores))];
}
