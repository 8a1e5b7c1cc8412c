/** Checks one allocator on each of a program's functions, and sums its costs as `compare` does. */

import type { Machine } from "../../../jit/machine/machine.ts";
import { Budget } from "../../../jit/support/budget.ts";
import { sums } from "../../aggregate.ts";
import type { AllocatorEntry } from "../../compare/allocator-entries.ts";
import { qualityOf } from "../../compare/figures.ts";
import { TRAFFIC } from "../../compare/results.ts";
import { allocateAndCheck } from "../../inspect/checked-allocation.ts";
import type { WorkloadFunction } from "../../workload.ts";
import type { RankedAllocator } from "../protocol.ts";
import { describeCrash } from "./user-allocator.ts";

export function measureAllocator(
  entry: AllocatorEntry,
  functions: readonly WorkloadFunction[],
  machine: Machine,
): RankedAllocator {
  const identity = { name: entry.label, isUsers: entry.isUsers === true };
  const measured: NonNullable<RankedAllocator["figures"]>[] = [];
  const notes: string[] = [];
  for (const fn of functions) {
    const method = fn.graph.name;
    try {
      const budget = new Budget();
      const checked = allocateAndCheck(fn.graph, { ...entry, machine, budget });
      const [error] = checked.errors;
      if (error !== undefined)
        return { ...identity, notes, failure: { kind: "wrong", method, message: error.message } };
      measured.push({ ...qualityOf(checked, fn), workUnits: budget.spent });
      notes.push(...(checked.allocation.notes ?? []).map((note) => `in ${method}: ${note}`));
    } catch (error) {
      return { ...identity, notes, failure: { kind: "crashed", method, message: describeCrash(error) } };
    }
  }
  return { ...identity, notes, figures: sums([...TRAFFIC, "workUnits"], measured) };
}
