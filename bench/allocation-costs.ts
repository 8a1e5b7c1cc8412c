/**
 * The cost of each allocator's code against that of the same allocator in another build. Two builds' `compare` cannot
 * tell this, since they differ in what the JIT compiles, in instruction selection and in what the cost counts. So both
 * builds' allocators get this build's inputs, through `spillway/regalloc`, and this build checks and scores the results.
 * With `peerInputs`, each build has selected its own instructions, so the comparison covers the whole back end.
 */

import { selectInstructions } from "../jit/backend/select/select.ts";
import type { Machine } from "../jit/machine/machine.ts";
import { assertAllocation } from "../jit/regalloc/checker/checker.ts";
import type { AllocationInput } from "../jit/regalloc/contract.ts";
import { measureCost, stackArgumentCost } from "../jit/regalloc/cost.ts";
import { Budget } from "../jit/support/budget.ts";
import { sum } from "../lab/aggregate.ts";
import { executionsOf } from "../lab/compare/figures.ts";
import type { WorkloadFunction } from "../lab/workload.ts";
import type * as Regalloc from "../regalloc.ts";

export type Build = Pick<typeof Regalloc, "allocators" | "allocatorNamed" | "runAllocator">;

export interface CostSettings {
  readonly own: Build;
  readonly peer: Build;
  /** Names that both builds know. */
  readonly allocators: readonly string[];
  /** Callee saves cost nothing, and the allocators are told so. The first release counted its cost this way. */
  readonly freeSaves?: boolean;
  /** The same functions after the peer's own selection. */
  readonly peerInputs?: readonly AllocationInput[];
}

export interface CostComparison {
  readonly allocator: string;
  readonly peerCost: number;
  readonly cost: number;
}

interface Input {
  readonly fn: AllocationInput;
  readonly executions: Float64Array | undefined;
}

/** Throws an `AllocationError` if either build's allocation is wrong. */
export async function compareCosts(
  functions: readonly WorkloadFunction[],
  selectedFor: Machine,
  { own, peer, allocators, freeSaves, peerInputs }: CostSettings,
): Promise<CostComparison[]> {
  const inputs = functions.map((counted) => {
    const fn = selectInstructions(counted.graph, selectedFor, new Budget());
    return { fn, executions: executionsOf(fn, counted) };
  });
  const inputsOfPeer = peerInputs?.map((fn) => ({ fn, executions: undefined })) ?? inputs;
  // The first release's selection does not mark arguments on the stack, so they count for neither build.
  const uncounted = peerInputs ? sum(inputs.map(({ fn }) => stackArgumentCost(fn, selectedFor))) : 0;
  // After selection has written the clobbers, this field says only that no register needs saving.
  const machine = freeSaves ? { ...selectedFor, clobbersOnlyAtSafepoints: true } : selectedFor;

  async function costIn(build: Build, name: string, given: readonly Input[]): Promise<number> {
    const allocator = build.allocatorNamed(name);
    await allocator.prepare?.();
    const costs = given.map(({ fn, executions }) => {
      const allocation = build.runAllocator(fn, { machine, allocator });
      assertAllocation(fn, machine, allocation);
      return measureCost(fn, machine, allocation, executions).weighted.cost;
    });
    return sum(costs);
  }

  const comparisons: CostComparison[] = [];
  for (const allocator of allocators) {
    const peerCost = await costIn(peer, allocator, inputsOfPeer);
    comparisons.push({ allocator, peerCost, cost: (await costIn(own, allocator, inputs)) - uncounted });
  }
  return comparisons;
}
