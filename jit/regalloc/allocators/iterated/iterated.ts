/**
 * Iterated register coalescing, after George and Appel, "Iterated Register Coalescing" (1996). Coalescing is
 * conservative and alternates with simplification, which lowers degrees and so lets more moves pass the tests of Briggs
 * and George. Coloring is optimistic. After a spill the merges are forgotten and the graph is built again.
 *
 * Departures from the paper:
 * - Its nodes are the variables of a program that is not in SSA, so ours are phi webs, unless `phis` says otherwise.
 * - Moves are tried by weight, and select is biased toward those that were frozen.
 * - George's rule may serve any move, as in Appel's textbook, and calls are treated as `caller-save` says.
 * - Spill costs follow Chaitin's local rules, and spill temporaries are never coalesced.
 */

import type { Allocator } from "../../contract.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { coalesceIteratively } from "../coloring-family/graph/iterated-coalescing.ts";
import { selectColors } from "../coloring-family/graph/select.ts";
import type { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { findLiveRanges } from "../coloring-family/live-ranges.ts";
import { assignByColoring, CALLER_SAVE_OPTION } from "../coloring-family/spill-rounds.ts";

function colorIteratively(work: WorkingGraph, { options }: AllocationContext): Int32Array {
  coalesceIteratively(work, options.george === "all");
  return selectColors(work);
}

export const iterated: Allocator = {
  name: "iterated",
  description: "Graph coloring in which conservative coalescing alternates with simplification",
  source: 'George and Appel, "Iterated Register Coalescing", 1996',
  complexity: "O(r (e + m d + v log v)) for e interferences, m tests of moves, degree d and r rounds of spilling",
  options: {
    phis: {
      description: "Whether the values that phis connect start as one node, or their moves must pass the tests too",
      default: "webs",
      choices: ["webs", "moves"],
    },
    george: {
      description: "The moves that George's rule serves: all, or as in the paper those to and from machine registers",
      default: "all",
      choices: ["all", "registers"],
    },
    ...CALLER_SAVE_OPTION,
  },
  allocate: withContext((context) => {
    const ranges = findLiveRanges(context, context.options.phis === "webs" ? "phis" : "none");
    return complete(context, assignByColoring(ranges, colorIteratively));
  }),
};
