/** The first phase: colors a tile, children first, and sums up the result for its parent and for the second phase. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { addTo } from "../../../support/collections.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { colorOptimistically } from "../briggs/briggs.ts";
import { type ConflictGraph, GraphBuilder, type Node } from "../coloring-family/graph/conflict-graph.ts";
import { forEachPhiMove, type LiveRanges, type Range } from "../coloring-family/live-ranges.ts";
import { NO_NODE, type RangeWalk } from "../coloring-family/range-walk.ts";
import { type Coloring, colorInRounds } from "../coloring-family/spill-rounds.ts";
import { type Tile, type TileTree, transferCost } from "./tiles.ts";

export interface Summary {
  /** A node for each global in a register, then a summary variable for each color that locals have. */
  readonly graph: ConflictGraph;
  /** The range of each of the first nodes. A global is a range that is live on the boundary of the tile. */
  readonly globals: readonly Range[];
  /** By node, its tentative color. */
  readonly colors: readonly Location[];
  /** The node of each range that has a register, locals included. */
  readonly nodeOf: ReadonlyMap<Range, Node>;
  /** The paper's Weight, for each range that the tile or a tile within it refers to. */
  readonly weights: ReadonlyMap<Range, number>;
  /** By child and by node of its summary, the node here that a summary variable became part of, or `NO_NODE`. */
  readonly nodesOfChildren: ReadonlyMap<Tile, readonly Node[]>;
}

/** `summaries` is indexed by tile id, and must already have the summaries of the tile's children. */
export function colorTile(walk: RangeWalk, tree: TileTree, tile: Tile, summaries: readonly Summary[]): Summary {
  const { ranges } = walk;
  const weights = localWeights(ranges, tile);
  for (const child of tile.children) {
    const summary = summaries[child.id];
    ranges.budget.charge(summary.weights.size);
    for (const [range, weight] of summary.weights) {
      if (!child.crossings.has(range)) continue;
      const transfer = transferCost(ranges, child, range);
      addTo(weights, range, summary.nodeOf.has(range) ? Math.min(transfer, weight) : -transfer);
    }
  }
  const candidates: Range[] = [];
  for (const [range, weight] of weights) {
    // Otherwise memory is better here, even if the parent has the range in a register.
    if (!ranges.rematerialized[range] && weight + transferCost(ranges, tile, range) >= 0) candidates.push(range);
  }

  const childNodes = new Map<Tile, Node[]>();
  const build = (): void => {
    for (const block of tile.blocks) {
      const enteredFromOutside = block.predecessors.some(({ id }) => tree.tileOf[id] !== tile);
      walk.addBlock(block, enteredFromOutside);
    }
    for (const [range, weight] of weights) {
      if (walk.nodeOf[range] !== NO_NODE) walk.builder.nodes.spillCost[walk.nodeOf[range]] = weight;
    }
    walk.settleClobbers();
    for (const child of tile.children) childNodes.set(child, incorporate(walk, child, summaries[child.id]));
  };
  const coloring = colorInRounds(walk, candidates, build, colorOptimistically);
  return summarize(ranges, tile, coloring, weights, childNodes);
}

/**
 * What a register saves for each range in the tile's own blocks. A frame state saves nothing, since it can read memory.
 */
function localWeights(ranges: LiveRanges, tile: Tile): Map<Range, number> {
  const { rangeOf, operandCost } = ranges;
  const weights = new Map<Range, number>();
  for (const block of tile.blocks) {
    ranges.budget.charge(block.instructions.length);
    for (const { uses, defs } of block.instructions) {
      for (const { id, value, frameState } of uses) if (!frameState) addTo(weights, rangeOf[value], operandCost[id]);
      for (const { id, value } of defs) addTo(weights, rangeOf[value], operandCost[id]);
    }
    forEachPhiMove(ranges, block, (source) => {
      if (!ranges.isConstant(source)) addTo(weights, source, weightOf(block) * ranges.loadCost(source));
    });
    if (block.phis.length === 0) continue;
    for (const from of block.predecessors) {
      forEachPhiMove(ranges, from, (_, target) => addTo(weights, target, weightOf(from) * ranges.storeCost(target)));
    }
  }
  return weights;
}

/** Adds a child's conflicts and preferences. Gives, for each node of the child's summary, its node in this graph. */
function incorporate(walk: RangeWalk, child: Tile, { graph, globals, weights }: Summary): Node[] {
  const { builder, nodeOf, ranges } = walk;
  const { allowed, avoided, penalty, registerClass } = builder.nodes;
  const nodes: Node[] = [];
  for (let inner = 0; inner < graph.size; inner++) {
    // A summary variable costs nothing to leave uncolored here, since the child can spill what only passes through it.
    const node = inner < globals.length ? nodeOf[globals[inner]] : builder.addNode(graph.nodes.registerClass[inner]);
    nodes.push(node);
    if (inner >= globals.length) allowed[node] = graph.nodes.allowed[inner];
    else if (node !== NO_NODE && (allowed[node] & ~graph.nodes.allowed[inner]) !== 0) {
      avoided[node] |= ~graph.nodes.allowed[inner];
      penalty[node] += (child.crossings.get(globals[inner]) ?? 0) * ranges.machine.costs.move;
    }
  }
  builder.addImage(graph, nodes, ranges.budget);
  for (const range of child.crossings.keys()) {
    const passing = nodeOf[range];
    if (passing === NO_NODE || weights.has(range)) continue;
    ranges.budget.charge(nodes.length);
    for (const node of nodes) if (registerClass[node] === registerClass[passing]) builder.connect(passing, node);
  }
  return nodes;
}

function summarize(
  { machine, budget }: LiveRanges,
  tile: Tile,
  { members, graph, colors }: Coloring,
  weights: ReadonlyMap<Range, number>,
  childNodes: ReadonlyMap<Tile, readonly Node[]>,
): Summary {
  const builder = new GraphBuilder(machine);
  const image = new Array<Node>(graph.size).fill(NO_NODE);
  const summaryColors: Location[] = [];
  const addNode = (node: Node): Node => {
    summaryColors.push(colors[node]);
    return builder.addNode(graph.nodes.registerClass[node], 0, true);
  };
  const globals = members.filter((range, node) => {
    if (tile.crossings.has(range)) image[node] = addNode(node);
    return image[node] !== NO_NODE;
  });
  const variables = new Map<Location, Node>();
  for (let node = 0; node < graph.size; node++) {
    if (colors[node] === NOWHERE) continue;
    if (image[node] === NO_NODE) {
      image[node] = variables.get(colors[node]) ?? addNode(node);
      variables.set(colors[node], image[node]);
    }
    builder.nodes.allowed[image[node]] &= graph.nodes.allowed[node];
    builder.nodes.avoided[image[node]] |= graph.nodes.avoided[node];
    builder.nodes.penalty[image[node]] += graph.nodes.penalty[node];
  }
  builder.addImage(graph, image, budget);
  const imageOf = (node: Node): Node => image[node] ?? NO_NODE;
  const nodesOfChildren = new Map(Array.from(childNodes, ([child, nodes]) => [child, nodes.map(imageOf)]));
  const nodeOf = new Map(members.map((range, node) => [range, image[node]]));
  return { graph: builder.finish(budget), globals, colors: summaryColors, nodeOf, weights, nodesOfChildren };
}
