/**
 * Spill first, then color (Bouchez, "A Study of Spilling and Coalescing in Register Allocation as Two Separate Phases",
 * 2009). The spiller of `tree-scan` brings the pressure down to the register count. The graph of what is left is then
 * sure of a coloring, so the only question is which moves to coalesce, and nothing is spilled or built again.
 *
 * Departures from the thesis:
 * - Values are copied before a constrained instruction, but afterward only those that are in its fixed registers.
 * - It uses only the callee-saved registers that the spiller finds worth saving.
 * - Registers are masks on the nodes, not nodes. So a move to one gets no chordal chain, and under `optimistic` it
 *   waits for the conservative pass.
 * - The clique rule and the biased order of moves are left out.
 * - Moves and spill code come from `completeSplitAssignment`, which places its own stores.
 */

import { NOWHERE } from "../../../machine/location.ts";
import type { Allocator } from "../../contract.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { coalesceConservatively } from "../coloring-family/graph/conservative-coalescing.ts";
import { coalesceIteratively } from "../coloring-family/graph/iterated-coalescing.ts";
import { coalesceOptimistically } from "../coloring-family/graph/optimistic-coalescing.ts";
import { selectColors } from "../coloring-family/graph/select.ts";
import { simplify } from "../coloring-family/graph/simplify.ts";
import { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { Context } from "../tree-scan/context.ts";
import { planSpills } from "../tree-scan/spill/spill.ts";
import { PlanWalk } from "./plan-walk.ts";
import type { VersionGraph } from "./versions.ts";

/** Each coalescer also empties the graph, ready for select. */
const COALESCERS = {
  chordal: (work) => coalesceConservatively(work, "chordal"),
  "brute-force": (work) => coalesceConservatively(work, "brute-force"),
  optimistic: coalesceOptimistically,
  iterated: (work) => coalesceIteratively(work, false),
  none: simplify,
} satisfies Record<string, (work: WorkingGraph) => void>;

export type Coalescer = keyof typeof COALESCERS;

export function spillAndBuild({ liveness, machine, budget }: AllocationContext): VersionGraph {
  const context = new Context(liveness, machine, budget);
  return new PlanWalk(context, planSpills(context)).run();
}

/** By node, a register. */
export function coalesceAndColor(work: WorkingGraph, coalescer: Coalescer, biased: boolean): Int32Array {
  COALESCERS[coalescer](work);
  return selectColors(work, { biased });
}

export const ssaColoring: Allocator = {
  name: "ssa-coloring",
  description: "Spills as tree-scan does, then coalesces and colors a graph that is sure of a coloring",
  source: 'Bouchez, "A Study of Spilling and Coalescing in Register Allocation as Two Separate Phases", 2009',
  complexity: "O(m e) at worst for m moves and e interferences; most tests of a move see only its neighborhood",
  options: {
    coalescer: {
      description:
        "Which moves merge: those that keep the graph greedy-colorable, with a chain of other nodes (chordal) or " +
        "alone (brute-force); all, until the graph blocks (optimistic); those that George and Appel would; or none",
      default: "chordal",
      choices: Object.keys(COALESCERS),
    },
    biased: { description: "Prefers the colors that save the moves that are left", default: true },
  },
  allocate: withContext((context) => {
    const { budget, options, notes } = context;
    const { graph, assignmentOf } = spillAndBuild(context);
    const colors = coalesceAndColor(
      new WorkingGraph(graph, budget),
      options.coalescer as Coalescer,
      options.biased === true,
    );
    if (colors.includes(NOWHERE)) notes.add("spilled again, since the spiller left a value no register");
    // The spiller has chosen the evictions, and a value that stayed on would hold a register that the coloring gave away.
    return complete(context, assignmentOf(colors), { linger: false });
  }),
};
