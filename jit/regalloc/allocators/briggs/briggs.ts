/**
 * Optimistic coloring after Briggs, Cooper, Kennedy and Torczon, "Coloring Heuristics for Register Allocation" (1989).
 * It is `chaitin`, except that the node chosen when simplification blocks is only removed. It is spilled if select then
 * finds no color for it, and often there is one, because neighbors share a color or were spilled themselves.
 *
 * Biased coloring is not in that paper. We take it from the Chaitin-Briggs allocator of Cooper, Dasgupta and Eckhardt
 * (2005), with the look-ahead of graph/select.ts. The other departures are those of `chaitin`.
 */

import { computeLiveness } from "../../analysis/liveness.ts";
import type { Allocator } from "../../contract.ts";
import { selectColors } from "../coloring-family/graph/select.ts";
import { simplify, simplifySmallestLast } from "../coloring-family/graph/simplify.ts";
import type { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { LiveRanges } from "../coloring-family/live-ranges.ts";
import { allocateByColoring, CALLER_SAVE_OPTION } from "../coloring-family/spill-rounds.ts";

export function colorOptimistically(work: WorkingGraph, biased = true): Int32Array {
  simplify(work);
  return selectColors(work, { biased });
}

export function colorSmallestLast(work: WorkingGraph, biased = true): Int32Array {
  simplifySmallestLast(work);
  return selectColors(work, { biased });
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
  allocate(input, machine, budget, options) {
    const ranges = new LiveRanges(computeLiveness(input, budget), machine, budget, "all");
    const color = options.order === "cost" ? colorOptimistically : colorSmallestLast;
    return allocateByColoring(ranges, options, (work) => color(work, options.biased === true));
  },
};
