/**
 * Greedy allocation in the manner of LLVM, as Shin and Sung describe it in "Hybrid Register Allocation with Spill Cost
 * and Pattern Guided Optimization" (about 2021). Values are coalesced into variables, whose live ranges wait in a
 * queue, longest first. A range takes a free register, or evicts lighter ranges, or waits for all others and is then
 * split: around a region of the graph, by blocks, or within its block. The parts, called children, join the queue.
 * A region covers only places where the register is free, so a range that is blocked everywhere is split by blocks.
 *
 * Departures from LLVM:
 * - A region is an exact minimum cut, where LLVM lets a Hopfield network settle. One split serves one register.
 * - A range's length, by which its weight is divided, counts each instruction by its frequency. Ranges that have
 *   waited are split from the heaviest.
 * - A variable that crosses calls is split around them at once if that loses little.
 * - No copy is inserted at a split, and there is no last-chance recoloring: completion joins the children, and finds a
 *   register for an operand that got none.
 */

import type { Allocator } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { repairHints } from "./hint-repair.ts";
import { RangeAllocator, type Splitting } from "./range-allocator.ts";
import { Ranges } from "./ranges.ts";

export function assignGreedily(context: AllocationContext, splitting?: Splitting): SplitAssignment {
  const allocator = new RangeAllocator(new Ranges(context), splitting);
  while (allocator.step());
  repairHints(allocator);
  return allocator.ranges.assignment();
}

export const greedy: Allocator = {
  name: "greedy",
  description: "Assigns long live ranges first, lets heavier ones evict them, and splits what is left around regions",
  source:
    'LLVM\'s allocator, as in Shin and Sung, "Hybrid Register Allocation with Spill Cost and Pattern Guided Optimization", about 2021',
  complexity: "O(k l) for each turn of a range of length l, and k minimum cuts over its blocks for a region split",
  options: {
    split: {
      description: "The widest split that is tried: around a region, by blocks, or none but a spill everywhere",
      default: "region",
      choices: ["region", "block", "none"] satisfies Splitting[],
    },
  },
  allocate: withContext((context) => complete(context, assignGreedily(context, context.options.split as Splitting))),
};
