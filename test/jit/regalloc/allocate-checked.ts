import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { assertAllocation } from "../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../jit/regalloc/cost.ts";
import { Budget } from "../../../jit/support/budget.ts";

/** The weighted traffic and the notes of an allocation that has passed the checker. */
export function allocateChecked(allocator, input, machine, options = {}, budget = new Budget()) {
  const allocation = allocator.allocate(input, machine, budget, resolveOptions(allocator, options));
  assertAllocation(input, machine, allocation);
  return { ...measureCost(input, machine, allocation).weighted, notes: allocation.notes ?? [], allocation };
}
