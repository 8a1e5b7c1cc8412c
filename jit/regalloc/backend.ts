/** The back end's steps in order: select, allocate, derive stack maps, check. Each can be run on its own. */

import { Budget } from "../ir/budget.ts";
import type { Graph } from "../ir/graph.ts";
import type { AllocatedFunction, MachineFunction } from "./allocated.ts";
import { AllocationError, assertAllocation, checkLocally } from "./checker.ts";
import type { Allocation, AllocationInput, Allocator, AllocatorOptions } from "./contract.ts";
import type { Machine } from "./machine.ts";
import { selectInstructions } from "./select.ts";
import { computeStackMaps } from "./stack-maps.ts";

export interface BackendOptions {
  readonly machine: Machine;
  readonly allocator: Allocator;
  /** Those left out take their defaults. */
  readonly options?: AllocatorOptions;
  readonly budget?: Budget;
  /** Throws an `AllocationError` if the allocation is wrong. The check is not charged to the budget's units. */
  readonly verify?: boolean;
}

export function runAllocator(input: AllocationInput, settings: BackendOptions): Allocation {
  const { machine, allocator, options, budget = new Budget() } = settings;
  const defaults = Object.entries(allocator.options ?? {}).map(([name, spec]) => [name, spec.default] as const);
  return allocator.allocate(input, machine, budget, { ...Object.fromEntries(defaults), ...options });
}

/** Derives the stack maps, and checks them with the allocation if asked to. */
export function completeAllocation(
  fn: MachineFunction,
  allocation: Allocation,
  { machine, budget, verify }: Pick<BackendOptions, "machine" | "budget" | "verify">,
): AllocatedFunction {
  // Stack maps cannot be derived from a malformed result.
  const errors = verify ? checkLocally(fn, machine, allocation) : [];
  if (errors.length > 0) throw new AllocationError(fn.name, errors);
  const stackMaps = computeStackMaps(fn, allocation, budget);
  if (verify) assertAllocation(fn, machine, allocation, stackMaps);
  return { fn, machine, allocation, stackMaps };
}

export function allocateGraph(graph: Graph, settings: BackendOptions): AllocatedFunction {
  const fn = selectInstructions(graph, settings.machine, settings.budget ?? new Budget());
  return completeAllocation(fn, runAllocator(fn, settings), settings);
}
