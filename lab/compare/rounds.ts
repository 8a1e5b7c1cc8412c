/**
 * Runs the trials of one batch on one machine. All checked runs come first. The timed runs then go round by round
 * through all allocators, so that a period in which the host is slow affects all alike.
 */

import { groupBy, sum } from "../aggregate.ts";
import type { Selection } from "./batches.ts";
import type { Reporter } from "./progress.ts";
import { labelOf } from "./summary.ts";
import type { Trial } from "./trial.ts";

export interface Job {
  readonly trial: Trial;
  readonly selection: Selection;
}

const DEFAULT_REPEATS = 5;
/** Unless the number of runs is given, the timed runs of one row take about this long at most. */
const TIMING_ALLOWANCE_MS = 4000;
/** The host optimizes an allocator's code only after it has run for a while. */
const WARM_UP = { leastMs: 200, mostMs: 1500, mostRuns: 50, steadyRatio: 0.85 };

export function runRounds(jobs: readonly Job[], cold: boolean, repeats: number | undefined, report: Reporter): void {
  const rounds = repeats ?? DEFAULT_REPEATS;
  const reporterOf = (round: number, verb: string, index: number): Reporter => {
    const { allocator, workload } = jobs[index].trial.plan.identity;
    return (done, place) =>
      report((round + (index + done) / jobs.length) / (rounds + 1), `${verb} ${allocator} on ${workload}, ${place}`);
  };
  for (const [index, { trial, selection }] of jobs.entries()) trial.check(selection, reporterOf(0, "checking", index));
  if (cold && rounds > 0) {
    for (const group of groupBy(jobs, ({ trial }) => labelOf(trial.plan.identity))) warmUp(group);
  }
  for (let round = 1; round <= rounds; round++) {
    for (const [index, { trial, selection }] of jobs.entries()) {
      if (repeats === undefined && round * trial.checkedRunMs > TIMING_ALLOWANCE_MS * selection.share) continue;
      trial.sample(selection, reporterOf(round, "timing", index));
    }
  }
}

/** Runs one allocator until it stops getting faster. */
function warmUp(jobs: readonly Job[]): void {
  let last = sum(jobs.map(({ trial }) => trial.checkedRunMs));
  let spent = last;
  for (let run = 0; run < WARM_UP.mostRuns && spent < WARM_UP.mostMs; run++) {
    const took = sum(jobs.map(({ trial, selection }) => trial.run(selection)));
    spent += took;
    if (spent >= WARM_UP.leastMs && took >= WARM_UP.steadyRatio * last) return;
    last = took;
  }
}
