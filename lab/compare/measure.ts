/**
 * Runs the trials of one machine. All checked runs come first. The timed runs then go round by round through all
 * allocators, so that a slow spell of the host falls on each alike.
 */

import { groupBy, sum } from "../aggregate.ts";
import type { Row } from "./results.ts";
import { labelOf } from "./summary.ts";
import type { Trial } from "./trial.ts";

/** `done` runs from 0 to 1. */
export type Reporter = (done: number, doing: string) => void;

const DEFAULT_REPEATS = 5;
/** Unless the number of runs is given, the timed runs of one row take about this long at most. */
const TIMING_ALLOWANCE_MS = 4000;
/** The host optimizes an allocator's code only after it has run for a while. */
const WARM_UP = { leastMs: 200, mostMs: 1500, mostRuns: 50, steadyRatio: 0.85 };

export function measure(trials: readonly Trial[], cold: boolean, repeats: number | undefined, report: Reporter): Row[] {
  const rounds = repeats ?? DEFAULT_REPEATS;
  const each = (round: number, verb: string, work: (trial: Trial) => void): void => {
    for (const [index, trial] of trials.entries()) {
      const { allocator, workload } = trial.plan.identity;
      report((round + index / trials.length) / (rounds + 1), `${verb} ${allocator} on ${workload}`);
      work(trial);
    }
  };
  each(0, "checking", (trial) => trial.check());
  if (cold && rounds > 0) for (const group of groupBy(trials, ({ plan }) => labelOf(plan.identity))) warmUp(group);
  for (let round = 1; round <= rounds; round++) {
    each(round, "timing", (trial) => {
      if (repeats !== undefined || round * trial.firstMs <= TIMING_ALLOWANCE_MS) trial.sample();
    });
  }
  return trials.map((trial) => trial.row());
}

/** Runs one allocator until it stops getting faster. */
function warmUp(trials: readonly Trial[]): void {
  let last = sum(trials.map(({ firstMs }) => firstMs));
  let spent = last;
  for (let run = 0; run < WARM_UP.mostRuns && spent < WARM_UP.mostMs; run++) {
    const took = sum(trials.map((trial) => trial.run()));
    spent += took;
    if (spent >= WARM_UP.leastMs && took >= WARM_UP.steadyRatio * last) return;
    last = took;
  }
}
