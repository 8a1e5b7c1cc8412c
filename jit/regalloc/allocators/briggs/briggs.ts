/**
 * Optimistic coloring after Briggs, Cooper, Kennedy and Torczon, "Coloring Heuristics for Register Allocation" (1989).
 * It is `chaitin`, except that the node chosen when simplification blocks is only removed. It is spilled if select then
 * finds no color for it, and often there is one, because neighbors share a color or were spilled themselves.
 *
 * Biased coloring is not in that paper. We take it from the Chaitin-Briggs allocator of Cooper, Dasgupta and Eckhardt
 * (2005), with the look-ahead of graph/select.ts. The other departures are those of `chaitin`.
 */

import type { Allocator } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { selectColors } from "../coloring-family/graph/select.ts";
import { simplify, simplifySmallestLast } from "../coloring-family/graph/simplify.ts";
import type { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { allocateByColoring, CALLER_SAVE_OPTION } from "../coloring-family/spill-rounds.ts";

/** The coloring step under the default options, which other allocators use too. */
export function colorOptimistically(work: WorkingGraph): Int32Array {
  simplify(work);
  return selectColors(work);
}

export function colorByOptions(work: WorkingGraph, { options }: AllocationContext): Int32Array {
  if (options.order === "cost") simplify(work);
  else simplifySmallestLast(work);
  return selectColors(work, { biased: options.biased === true });
}

export const briggs: Allocator = {
  name: "briggs",
  description: "Optimistic, biased graph coloring, which spills only the nodes that find no color",
  source: 'Briggs, Cooper, Kennedy and Torczon, "Coloring Heuristics for Register Allocation", 1989',
  complexity: "O(r (e + v log v)) for e interferences and r rounds of spilling",
  options: {
    order: {
      description:
        "Which node is removed when none is sure of a color: the cheapest for its degree, or the least in degree",
      default: "cost",
      choices: ["cost", "smallest-last"],
    },
    biased: { description: "Prefers the colors that save moves", default: true },
    ...CALLER_SAVE_OPTION,
  },
  allocate: allocateByColoring("all", colorByOptions),
};
