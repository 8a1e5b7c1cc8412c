/** The second phase: binds a tile's summary to registers, knowing where its parent keeps each range. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import { colorOptimistically } from "../briggs/briggs.ts";
import {
  type ConflictGraph,
  GraphBuilder,
  type Node,
  registerNode,
  remainingMoveCost,
} from "../coloring-family/graph/conflict-graph.ts";
import { WorkingGraph } from "../coloring-family/graph/working-graph.ts";
import type { LiveRanges, Range } from "../coloring-family/live-ranges.ts";
import { NO_NODE } from "../coloring-family/range-walk.ts";
import type { Summary } from "./bottom-up.ts";
import { type Tile, transferCost } from "./tiles.ts";

export interface Binding {
  readonly summary: Summary;
  /** By node of the summary. */
  readonly colors: ArrayLike<Location>;
  /** The ranges that have a register in the tile's own blocks. */
  readonly registers: ReadonlyMap<Range, Location>;
}

/** A summary variable's color in the parent only breaks ties. */
const TIE_BREAK_WEIGHT = 1e-30;

/** `parent` is undefined for the root, whose tentative colors are final. */
export function bindTile(ranges: LiveRanges, tile: Tile, summary: Summary, parent: Binding | undefined): Binding {
  const passing = [...tile.crossings.keys()].filter(
    (range) => !summary.weights.has(range) && parent?.registers.has(range),
  );
  const colors = parent === undefined ? summary.colors : recolor(ranges, tile, summary, parent, passing);
  const registers = new Map<Range, Location>();
  const bind = (range: Range, node: Node): void => {
    if (colors[node] !== NOWHERE) registers.set(range, colors[node]);
  };
  ranges.budget.charge(tile.crossings.size + summary.nodeOf.size);
  for (const [range, node] of summary.nodeOf) bind(range, node);
  for (let i = 0; i < passing.length; i++) bind(passing[i], summary.graph.size + i);
  return { summary, colors, registers };
}

/** The nodes are the summary's, then those of the ranges that only pass through, which alone may be spilled. */
function recolor(ranges: LiveRanges, tile: Tile, summary: Summary, parent: Binding, passing: Range[]): Int32Array {
  const { machine, budget } = ranges;
  const builder = new GraphBuilder(machine);
  const { allowed, avoided, penalty } = builder.nodes;
  const own = summary.graph.nodes;
  const nodes = own.registerClass.map((registerClass) => builder.addNode(registerClass, 0, true));
  for (const node of nodes) {
    allowed[node] = own.allowed[node];
    avoided[node] = own.avoided[node];
    penalty[node] = own.penalty[node];
  }
  builder.addImage(summary.graph, nodes, budget);
  addPassingRanges(ranges, builder, tile, passing);

  const follow = (range: Range, node: Node): void => {
    const register = parent.registers.get(range);
    const crossings = tile.crossings.get(range) ?? 0;
    if (register !== undefined) builder.addMove(node, registerNode(register), crossings * machine.costs.move);
    // The parent has it in memory, and loading it for this tile would not pay.
    else if ((summary.weights.get(range) ?? 0) < transferCost(ranges, tile, range)) allowed[node] = 0;
  };
  summary.globals.forEach(follow);
  for (let i = 0; i < passing.length; i++) follow(passing[i], nodes.length + i);
  const nodesOfChildren = parent.summary.nodesOfChildren.get(tile) ?? [];
  for (let node = summary.globals.length; node < nodesOfChildren.length; node++) {
    if (nodesOfChildren[node] !== NO_NODE)
      builder.addMove(node, registerNode(parent.colors[nodesOfChildren[node]]), TIE_BREAK_WEIGHT);
  }

  const graph = builder.finish(budget);
  const colors = colorWithoutSpilled(graph, budget);
  if (nodes.every((node) => colors[node] !== NOWHERE || allowed[node] === 0)) return colors;
  // The heuristic has missed a coloring that the first phase found, so those colors stand.
  for (const node of nodes) allowed[node] &= registerBit(summary.colors[node]);
  return colorWithoutSpilled(graph, budget);
}

/**
 * Colors a second time without the nodes that found no color. Their preferences had made the others avoid the very
 * registers that were left over, and displace one another instead.
 */
function colorWithoutSpilled(graph: ConflictGraph, budget: Budget): Int32Array {
  const first = colorOptimistically(new WorkingGraph(graph, budget));
  const { allowed } = graph.nodes;
  if (allowed.every((mask, node) => mask === 0 || first[node] !== NOWHERE)) return first;
  const nodes = { ...graph.nodes, allowed: allowed.map((mask, node) => (first[node] === NOWHERE ? 0 : mask)) };
  const second = colorOptimistically(new WorkingGraph({ ...graph, nodes }, budget));
  const spillsNoMore = first.every((color, node) => color === NOWHERE || second[node] !== NOWHERE);
  return spillsNoMore && remainingMoveCost(graph.moves, second) < remainingMoveCost(graph.moves, first)
    ? second
    : first;
}

/** A range that only passes through the tile conflicts with everything in it. Spilling it costs only the transfers. */
function addPassingRanges(ranges: LiveRanges, builder: GraphBuilder, tile: Tile, passing: readonly Range[]): void {
  const { registerClass, allowed } = builder.nodes;
  const calls = tile.blocks.flatMap(({ instructions }) => instructions.filter(({ clobbers }) => clobbers.length > 0));
  for (const range of passing) {
    const node = builder.addNode(ranges.classOf(range), transferCost(ranges, tile, range));
    ranges.budget.charge(node + calls.length);
    for (let other = 0; other < node; other++)
      if (registerClass[other] === registerClass[node]) builder.connect(node, other);
    for (const call of calls) allowed[node] &= ~clobberedBy(call, registerClass[node]);
  }
}
