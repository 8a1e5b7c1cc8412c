/**
 * The baseline: every value lives in a slot, and is in a register only for an instruction that needs it there. This is
 * the naive allocator of Sagonas and Stenman's comparison, and the first thing to try on a miscompile.
 */

import { computeLiveness } from "../../analysis/liveness.ts";
import type { Allocator } from "../../contract.ts";
import { completeSplitAssignment, SPILLED } from "../../spill/complete-assignment.ts";

export const spillAll: Allocator = {
  name: "spill-all",
  description: "Keeps every value in a stack slot: the ceiling for spill cost",
  source: 'Sagonas and Stenman, "Experimental Evaluation and Improvements to Linear Scan Register Allocation", 2003',
  complexity: "O(n)",
  allocate: (input, machine, budget) =>
    completeSplitAssignment(computeLiveness(input, budget), machine, budget, () => SPILLED, { linger: false }),
};
