/**
 * Linear scan with backtracking, after Alkis Evlogimenos, "Improvements to Linear Scan Register Allocation" (2004).
 * Intervals have holes, and the two sides of a move are joined if they do not overlap. When no register is free, the
 * lighter of the current interval and the holders of the lightest register is spilled: it shrinks to a tiny range
 * around each operand that cannot be read from memory, and is queued again. The scan then undoes all assignments since
 * the start of the earliest victim. So spill code gets registers like any other, and none is reserved.
 *
 * Departures from the paper:
 * - It does not define weights. Ours are spill costs.
 * - Its moves are our phi inputs, copies and tied operands. A value is not joined to a fixed register but prefers it.
 * - Where one register cannot serve all the references of a spilled interval, each gets its own, which the paper
 *   proposes. Completion finds a register for a reference that fixed operands leave none.
 * - Backtracking is quadratic at worst, so it ends, with a note, once `patience` is used up.
 */

import type { Location } from "../../../machine/location.ts";
import { groupBy, sumOf } from "../../../support/collections.ts";
import { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import { computeLiveness } from "../../analysis/liveness.ts";
import { instructionAt } from "../../analysis/positions.ts";
import type { Allocator } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, createContext } from "../allocation-context.ts";
import { buildCandidates, Rank } from "./candidate.ts";
import { withoutMemoryOperands } from "./references.ts";
import { BacktrackingWalk } from "./walk.ts";

export function scanWithBacktracking(context: AllocationContext): BacktrackingWalk[] {
  const { input, machine, budget, classOf } = context;
  const candidates = groupBy(buildCandidates(context), ({ segments }) => classOf(segments[0].value));
  const fixed = new FixedIntervals(input, budget);
  return machine.classes.map((_, index) => new BacktrackingWalk(index, candidates.get(index) ?? [], fixed, context));
}

function assignmentOf({ input }: AllocationContext, walks: readonly BacktrackingWalk[]): SplitAssignment {
  const { length } = input.values;
  const forLife = new Int32Array(length).fill(SPILLED);
  const atReference = new Map<number, Location>();
  for (const { rank, segments, register } of walks.flatMap(({ handled }) => handled)) {
    for (const { value, from } of register === SPILLED ? [] : segments) {
      if (rank === Rank.whole) forLife[value] = register;
      else atReference.set(instructionAt(from) * length + value, register);
    }
  }
  return (value, instruction) =>
    forLife[value] !== SPILLED ? forLife[value] : (atReference.get(instruction * length + value) ?? SPILLED);
}

export const backtrackingScan: Allocator = {
  name: "backtracking-scan",
  description: "Linear scan with holes and coalescing that spills by weight and backtracks to place spill code",
  source: 'Evlogimenos, "Improvements to Linear Scan Register Allocation", 2004',
  complexity: "O(p n (a + log n)), for a patience p and a intervals active or in a hole at once",
  options: {
    join: { description: "Coalesce moves before the scan", default: true },
    fold: { description: "Read spilled values as memory operands where the machine can", default: true },
    references: {
      description: "Give the references of a spilled interval one register, or each its own",
      default: "shared",
      choices: ["shared", "separate"],
    },
    patience: { description: "How many assignments backtracking may undo for each interval", default: 100, least: 0 },
  },
  allocate(input, machine, budget, options) {
    const liveness = computeLiveness(options.fold ? input : withoutMemoryOperands(input), budget);
    const context = createContext(liveness, machine, budget, options);
    const walks = scanWithBacktracking(context);
    const skipped = sumOf(walks, (walk) => walk.skippedRollbacks);
    if (skipped > 0) context.notes.add(`ran out of patience, and made ${skipped} evictions without backtracking`);
    return complete(context, assignmentOf(context, walks));
  },
};
