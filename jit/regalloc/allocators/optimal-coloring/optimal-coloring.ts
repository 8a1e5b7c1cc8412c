/**
 * Optimal graph coloring after Koes and Goldstein, "An Analysis of Graph Coloring Register Allocation" (2006): a
 * Chaitin-style allocator whose coloring step is a 0-1 program. Spill code and rebuilding go on in rounds as in
 * `briggs`, so each coloring is optimal and the allocation need not be.
 *
 * Where we depart from the paper:
 * - It ranks spills above all else by making the other coefficients tiny. We solve twice, for the spills and, in the
 *   round that has none, for the rest. So moves do not break ties between sets of spills.
 * - Moves and preferences weigh as often as they run.
 * - Calls are treated as `caller-save` says, and both programs count the saves and restores around them.
 * - Nodes that are sure of a best color are taken out first, each connected part is solved alone, and edges are
 *   written as cliques. None of these changes the optimum.
 * - A part that is past the cap keeps the colors that `briggs` gives it.
 */

import { NOWHERE } from "../../../machine/location.ts";
import { loadSolver } from "../../../support/solver.ts";
import type { Allocator } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { colorOptimistically } from "../briggs/briggs.ts";
import type { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { allocateByColoring, CALLER_SAVE_OPTION } from "../coloring-family/spill-rounds.ts";
import { assignmentObjective, type Objective, spillObjective } from "./objective.ts";
import { colorPeeled, peel } from "./parts.ts";
import { improvePart } from "./program.ts";

/** Gives, by node, a register or `NOWHERE`, and adds to `notes` where it falls short of a proof. */
export function colorOptimally(work: WorkingGraph, { options, notes }: AllocationContext): Int32Array {
  const { graph, budget } = work;
  const colors = colorOptimistically(work);
  const limits = { variables: Number(options.variables), nodes: Number(options.nodes) };
  const minimize = (objective: Objective, decisions: string): void => {
    const { parts, peeled } = peel(graph, objective, budget);
    for (const part of parts) {
      const outcome = improvePart(graph, objective, part, colors, limits, budget);
      if (outcome === "too large") notes.add(`past ${limits.variables} variables, briggs chose the ${decisions}`);
      if (outcome === "unproven")
        notes.add(`past ${limits.nodes} nodes of search, the ${decisions} are not proven optimal`);
    }
    colorPeeled(graph, objective, peeled, colors);
  };
  if (colors.includes(NOWHERE)) minimize(spillObjective(graph, options["spill-costs"] === true), "spills");
  if (colors.every((color, node) => color !== NOWHERE || graph.nodes.unspillable[node])) {
    minimize(assignmentObjective(graph, colors, options), "registers");
  }
  return colors;
}

export const optimalColoring: Allocator = {
  name: "optimal-coloring",
  description: "Graph coloring whose coloring step is solved exactly, as a 0-1 program",
  source: 'Koes and Goldstein, "An Analysis of Graph Coloring Register Allocation", 2006',
  complexity: "exponential in v, up to its caps",
  options: {
    "spill-costs": { description: "Minimizes the cost of the spilled ranges, not their number", default: true },
    coalescing: { description: "Rewards giving one register to both ends of a move", default: true },
    preferences: { description: "Rewards giving a range the register of its fixed operands", default: true },
    order: { description: "Puts a small cost on callee-saved registers", default: false },
    variables: {
      description: "The most variables in the program of one connected part; briggs colors a larger part",
      default: 1000,
      least: 0,
    },
    nodes: { description: "The most nodes of branch and bound for one program", default: 20, least: 0 },
    ...CALLER_SAVE_OPTION,
  },
  prepare: loadSolver,
  allocate: allocateByColoring("phis", colorOptimally),
};
