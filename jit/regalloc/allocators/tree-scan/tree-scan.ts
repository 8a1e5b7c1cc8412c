/**
 * Tree-scan: spill first, then assign (Bouchez, "A Study of Spilling and Coalescing in Register Allocation as Two
 * Separate Phases", 2009; Colombet and others, "Graph-Coloring and Treescan Register Allocation Using Repairing", 2011).
 *
 * In strict SSA a live range is a subtree of the dominator tree, so once no point has more values in registers than
 * there are registers, a walk down that tree can give each definition any free one and never gets stuck. spill.ts
 * brings the pressure down, and assign.ts is the walk.
 *
 * We depart from the papers in that a value has no one register: a reload or a repair may leave it in another, and the
 * edges into joins reconcile that. So the function is never rewritten, and needs no SSA reconstruction.
 */

import { computeLiveness } from "../../analysis/liveness.ts";
import type { Allocator } from "../../contract.ts";
import { assignRegisters } from "./assign.ts";
import { planSpills } from "./spill.ts";
import { Survey } from "./survey.ts";
import { Webs } from "./webs.ts";

export const treeScan: Allocator = {
  name: "tree-scan",
  description: "Spills by furthest next use, then assigns registers in one biased scan of the dominator tree",
  source: "Bouchez, A Study of Spilling and Coalescing in Register Allocation as Two Separate Phases, 2009",
  complexity: "O(n k)",
  allocate(input, machine, budget) {
    const survey = new Survey(computeLiveness(input, budget), machine, budget);
    const webs = new Webs(survey);
    return assignRegisters(survey, webs, planSpills(survey, webs));
  },
};
