import { type Loop, loopContains } from "../../ir/loops.ts";
import { type FlowNode, loopsOf } from "../../regalloc/analysis/flat-function.ts";
import { flatten } from "../../regalloc/analysis/flat-input.ts";
import type { AllocationInput, BasicBlock } from "../../regalloc/contract.ts";
import type { Budget } from "../../support/budget.ts";

/** A natural loop with its surroundings. Edges are split, so entries end in a jump and exits have one predecessor. */
export interface LoopRegion {
  readonly loop: Loop<FlowNode>;
  /** The header first. Those of inner loops are included. */
  readonly blocks: readonly BasicBlock[];
  readonly entries: readonly BasicBlock[];
  readonly exits: readonly BasicBlock[];
  contains(block: BasicBlock): boolean;
}

/** Each loop is followed at once by the loops inside it. */
export function findLoopRegions(input: AllocationInput, budget: Budget): LoopRegion[] {
  if (input.blocks.every(({ loopDepth }) => loopDepth === 0)) return [];
  budget.charge(4 * input.blocks.length);
  const forest = loopsOf(flatten(input));
  return [...forest.loops]
    .sort((a, b) => a.start - b.start)
    .map((loop) => {
      const blocks = forest.order.slice(loop.start, loop.end).map(({ id }) => input.blocks[id]);
      budget.charge(blocks.length);
      const contains = (block: BasicBlock): boolean => loopContains(forest, loop, block);
      const entries = blocks[0].predecessors.filter((from) => !contains(from));
      const exits = blocks.flatMap(({ successors }) => successors.filter((to) => !contains(to)));
      return { loop, blocks, entries, exits, contains };
    });
}
