/** Allocates and checks like the back end, but keeps a wrong result so that it can be shown. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { type BackendOptions, runAllocator, runPassesAfter, runPassesBefore } from "../../jit/backend/backend.ts";
import { selectInstructions } from "../../jit/backend/select/select.ts";
import { computeStackMaps } from "../../jit/backend/stack-maps.ts";
import type { Graph } from "../../jit/ir/graph.ts";
import { type CheckError, checkAllocation } from "../../jit/regalloc/checker/checker.ts";
import { Budget } from "../../jit/support/budget.ts";
import type { Placement } from "./positions.ts";

export interface Verdict extends Pick<AllocatedFunction, "stackMaps"> {
  /** Empty if the allocation is right. */
  readonly errors: readonly CheckError[];
}

export type CheckedFunction = AllocatedFunction & Verdict;

export function check({ fn, machine, allocation }: Placement): Verdict {
  // Stack maps can be derived only from an allocation that is right without them.
  const errors = checkAllocation(fn, machine, allocation);
  if (errors.length > 0) return { errors, stackMaps: new Map() };
  const stackMaps = computeStackMaps(fn, allocation);
  return { errors: checkAllocation(fn, machine, allocation, stackMaps), stackMaps };
}

/** If the allocator's own result is wrong, no pass runs after it. The budget is charged for allocation alone. */
export function allocateAndCheck(graph: Graph, settings: BackendOptions): CheckedFunction {
  const { machine, passes = [] } = settings;
  const fn = selectInstructions(runPassesBefore(graph, { machine, passes, verify: true }), machine, new Budget());
  const allocated = { fn, machine, allocation: runAllocator(fn, settings) };
  const verdict = check(allocated);
  if (verdict.errors.length > 0 || passes.every(({ stage }) => stage === "before")) return { ...allocated, ...verdict };
  const improved = { ...runPassesAfter(fn, allocated.allocation, { machine, passes }), machine };
  const { errors, stackMaps } = check(improved);
  const blamed = errors.map((error) => ({ ...error, message: `after the passes: ${error.message}` }));
  return { ...improved, stackMaps, errors: blamed };
}
