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

/** By unknown, its paths to the goal. Where there are none, the probability is 0 and the length is infinite. */
export class PathSolution {
  private readonly probabilities: Float64Array;
  private readonly lengths: Float64Array;
  /** The rows that still refer to earlier unknowns, from the last unknown to the first. Only loops have any. */
  private readonly openRows = new Map<number, readonly Step[]>();

  constructor(
    count: number,
    stepsOf: (unknown: number) => readonly Step[],
    private readonly metric: Metric,
    private readonly budget: Budget,
  ) {
    this.probabilities = new Float64Array(count);
    this.lengths = new Float64Array(count);
    for (let unknown = count - 1; unknown >= 0; unknown--) {
      const steps = stepsOf(unknown);
      const isKnown = ({ target }: Step): boolean =>
        target === GOAL || (target > unknown && !this.openRows.has(target));
      const row = steps.every(isKnown) ? steps : this.eliminate(unknown, steps);
      if (row.every(isKnown)) this.evaluate(unknown, row);
      else this.openRows.set(unknown, row);
    }
    for (const [unknown, row] of [...this.openRows].reverse()) this.evaluate(unknown, row);
  }

  pathsFrom(unknown: number): Paths {
    return { probability: this.probabilities[unknown], length: this.lengths[unknown] };
  }

  /** The targets of all steps must have been evaluated. */
  private evaluate(unknown: number, row: readonly Step[]): void {
    const { probabilities, lengths, metric } = this;
    const paths = { probability: 0, length: Infinity };
    for (const { target, probability, length } of row) {
      if (target === GOAL) metric.include(paths, probability, length);
      else if (probabilities[target] > 0) {
        metric.include(paths, probability * probabilities[target], length + lengths[target]);
      }
    }
    probabilities[unknown] = paths.probability;
    lengths[unknown] = paths.length;
  }

  /** Substitutes the rows of all later unknowns, and then the unknown's own cycle. */
  private eliminate(unknown: number, steps: readonly Step[]): Step[] {
    const stepTo = new Map<number, Step>();
    const later = new PriorityQueue<Step>();
    const add = (row: readonly Step[], prefix: Readonly<Paths>): void => {
      this.budget.charge(1 + row.length);
      for (const { target, probability, length } of row) {
        let step = stepTo.get(target);
        if (step === undefined) {
          step = { target, probability: 0, length: Infinity };
          stepTo.set(target, step);
          if (target > unknown) later.push(step, -target);
        }
        this.metric.include(step, prefix.probability * probability, prefix.length + length);
      }
    };
    add(steps, EMPTY_PATH);
    while (later.size > 0) {
      const step = later.pop();
      const row = this.openRows.get(step.target);
      if (row !== undefined) add(row, step);
      else if (this.probabilities[step.target] > 0) add([{ target: GOAL, ...this.pathsFrom(step.target) }], step);
    }
    return withoutCycle([...stepTo.values()], unknown, this.metric);
  }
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
