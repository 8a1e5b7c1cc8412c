/**
 * The tile tree. Each natural loop is a tile. So is an arm of a conditional, meaning the blocks of its loop that its
 * first block dominates, if it runs at most half as often as the branch and the tile around it; that bounds the depth.
 */

import { type Loop, loopContains } from "../../../ir/loops.ts";
import { addTo } from "../../../support/collections.ts";
import { dominatorsOf, type FlowNode, loopsOf } from "../../analysis/flat-function.ts";
import { weightOf } from "../../analysis/frequency.ts";
import type { BasicBlock } from "../../contract.ts";
import type { LiveRanges, Range } from "../coloring-family/live-ranges.ts";

export type Tiling = "all" | "loops" | "one";

export class Tile {
  readonly children: Tile[] = [];
  /** The blocks that are in none of its children. */
  readonly blocks: BasicBlock[] = [];
  /** For each range that is live on the boundary, a global of the tile, how often it crosses. */
  readonly crossings = new Map<Range, number>();

  /** `id` is the index in `TileTree.tiles`, and `loop` is the innermost loop that holds the whole tile. */
  constructor(
    readonly id: number,
    readonly head: BasicBlock,
    readonly parent?: Tile,
    readonly loop?: Loop<FlowNode>,
  ) {
    parent?.children.push(this);
  }
}

export interface TileTree {
  /** Parents come before their children. */
  readonly tiles: readonly Tile[];
  /** By block id. */
  readonly tileOf: readonly Tile[];
}

export function buildTileTree(ranges: LiveRanges, tiling: Tiling): TileTree {
  const { blocks } = ranges.input;
  const dominators = dominatorsOf(ranges.liveness.fn);
  const forest = loopsOf(ranges.liveness.fn);
  const tiles = [new Tile(0, blocks[0])];
  const tileOf: Tile[] = [];
  for (const block of blocks) {
    let tile = tileOf[dominators.immediate[block.id]?.id ?? 0] ?? tiles[0];
    while (tile.parent !== undefined && tile.loop !== undefined && !loopContains(forest, tile.loop, block)) {
      ranges.budget.charge(1);
      tile = tile.parent;
    }
    const loop = forest.loopOf[block.id];
    if (loop?.header.id === block.id ? tiling !== "one" : tiling === "all" && isColdArm(block, tile)) {
      tile = new Tile(tiles.length, block, tile, loop);
      tiles.push(tile);
    }
    tile.blocks.push(block);
    tileOf.push(tile);
  }
  for (const from of blocks) for (const to of from.successors) addCrossings(ranges, tileOf, from, to);
  return { tiles, tileOf };
}

function isColdArm(block: BasicBlock, around: Tile): boolean {
  const { predecessors, instructions } = block;
  if (predecessors.length !== 1 || predecessors[0].successors.length === 1) return false;
  const isEmpty = instructions.length === 1 && instructions[0].uses.length === 0;
  return !isEmpty && 2 * weightOf(block) <= Math.min(weightOf(predecessors[0]), weightOf(around.head));
}

function addCrossings(ranges: LiveRanges, tileOf: readonly Tile[], from: BasicBlock, to: BasicBlock): void {
  const { liveness, rangeOf, budget } = ranges;
  const ends = [tileOf[from.id], tileOf[to.id]];
  if (ends[0] === ends[1]) return;
  const isJoin = to.predecessors.length > 1;
  const live = isJoin ? liveness.liveOut(from) : liveness.liveIn(to);
  const weight = weightOf(isJoin ? from : to);
  while (ends[0] !== ends[1]) {
    // The later of two tiles is no ancestor of the other, so the edge crosses its boundary.
    const side = ends[0].id > ends[1].id ? 0 : 1;
    const { crossings, parent } = ends[side];
    budget.charge(1 + live.length);
    for (const value of live) addTo(crossings, rangeOf[value], weight);
    ends[side] = parent as Tile;
  }
}

/** The paper's Transfer: what it costs to have the range in a register on just one side of the tile's boundary. */
export function transferCost(ranges: LiveRanges, tile: Tile, range: Range): number {
  // One direction loads and the other stores.
  return ((tile.crossings.get(range) ?? 0) * (ranges.loadCost(range) + ranges.storeCost(range))) / 2;
}
