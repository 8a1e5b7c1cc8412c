/**
 * Local allocation, after Vincenzo Liberatore, Martin Farach-Colton and Ulrich Kremer, "Evaluation of Algorithms for
 * Local Register Allocation" (1999). The registers are empty at the borders of each block. Within it, a policy picks
 * the values that leave the registers between two references, and registers are assigned afterwards.
 *
 * Departures from the paper:
 * - It omits W's penalties. Ours spread a store's cost evenly over the gaps in which an eviction could help.
 * - Flows are solved by successive shortest paths, not by the network simplex method.
 * - A clobber is a step with fewer registers. The optimum is exact for this model. It takes no account of moves, nor
 *   of the second register that a fixed operand can need.
 */

import type { Allocator, BasicBlock } from "../../contract.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { endOfBlock, startOfBlock } from "../input-queries.ts";
import { SegmentAssigner } from "../local-family/segment-assigner.ts";
import { sequenceOf } from "../local-family/sequence.ts";
import { costOf, type Evictions, type LocalProblem, localProblem, segmentsOf } from "./gaps.ts";
import { cleanFirst, furthestFirst } from "./heuristics.ts";
import { algorithmW, optimum } from "./optimum.ts";

/** The most values that the sequence has written and that are live at once. */
function dirtyPressure({ sequence }: LocalProblem): number {
  const dirty = new Set<number>();
  let most = 0;
  for (const { writes, ends } of sequence.steps) {
    for (const value of writes) dirty.add(value);
    most = Math.max(most, dirty.size);
    for (const value of ends) dirty.delete(value);
  }
  return most;
}

export function chooseEvictions(problem: LocalProblem, { options, budget, notes }: AllocationContext): Evictions {
  const { policy, length, pressure, nodes } = options;
  if (problem.excess.every((excess) => excess === 0)) return new Uint8Array(problem.gaps.length);
  if (policy === "clean-first") return cleanFirst(problem, budget);
  if (policy === "optimal") {
    const { out, proven } = optimum(problem, Number(nodes), budget);
    if (!proven) notes.add(`a block's optimum is not proven after ${nodes} nodes`);
    return out;
  }
  const mixesW =
    policy === "mix" && problem.excess.length <= Number(length) && dirtyPressure(problem) > Number(pressure);
  return policy === "w" || mixesW ? algorithmW(problem, budget) : furthestFirst(problem, budget);
}

function* problemsOf(context: AllocationContext): Generator<[block: BasicBlock, registerClass: number, LocalProblem]> {
  const { values, blocks } = context.input;
  for (const registerClass of new Set(values.map((value) => value.registerClass))) {
    for (const block of blocks) {
      const sequence = sequenceOf(context, [block], registerClass);
      if (sequence.steps.length > 0) yield [block, registerClass, localProblem(sequence, context.budget)];
    }
  }
}

/**
 * The loads and stores of the paper's model, weighted by frequency, under resolved options of `local`. `proven` is
 * false if the search reached its cap. The paper's figures also count each instruction as 1.
 */
export function localModelCost(context: AllocationContext): { cost: number; proven: boolean } {
  let cost = 0;
  for (const [block, , problem] of problemsOf(context))
    cost += block.frequency * costOf(problem, chooseEvictions(problem, context));
  return { cost, proven: context.notes.size === 0 };
}

export const local: Allocator = {
  name: "local",
  description: "Allocates each block on its own, with empty registers at its borders, by a heuristic or exactly",
  source: 'Liberatore, Farach-Colton and Kremer, "Evaluation of Algorithms for Local Register Allocation", 1999',
  complexity:
    "O(n k) for furthest first and clean first; one minimum-cost flow a block for W, and one a node for the optimum",
  options: {
    policy: {
      description:
        "Evict the furthest next use, or clean values first; solve one flow (w); choose between furthest first and w (mix); or search",
      default: "mix",
      choices: ["furthest-first", "clean-first", "w", "mix", "optimal"],
    },
    length: { description: "mix uses w only on blocks of at most this many steps", default: 1500, least: 0 },
    pressure: {
      description: "mix uses w only where more than this many dirty values are live",
      default: 150,
      least: 0,
    },
    nodes: {
      description: "The cap on the search's nodes in a block, past which its result is not proven",
      default: 2000,
      least: 1,
    },
  },
  allocate: withContext((context) => {
    const assigner = new SegmentAssigner(context);
    for (const [block, registerClass, problem] of problemsOf(context)) {
      const segments = segmentsOf(problem, chooseEvictions(problem, context));
      const [start, end] = [startOfBlock(block), endOfBlock(block)];
      assigner.assign({ registerClass, steps: problem.sequence.steps, segments, start, end });
    }
    return complete(context, assigner.finish(), { linger: false, emptyBorders: true });
  }),
};
