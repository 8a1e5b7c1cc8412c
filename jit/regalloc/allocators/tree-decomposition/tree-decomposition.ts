/**
 * Krause's allocator ("Optimal Register Allocation in Polynomial Time", 2013): dynamic programming over a tree
 * decomposition of the control-flow graph of instructions. Each node of the tree has a table of the assignments of its
 * live variables, with the least cost of each for the code below. The result is the best assignment of one location to
 * each variable under the costs of problem.ts, unless a table had to be cut to the cap.
 *
 * Where we depart from the paper:
 * - The decomposition comes from eliminating by least degree, not from Thorup's method.
 * - A variable enters a table only when an instruction that is forgotten needs it, so a join matches two tables on the
 *   variables that they share.
 * - What a location costs a variable on its own is charged when the variable enters, so that cutting can see it.
 * - Assignments that differ only by interchangeable registers share one entry; see symmetry.ts.
 * - The paper leaves open how cut tables are kept compatible. We always keep the entry that agrees with a greedy seed,
 *   and drop those that already cost more than the whole seed, which loses no proof.
 * - The cost model charges a load for each use of a spilled variable, but completion may serve several uses from one.
 *   So the seed is completed too, and is kept if it then costs less.
 */

import { type Location, registerLocation } from "../../../machine/location.ts";
import { buildInterference } from "../../analysis/interference.ts";
import type { Allocation, Allocator } from "../../contract.ts";
import { measureCost } from "../../cost.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { mergeValues } from "../coloring-family/live-ranges.ts";
import { decompose } from "./decompose.ts";
import { ProblemBuilder } from "./problem.ts";
import { type Caps, findBestAssignment, type SearchResult } from "./search.ts";

/** By value, a register or `SPILLED`: in the greedy seed, and in the best assignment that the search found. */
export function searchAssignments(context: AllocationContext, caps: Caps): SearchResult {
  const { input, liveness, budget } = context;
  const graph = buildInterference(liveness, budget);
  const webs = { ...context, graph, webOf: mergeValues(context, "phis", graph) };
  const tree = decompose(input, budget);
  const seed = new Int32Array(input.values.length).fill(SPILLED);
  const best = seed.slice();
  let proven = true;
  for (const registerClass of new Set(input.values.map((value) => value.registerClass))) {
    const problem = new ProblemBuilder(webs, registerClass).build();
    const result = findBestAssignment(problem, tree, caps, budget);
    const locationOf = (choice: number): Location =>
      choice === problem.memory ? SPILLED : registerLocation(registerClass, choice);
    proven &&= result.proven;
    problem.variableOf.forEach((variable, value) => {
      if (variable < 0) return;
      seed[value] = locationOf(result.seed[variable]);
      best[value] = locationOf(result.best[variable]);
    });
  }
  return { seed, best, proven };
}

export const treeDecomposition: Allocator = {
  name: "tree-decomposition",
  description: "One location for each variable, by dynamic programming over a tree decomposition of the control flow",
  source: 'Krause, "Optimal Register Allocation in Polynomial Time", 2013',
  complexity: "O(n m^(2 (w + 1) k)) for m live values and tree-width w; O(n m c (k + c)) with a cap of c",
  options: {
    assignments: {
      description: "The most assignments in the table of one node; past it the costliest are dropped",
      default: 24,
      least: 1,
    },
    proof: {
      description:
        "If tables were cut, a second run tries for a proof with whole tables. Its cap is this number divided by that of the instructions",
      default: 2_000_000,
      least: 0,
    },
  },
  allocate: withContext((context) => {
    const { input, machine, options, notes } = context;
    const cut = Number(options.assignments);
    const proof = Math.floor(Number(options.proof) / input.instructions.length);
    const { seed, best, proven } = searchAssignments(context, { cut, proof });
    if (!proven) notes.add(`past ${cut} assignments in a table, the result is not proven optimal`);
    const searched = complete(context, best);
    if (best.every((register, value) => register === seed[value])) return searched;
    notes.add("the greedy seed was kept, since its spill code costs less than the model expects");
    const seeded = complete(context, seed);
    const costOf = (allocation: Allocation): number => measureCost(input, machine, allocation).weighted.cost;
    return costOf(seeded) < costOf(searched) ? seeded : searched;
  }),
};
