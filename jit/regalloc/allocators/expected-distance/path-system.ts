/**
 * Sums over all the paths of a graph with cycles, by sparse Gaussian elimination. Iteration would take as many sweeps
 * as a hot loop has trips. Unknowns go from the last to the first, so in a reducible flow graph a row refers only to
 * the loops around it.
 */

import type { Budget } from "../../../support/budget.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";

/** The end of every path that counts. */
export const GOAL = -1;

/** A set of paths: how likely it is that one is taken, and their length if so. */
export interface Paths {
  probability: number;
  length: number;
}

export interface Step extends Paths {
  /** An unknown, or `GOAL`. */
  readonly target: number;
}

export interface Metric {
  /** Adds other paths to a set. */
  include(paths: Paths, probability: number, length: number): void;
  /** The paths that go around `cycle` any number of times. */
  repeat(cycle: Paths): Readonly<Paths>;
}

const EMPTY_PATH: Readonly<Paths> = { probability: 1, length: 0 };

/** Keeps a cycle that cannot be left from dividing by zero. */
const LEAST_EXIT_PROBABILITY = 1e-15;

export const meanLength: Metric = {
  include(paths, probability, length) {
    if (probability === 0) return;
    const earlier = paths.probability;
    paths.probability += probability;
    paths.length = earlier === 0 ? length : (earlier * paths.length + probability * length) / paths.probability;
  },
  repeat({ probability, length }) {
    const visits = 1 / Math.max(1 - probability, LEAST_EXIT_PROBABILITY);
    return { probability: visits, length: length * probability * visits };
  },
};

export const leastLength: Metric = {
  include(paths, _, length) {
    paths.probability = 1;
    paths.length = Math.min(paths.length, length);
  },
  repeat: () => EMPTY_PATH,
};

/** By unknown, its paths to the goal. Where there are none, the length is infinite. */
export function solvePaths(
  count: number,
  stepsOf: (unknown: number) => readonly Step[],
  metric: Metric,
  budget: Budget,
): Paths[] {
  const rows = new Array<readonly Step[]>(count).fill([]);
  /** The row in hand, and its steps by one more than their target. */
  const row: Step[] = [];
  const stepTo = new Array<Step | undefined>(count + 1).fill(undefined);
  const eliminated = new PriorityQueue<Step>();
  const add = (unknown: number, steps: readonly Step[], prefix: Readonly<Paths>): void => {
    budget.charge(1 + steps.length);
    for (const { target, probability, length } of steps) {
      let step = stepTo[target + 1];
      if (step === undefined) {
        step = { target, probability: 0, length: Infinity };
        stepTo[target + 1] = step;
        row.push(step);
        if (target > unknown) eliminated.push(step, -target);
      }
      metric.include(step, prefix.probability * probability, prefix.length + length);
    }
  };
  for (let unknown = count - 1; unknown >= 0; unknown--) {
    add(unknown, stepsOf(unknown), EMPTY_PATH);
    while (eliminated.size > 0) {
      const step = eliminated.pop();
      add(unknown, rows[step.target], step);
    }
    rows[unknown] = withoutCycle(row, unknown, metric);
    for (let step = row.pop(); step !== undefined; step = row.pop()) stepTo[step.target + 1] = undefined;
  }

  const solution: Paths[] = [];
  for (const steps of rows) {
    const paths = { probability: 0, length: Infinity };
    for (const { target, probability, length } of steps) {
      if (target === GOAL) metric.include(paths, probability, length);
      else metric.include(paths, probability * solution[target].probability, length + solution[target].length);
    }
    solution.push(paths);
  }
  return solution;
}

function withoutCycle(steps: readonly Step[], unknown: number, metric: Metric): Step[] {
  const onward = steps.filter(({ target }) => target < unknown);
  const cycle = steps.find(({ target }) => target === unknown);
  if (cycle === undefined || cycle.probability === 0) return onward;
  const trips = metric.repeat(cycle);
  for (const step of onward) {
    step.probability *= trips.probability;
    step.length += trips.length;
  }
  return onward;
}
