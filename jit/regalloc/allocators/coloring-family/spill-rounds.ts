/**
 * The loop around every Chaitin-style allocator: build, color, spill what got no color, and start again until every
 * remaining range has a color.
 *
 * The spill code itself comes from `completeAssignment`. The temporaries prove that it will find a register, but it
 * chooses which, and may serve several uses from one load. It also makes room for a temporary that found no color,
 * which only operand constraints can cause.
 */

import { NOWHERE } from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import type { Allocator, OptionSpec } from "../../contract.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import type { ConflictGraph } from "./graph/conflict-graph.ts";
import { WorkingGraph } from "./graph/working-graph.ts";
import { findLiveRanges, type LiveRanges, type Merging, type Range } from "./live-ranges.ts";
import { RangeWalk } from "./range-walk.ts";

/** Gives, by node, a register or `NOWHERE`. */
export type Colorer = (work: WorkingGraph, context: AllocationContext) => Int32Array;

export const CALLER_SAVE_OPTION = {
  "caller-save": {
    description:
      "Lets a live range keep a register that calls destroy, if saving it around them costs under a tenth of spilling it; " +
      "in the papers it interferes with such registers",
    default: true,
  },
} as const satisfies Record<string, OptionSpec>;

export interface Coloring {
  /** The ranges that kept a register: the first nodes of the graph. */
  readonly members: readonly Range[];
  readonly graph: ConflictGraph;
  readonly colors: Int32Array;
}

/** `build` adds to the graph that `walk` has begun. */
export function colorInRounds(walk: RangeWalk, ranges: readonly Range[], build: () => void, color: Colorer): Coloring {
  const { budget } = walk.ranges;
  for (let members = ranges; ; ) {
    walk.begin(members);
    build();
    const graph = walk.builder.finish(budget);
    const colors = color(new WorkingGraph(graph, budget), walk.ranges);
    const colored = members.filter((_, node) => colors[node] !== NOWHERE);
    if (colored.length === members.length) return { members, graph, colors };
    members = colored;
  }
}

/** By value, its register or `SPILLED`. */
export function assignByColoring(ranges: LiveRanges, color: Colorer): Int32Array {
  const { rangeOf } = ranges;
  const { values, blocks } = ranges.input;
  const candidates: Range[] = [];
  for (const { id } of values) if (rangeOf[id] === id && !ranges.rematerialized[id]) candidates.push(id);
  const walk = new RangeWalk(ranges);
  const build = (): void => {
    for (const block of blocks) walk.addBlock(block);
    walk.settleClobbers();
  };
  const { members, colors } = colorInRounds(walk, candidates, build, color);
  const registers = intArray(values.length, SPILLED);
  for (let node = 0; node < members.length; node++) registers[members[node]] = colors[node];
  return rangeOf.map((range) => registers[range]);
}

/** Makes `Allocator.allocate` of a coloring step. */
export function allocateByColoring(merging: Merging, color: Colorer): Allocator["allocate"] {
  return withContext((context) => complete(context, assignByColoring(findLiveRanges(context, merging), color)));
}
