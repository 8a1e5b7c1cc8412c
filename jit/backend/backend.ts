/** The back end's steps in order: passes, selection, allocation, passes, stack maps. Each can be run on its own. */

import { copyGraph } from "../ir/copy.ts";
import type { Graph } from "../ir/graph.ts";
import { validateGraph } from "../ir/validate.ts";
import type { Machine } from "../machine/machine.ts";
import { resolveOptions } from "../regalloc/allocators/allocator-spec.ts";
import { AllocationError, assertAllocation, checkLocally } from "../regalloc/checker/checker.ts";
import type { Allocation, AllocationInput, Allocator, AllocatorOptions, SpillHints } from "../regalloc/contract.ts";
import { Budget } from "../support/budget.ts";
import type { AllocatedFunction, MachineFunction } from "./allocated.ts";
import type { AllocationPass, PlacedFunction } from "./passes/pass.ts";
import { selectInstructions } from "./select/select.ts";
import { computeStackMaps } from "./stack-maps.ts";

export interface AllocatorSettings {
  readonly machine: Machine;
  readonly allocator: Allocator;
  /** Those left out take their defaults. One that the allocator does not take is an `OptionError`. */
  readonly options?: AllocatorOptions;
  readonly budget?: Budget;
}

export interface BackendOptions extends AllocatorSettings {
  /** Those of each stage run in this order. */
  readonly passes?: readonly AllocationPass[];
  /** Throws an `AllocationError` if the allocation is wrong. The check is not charged to the budget's units. */
  readonly verify?: boolean;
  /** Asked only for an allocator that follows hints. */
  readonly hintsFor?: (fn: MachineFunction) => SpillHints;
}

type PassSettings = Pick<BackendOptions, "machine" | "passes" | "budget" | "verify">;

/** Runs a check of what the pass left, and names the pass if it fails. */
function verifyAfter({ name }: AllocationPass, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (error instanceof Error) error.message = `after the pass ${name}: ${error.message}`;
    throw error;
  }
}

/** Gives a changed copy of the graph, or the graph itself if no pass comes before allocation. */
export function runPassesBefore(graph: Graph, settings: PassSettings): Graph {
  const { machine, passes = [], budget = new Budget(), verify } = settings;
  let result = graph;
  for (const pass of passes) {
    if (pass.stage !== "before") continue;
    if (result === graph) {
      budget.charge(graph.nodeCount);
      result = copyGraph(graph);
    }
    pass.run(result, machine, budget);
    if (verify) verifyAfter(pass, () => validateGraph(result, { lowered: true }));
  }
  return result;
}

/** Changes neither argument. The allocation that it gives belongs to the `fn` that it gives, which may be another. */
export function runPassesAfter(fn: MachineFunction, allocation: Allocation, settings: PassSettings): PlacedFunction {
  const { machine, passes = [], budget = new Budget(), verify } = settings;
  let placed: PlacedFunction = { fn, allocation };
  const after = passes.filter((pass) => pass.stage === "after");
  // A pass trusts what it is given, and might hide the allocator's mistake or be blamed for it.
  if (verify && after.length > 0) assertAllocation(fn, machine, allocation);
  for (const pass of after) {
    placed = pass.run(placed, machine, budget);
    if (verify) verifyAfter(pass, () => assertAllocation(placed.fn, machine, placed.allocation));
  }
  return placed;
}

/** The result is not checked: `checkAllocation` does that. */
export function runAllocator(input: AllocationInput, settings: AllocatorSettings): Allocation {
  const { machine, allocator, options, budget = new Budget() } = settings;
  return allocator.allocate(input, machine, budget, resolveOptions(allocator, options));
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
  const { machine, budget = new Budget() } = settings;
  const selected = selectInstructions(runPassesBefore(graph, settings), machine, budget);
  const spillHints = settings.allocator.followsHints ? settings.hintsFor?.(selected) : undefined;
  const input = spillHints === undefined ? selected : { ...selected, spillHints };
  const { fn, allocation } = runPassesAfter(selected, runAllocator(input, settings), settings);
  return completeAllocation(fn, allocation, settings);
}
