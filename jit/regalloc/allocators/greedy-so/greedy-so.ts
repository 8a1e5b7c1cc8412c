/**
 * Greedy-SO, after Yongwon Shin and Hyojin Sung, "Hybrid Register Allocation with Spill Cost and Pattern Guided
 * Optimization" (about 2021). Greedy allocation runs while its spill cost is tracked. If the cost ends well above its
 * minimum, then splitting did harm: greedy is replayed up to the minimum, and an allocator that never splits finishes.
 * A filter first excludes the functions whose loops are too small to show a gain.
 *
 * Departures from the paper, and where it is silent:
 * - The cost is sampled after each range is handled, since the replay can stop nowhere else. Frequencies are per call.
 * - Splits insert no copies here, so the cost counts the loads and stores at the ends of the children.
 * - A loop is small by its whole body.
 * - PBQP inherits the splits and spills, and chooses anew for the ranges that have a register. It has no edges for
 *   moves.
 */

import type { Allocator, AllocatorOptions } from "../../contract.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { assignGreedily } from "../greedy/greedy.ts";
import { repairHints } from "../greedy/hint-repair.ts";
import { RangeAllocator } from "../greedy/range-allocator.ts";
import { Ranges } from "../greedy/ranges.ts";
import { finishBasic } from "./basic.ts";
import { CostTracker, exceedsBands } from "./cost-tracker.ts";
import { isExcluded } from "./pattern-filter.ts";
import { finishPbqp } from "./pbqp-rounds.ts";

export function runTracked(context: AllocationContext): { allocator: RangeAllocator; tracker: CostTracker } {
  const ranges = new Ranges(context);
  const tracker = new CostTracker(ranges);
  const allocator = new RangeAllocator(ranges, "region", tracker);
  while (allocator.step()) tracker.sample();
  return { allocator, tracker };
}

function isTriggered({ total, minimum, hasRisen }: CostTracker, { threshold }: AllocatorOptions): boolean {
  if (!hasRisen) return false;
  return threshold === "bands" ? exceedsBands(total, minimum) : minimum < total * (1 - Number(threshold));
}

/** Replays greedy for this many ranges, and lets the fallback allocator finish. */
function goBack(context: AllocationContext, checkpoint: number): RangeAllocator {
  const { fallback, overlaps } = context.options;
  const allocator = new RangeAllocator(new Ranges(context));
  for (let dequeues = 0; dequeues < checkpoint; dequeues++) allocator.step();
  const pending = allocator.takePending();
  const left = fallback === "pbqp" ? finishPbqp(allocator, pending, Number(overlaps)) : pending;
  finishBasic(allocator, left);
  if (fallback === "basic" || left.length === 0) context.notes.add(`${fallback} took over at the least spill cost`);
  else context.notes.add(`basic took over at the least spill cost, past pbqp's cap of ${overlaps} overlaps`);
  return allocator;
}

export const greedySo: Allocator = {
  name: "greedy-so",
  description: "Greedy, which goes back to its least spill cost and stops splitting if the splits did harm",
  source: 'Shin and Sung, "Hybrid Register Allocation with Spill Cost and Pattern Guided Optimization", about 2021',
  complexity: "Greedy's, twice if it goes back; then O(k e + k³ v) for each round of PBQP on e overlaps",
  options: {
    filter: { description: "Leave functions with small loops or none to plain greedy", default: true },
    threshold: {
      description:
        "The share of the final cost by which the least must be lower; bands is 0.1 from a cost of 100 and 0.2 from 50",
      default: "bands",
      choices: ["bands", "0", "0.1", "0.2"],
    },
    fallback: { description: "The allocator that finishes", default: "pbqp", choices: ["pbqp", "basic"] },
    overlaps: {
      description: "The cap on PBQP's overlapping pairs, past which basic finishes",
      default: 500_000,
      least: 0,
    },
  },
  notesWhenTriggered: true,
  allocate: withContext((context) => {
    if (context.options.filter && isExcluded(context)) return complete(context, assignGreedily(context));
    const { allocator: first, tracker } = runTracked(context);
    const allocator = isTriggered(tracker, context.options) ? goBack(context, tracker.checkpoint) : first;
    repairHints(allocator);
    return complete(context, allocator.ranges.assignment());
  }),
};
