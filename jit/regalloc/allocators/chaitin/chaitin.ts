/**
 * Graph coloring after Chaitin, "Register Allocation & Spilling via Graph Coloring" (1982). Every move whose ends do
 * not interfere is coalesced. Nodes with fewer neighbors than registers are removed, and later colored in reverse. When
 * there is none, the node with the least cost for its degree is spilled at once; then the graph is built again.
 *
 * Departures from the paper, whose text we follow where its listing does less:
 * - The ends of a copy interfere if the source lives on, as in the listing, so one round of coalescing is enough.
 * - A move to or from a machine register biases the choice of color instead of being coalesced, as in `briggs`. So the
 *   two differ in their optimism alone.
 * - Frequencies come from the input, only constants are rematerialized, and calls are treated as `caller-save` says.
 */

import type { Allocator } from "../../contract.ts";
import { selectColors } from "../coloring-family/graph/select.ts";
import { simplify } from "../coloring-family/graph/simplify.ts";
import type { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import { allocateByColoring, CALLER_SAVE_OPTION } from "../coloring-family/spill-rounds.ts";

export function colorPessimistically(work: WorkingGraph): Int32Array {
  // Spilling an unspillable node would not help, so select still tries to color it.
  return selectColors(work, { spilled: simplify(work).filter((node) => !work.unspillable[node]) });
}

export const chaitin: Allocator = {
  name: "chaitin",
  description: "Graph coloring with aggressive coalescing, which spills as soon as simplification blocks",
  source: 'Chaitin, "Register Allocation & Spilling via Graph Coloring", 1982',
  complexity: "O(r (e + v log v)) for e interferences and r rounds of spilling",
  options: CALLER_SAVE_OPTION,
  allocate: allocateByColoring("all", colorPessimistically),
};
