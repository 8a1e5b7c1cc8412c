/**
 * BB-OPT-LOOP: applies BB-OPT breadth first, iteration after iteration. A configuration that repeats one of its
 * ancestors closes a cycle, whose cost per iteration is what the loop would pay for ever.
 */

import type { Budget } from "../../../support/budget.ts";
import type { Sequence } from "../local-family/sequence.ts";
import { Beam, type BeamLimits, type Configuration, type Eviction, type State } from "./beam.ts";

export interface LoopBody {
  readonly sequence: Sequence;
  /** The configuration with which the next iteration starts after this exit, and the cost of the back edge. */
  carry(exit: Configuration): { readonly held: Configuration; readonly cost: number };
  /** The cost of the loads and stores that take the end of the body to a given start. */
  patch(exit: Configuration, start: Configuration): number;
}

/** One iteration that ends as it starts, if need be by a patch. */
export interface Iteration {
  readonly start: Configuration;
  readonly last: Eviction | undefined;
  readonly cost: number;
}

export interface LoopResult {
  readonly best: Iteration;
  /** The cycle of any length with the least cost per iteration, if one closed. */
  readonly cycle: { readonly iterations: number; readonly mean: number } | undefined;
  readonly pruned: boolean;
}

interface Node {
  readonly held: Configuration;
  readonly cost: number;
  readonly parent: Node | undefined;
}

export function searchLoop(
  body: LoopBody,
  initial: Configuration,
  limits: BeamLimits,
  iterations: number,
  budget: Budget,
): LoopResult {
  const beam = new Beam(body.sequence, limits, budget);
  const known = new Map<string, State[]>();
  let best: Iteration = { start: initial, last: undefined, cost: Infinity };
  let cycle: LoopResult["cycle"];

  const exitsFrom = (start: Configuration): State[] => {
    const exits = known.get(start.join()) ?? beam.exitsFrom(start);
    known.set(start.join(), exits);
    for (const { held, cost, last } of exits) {
      budget.charge(1 + held.length);
      const total = cost + body.patch(held, start);
      if (total < best.cost) best = { start, last, cost: total };
    }
    return exits;
  };
  const closesCycle = (node: Node): boolean => {
    const key = node.held.join();
    for (let ancestor = node.parent, length = 1; ancestor !== undefined; ancestor = ancestor.parent, length++) {
      budget.charge(1);
      if (ancestor.held.join() !== key) continue;
      const mean = (node.cost - ancestor.cost) / length;
      if (mean < (cycle?.mean ?? Infinity)) cycle = { iterations: length, mean };
      return true;
    }
    return false;
  };

  let frontier: Node[] = [{ held: initial, cost: 0, parent: undefined }];
  for (let iteration = 0; iteration < iterations && frontier.length > 0; iteration++) {
    const children = frontier.flatMap((parent) =>
      exitsFrom(parent.held).map((exit): Node => {
        const { held, cost } = body.carry(exit.held);
        return { held, cost: parent.cost + exit.cost + cost, parent };
      }),
    );
    const open = children.filter((child) => !closesCycle(child));
    frontier = beam.prune(open, -1);
  }
  return { best, cycle, pruned: beam.pruned };
}
