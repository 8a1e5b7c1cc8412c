/**
 * Spilling by expected distance, after Neil Burroughs, "Register Allocation and Spilling Using the Expected Distance
 * Heuristic" (2016). It carries Belady's rule over to flow graphs: the value to evict is the one whose next use is
 * furthest away, on average over the paths that have one, with the profile's branch probabilities. Blocks are allocated
 * until the values that they leave in registers settle. Minimum cuts then move the loads on edges forward and the
 * stores backward, and recoloring removes moves.
 *
 * Departures from the thesis:
 * - The input is SSA. Distances and loads pass through a phi from an input that ends there, but a store stays after
 *   the phi. A frame state does not count as a use, and only constants are rematerialized.
 * - The distance equations are solved by elimination, not iteration, and cuts by maximum flow. The thesis allows that
 *   in place of its contraction rules, two of which can miss the minimum.
 * - Completion fits the operands and makes a load between joins as late as it can. Stores are placed after that.
 * - Recoloring tries all its forced merges before it returns to the easy ones, not only the first that succeeds.
 *   At its end, it recolors where two remaining moves would exchange their registers.
 * - The dead-edge estimator and the reviving of spilled segments, which gained little in the thesis, are left out.
 */

import { NEVER } from "../../analysis/liveness.ts";
import { narrow } from "../../analysis/register-mask.ts";
import type { Allocator } from "../../contract.ts";
import type { StorePlacement } from "../../spill/complete-assignment.ts";
import { SegmentTable } from "../../spill/segment-table.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";
import { Preferences } from "../scan-family/preferences.ts";
import { allocateBlocks } from "./allocate-blocks.ts";
import type { WalkContext } from "./block-walk.ts";
import { Distances } from "./distances.ts";
import { placeLoads, placeStores } from "./placement.ts";
import { recolor } from "./recolor.ts";

export function walkContext(context: AllocationContext): WalkContext {
  const { liveness, budget, options, isConstant } = context;
  const distances = new Distances(liveness, options.distance === "nearest" ? "nearest" : "expected", budget);
  const forbidden = forbiddenRegisters(context);
  const preferences = new Preferences(context);
  const multiplier = Number(options.multiplier);
  return {
    ...context,
    preferences,
    distance: (block, id, value) => distances.from(block, id, value) * (isConstant(value) ? multiplier : 1),
    choose: (value, free) => preferences.choose(value, narrow(free, ~forbidden[value]), NEVER),
  };
}

export const expectedDistance: Allocator = {
  name: "expected-distance",
  description: "Evicts the value whose next use is furthest away on average, and places spill code by minimum cuts",
  source: 'Burroughs, "Register Allocation and Spilling Using the Expected Distance Heuristic", 2016',
  complexity: "O(n k + l d) for l live-out values in loops d deep, and O(n³) at worst for each cut and for recoloring",
  options: {
    distance: {
      description: "The mean distance to the next use under the profile, or Braun and Hack's distance to the nearest",
      default: "expected",
      choices: ["expected", "nearest"],
    },
    multiplier: {
      description: "How many times further away the uses of a constant seem",
      default: 1_000_000,
      least: 1,
    },
    placement: {
      description: "Move loads and stores to minimum cuts, or leave them where the blocks needed them",
      default: "min-cut",
      choices: ["min-cut", "none"],
    },
    recolor: { description: "Coalesce moves by recoloring", default: true },
    passes: { description: "How often a block may be allocated", default: 32, least: 1 },
  },
  allocate: withContext((context) => {
    const { input, liveness, budget, options } = context;
    const cuts = options.placement === "min-cut";
    const blocks = allocateBlocks(walkContext(context));
    const placed = cuts ? placeLoads(blocks, liveness, budget) : blocks;
    const plan = { ...placed, segments: placed.segments.filter(({ isEmpty }) => !isEmpty) };
    if (options.recolor) recolor(plan, context);
    const table = new SegmentTable(input.values.length);
    for (const { value, first, last, register } of plan.segments) table.add(value, first, last + 1, register);
    const stores: StorePlacement = (value, asked) => (cuts ? placeStores(liveness, value, asked, budget) : asked);
    return complete(context, table.finish(), { stores });
  }),
};
