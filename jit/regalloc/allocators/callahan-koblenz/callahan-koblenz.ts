/**
 * Hierarchical coloring after Callahan and Koblenz (1991), as Cooper, Dasgupta and Eckhardt describe it in "Revisiting
 * Graph Coloring Register Allocation" (2005). Loops and conditionals form a tree of tiles. Going up, each tile is
 * colored on its own, without the ranges that only pass through it. Going down, those join in if the parent has them in
 * registers, and colors are bound to registers. So a range may be in a register in one tile and in memory in the next,
 * and its spill code lands on their boundary. Copies are removed by preferences, not by coalescing.
 *
 * Departures:
 * - That paper leaves the choice of tiles open; ours is in tiles.ts. Without a profile no arm is known to be cold, so
 *   only loops are tiles.
 * - An edge weighs its frequency. The paper's one over the number of successors makes deep boundaries look free.
 * - Tentative colors are real registers, so that they respect calls; the second phase is still free to change them.
 * - Boundary code comes from `completeSplitAssignment`, which delays it until it is needed and adds no blocks.
 */

import type { Allocator } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { complete, withContext } from "../allocation-context.ts";
import { findLiveRanges, type LiveRanges } from "../coloring-family/live-ranges.ts";
import { RangeWalk } from "../coloring-family/range-walk.ts";
import { colorTile, type Summary } from "./bottom-up.ts";
import { buildTileTree, type Tiling } from "./tiles.ts";
import { type Binding, bindTile } from "./top-down.ts";

function colorTiles(ranges: LiveRanges): SplitAssignment {
  const tree = buildTileTree(ranges, ranges.options.tiles as Tiling);
  const walk = new RangeWalk(ranges);
  const summaries = new Array<Summary>(tree.tiles.length);
  for (const tile of tree.tiles.toReversed()) summaries[tile.id] = colorTile(walk, tree, tile, summaries);
  const bindings: Binding[] = [];
  for (const tile of tree.tiles) {
    bindings.push(bindTile(ranges, tile, summaries[tile.id], tile.parent && bindings[tile.parent.id]));
  }
  const { rangeOf, liveness } = ranges;
  return (value, instruction) =>
    bindings[tree.tileOf[liveness.blockOf[instruction]].id].registers.get(rangeOf[value]) ?? SPILLED;
}

export const callahanKoblenz: Allocator = {
  name: "callahan-koblenz",
  description: "Colors a tree of loops and conditionals tile by tile, and spills on the boundaries between them",
  source:
    'Callahan and Koblenz, 1991, after Cooper, Dasgupta and Eckhardt, "Revisiting Graph Coloring Register Allocation", 2005',
  complexity: "O(r (e + v log v) + t g²) for e interferences, r rounds of spilling, and t tiles of g globals",
  options: {
    tiles: {
      description: "What becomes a tile: loops and the cold arms of conditionals, only loops, or only the function",
      default: "all",
      choices: ["all", "loops", "one"],
    },
  },
  allocate: withContext((context) => complete(context, colorTiles(findLiveRanges(context, "phis")))),
};
