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

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { computeLiveness, type Liveness } from "../../analysis/liveness.ts";
import type { Allocator, AllocatorOptions } from "../../contract.ts";
import { completeSplitAssignment } from "../../spill/complete-assignment.ts";
import { assignGreedily } from "../greedy/greedy.ts";
import { repairHints } from "../greedy/hint-repair.ts";
import { RangeAllocator } from "../greedy/range-allocator.ts";
import { Ranges } from "../greedy/ranges.ts";
import { finishBasic } from "./basic.ts";
import { CostTracker, exceedsBands } from "./cost-tracker.ts";
import { isExcluded } from "./pattern-filter.ts";
import { finishPbqp } from "./pbqp-rounds.ts";

export function runTracked(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
): { allocator: RangeAllocator; tracker: CostTracker } {
  const ranges = new Ranges(liveness, machine, budget);
  const tracker = new CostTracker(ranges);
  const allocator = new RangeAllocator(ranges, "region", tracker);
  while (allocator.step()) tracker.sample();
  return { allocator, tracker };
}

function isTriggered({ total, minimum, hasRisen }: CostTracker, { threshold }: AllocatorOptions): boolean {
  if (!hasRisen) return false;
  return threshold === "bands" ? exceedsBands(total, minimum) : minimum < total * (1 - Number(threshold));
}

/** Lets the fallback allocator finish, and gives the note that names it. */
function finish(allocator: RangeAllocator, { fallback, overlaps }: AllocatorOptions): string {
  const pending = allocator.takePending();
  const left = fallback === "pbqp" ? finishPbqp(allocator, pending, Number(overlaps)) : pending;
  finishBasic(allocator, left);
  if (fallback === "basic" || left.length === 0) return `${fallback} took over at the least spill cost`;
  return `basic took over at the least spill cost, past pbqp's cap of ${overlaps} overlaps`;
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
  allocate(input, machine, budget, options) {
    const liveness = computeLiveness(input, budget);
    if (options.filter && isExcluded(input, budget)) {
      return completeSplitAssignment(liveness, machine, budget, assignGreedily(liveness, machine, budget));
    }
    const tracked = runTracked(liveness, machine, budget);
    let { allocator } = tracked;
    const notes: string[] = [];
    if (isTriggered(tracked.tracker, options)) {
      allocator = new RangeAllocator(new Ranges(liveness, machine, budget));
      for (let dequeues = 0; dequeues < tracked.tracker.checkpoint; dequeues++) allocator.step();
      notes.push(finish(allocator, options));
    }
    repairHints(allocator);
    return completeSplitAssignment(liveness, machine, budget, allocator.ranges.assignment(), { notes });
  },
};
