/** Times several builds of one workload in turns, so that a period in which the host is slow affects all alike. */

import type { Reporter } from "../compare/progress.ts";
import type { Failure } from "../compare/results.ts";

export class RunFailure extends Error {
  override readonly name = "RunFailure";

  constructor(
    readonly status: Failure["status"],
    message: string,
  ) {
    super(message);
  }
}

export interface TimedBuild {
  readonly label: string;
  /** Runs the workload once, checks its output, and gives the milliseconds of its run time. */
  run(): number | Promise<number>;
}

export interface Turns {
  readonly rounds: number;
  /** The rounds that come first and are not counted. */
  readonly warmUpRounds: number;
}

export function failureOf(error: unknown): Failure {
  return error instanceof RunFailure
    ? { status: error.status, error: error.message }
    : { status: "crashed", error: `as machine code: ${String(error)}` };
}

/** For each build, its time in each round. One that fails is not run again. */
export async function takeTurns(
  builds: readonly TimedBuild[],
  { rounds, warmUpRounds }: Turns,
  report: Reporter,
): Promise<(number[] | Failure)[]> {
  const outcomes = builds.map((): number[] | Failure => []);
  const total = warmUpRounds + rounds;
  for (let round = 0; round < total; round++) {
    for (let turn = 0; turn < builds.length; turn++) {
      // Every other round goes backward, so that a steady drift cancels out.
      const index = round % 2 === 0 ? turn : builds.length - 1 - turn;
      const times = outcomes[index];
      if (!Array.isArray(times)) continue;
      report((round + turn / builds.length) / total, `running ${builds[index].label}`);
      try {
        const ms = await builds[index].run();
        if (round >= warmUpRounds) times.push(ms);
      } catch (error) {
        outcomes[index] = failureOf(error);
      }
    }
  }
  return outcomes;
}
