/**
 * Tree-scan: spill first, then assign (Bouchez, "A Study of Spilling and Coalescing in Register Allocation as Two
 * Separate Phases", 2009; Colombet and others, "Graph-Coloring and Treescan Register Allocation Using Repairing", 2011).
 *
 * In strict SSA a live range is a subtree of the dominator tree. So once the register pressure is nowhere above the
 * number of registers, a walk down that tree can give each definition any free register and never gets stuck. With two
 * registers:
 *
 *   input             after spilling     after assignment
 *   a = load          a = load           r0 = load
 *   b = load          b = load           r1 = load
 *                     spill a            slot0 = r0
 *   c = load          c = load           r0 = load
 *   d = add b, c      d = add b, c       r0 = add r1, r0
 *                     reload a           r1 = slot0
 *   return a, d       return a, d        return r1, r0
 *
 *   assign/plain-scan.ts   the walk alone, which finishes most functions on WebAssembly; start reading here
 *   assign/caller-saves.ts saves and restores around calls for that walk
 *   spill/everywhere.ts    a quick spiller for that walk, where a large function has few values too many
 *   spill/spill.ts         lowers the pressure, and gives a plan (plan.ts)
 *   assign/assign.ts       the walk that follows a plan and meets the constraints of operands
 *
 * We depart from the papers in that a value has no one register: a reload or a repair may leave it in another, and the
 * edges into joins reconcile that. So the function is never rewritten, and needs no SSA reconstruction.
 */

import { computeLiveness } from "../../analysis/liveness.ts";
import type { Allocator } from "../../contract.ts";
import { assignRegisters } from "./assign/assign.ts";
import { tryPlainScan } from "./assign/plain-scan.ts";
import { Context } from "./context.ts";
import { planSpills } from "./spill/spill.ts";

export const treeScan: Allocator = {
  name: "tree-scan",
  description: "Spills by furthest next use, then assigns registers in one biased scan of the dominator tree",
  source: "Bouchez, A Study of Spilling and Coalescing in Register Allocation as Two Separate Phases, 2009",
  complexity: "O(n k)",
  allocate(input, machine, budget) {
    const context = new Context(computeLiveness(input, budget), machine, budget);
    return tryPlainScan(context) ?? assignRegisters(context, planSpills(context));
  },
};
