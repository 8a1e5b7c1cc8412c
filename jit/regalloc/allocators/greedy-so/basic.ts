/** LLVM's basic allocator: from the heaviest, a range takes a register, spills lighter ranges, or is spilled. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import type { LiveRange } from "../greedy/live-range.ts";
import type { RangeAllocator } from "../greedy/range-allocator.ts";

/** Ranges that have a register keep it unless a heavier one needs it. */
export function finishBasic(allocator: RangeAllocator, pending: readonly LiveRange[]): void {
  const { matrix, choice } = allocator;
  const queue = new PriorityQueue<LiveRange>();
  const enqueue = (ranges: readonly LiveRange[]): void => {
    for (const range of ranges) queue.push(range, -range.weight);
  };
  const spillLighter = (range: LiveRange): Location => {
    for (const register of choice.registersFor(range)) {
      const victims = matrix.conflicts(range, register, (other) => other.weight < range.weight);
      if (victims === undefined) continue;
      for (const victim of victims) {
        matrix.unassign(victim);
        enqueue(allocator.spill(victim));
      }
      return register;
    }
    return NOWHERE;
  };
  enqueue(pending);
  while (queue.size > 0) {
    const range = queue.pop();
    const register = allocator.findRegister(range, () => spillLighter(range));
    if (register === NOWHERE) enqueue(allocator.spill(range));
    else allocator.assign(range, register);
  }
}
