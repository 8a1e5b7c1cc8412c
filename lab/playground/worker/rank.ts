/** Checks one allocator on each of a program's functions, and sums its costs as `compare` does. */

import type { Machine } from "../../../jit/machine/machine.ts";
import { Budget } from "../../../jit/support/budget.ts";
import type { AllocatorEntry } from "../../compare/allocator-entries.ts";
import { qualityOf } from "../../compare/figures.ts";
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
  const figures = { spills: 0, reloads: 0, moves: 0, calleeSaves: 0, cost: 0, workUnits: 0 };
  const notes: string[] = [];
  for (const fn of functions) {
    const method = fn.graph.name;
    try {
      const budget = new Budget();
      const checked = allocateAndCheck(fn.graph, { ...entry, machine, budget });
      const [error] = checked.errors;
      if (error !== undefined)
        return { ...identity, notes, failure: { kind: "wrong", method, message: error.message } };
      const quality = qualityOf(checked, fn);
      for (const name of ["spills", "reloads", "moves", "calleeSaves", "cost"] as const) figures[name] += quality[name];
      figures.workUnits += budget.spent;
      notes.push(...(checked.allocation.notes ?? []).map((note) => `in ${method}: ${note}`));
    } catch (error) {
      return { ...identity, notes, failure: { kind: "crashed", method, message: describeCrash(error) } };
    }
  }
  return { ...identity, notes, figures };
}
