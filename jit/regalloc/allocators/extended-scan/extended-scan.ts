/**
 * Extended linear scan, after Vivek Sarkar and Rajkishore Barik, "Extended Linear Scan: An Alternate Foundation for
 * Global Register Allocation" (2007). A value is an exact set of ranges, and each range may have another register, so
 * an allocation without spills exists just when no point has more live values than registers. The spill-free form
 * counts, assigns in one sweep, and repairs the edges with moves. The spilling form first spills whole values, the
 * cheapest at the most frequent point whose pressure is too high, and then resurrects those that later spills made room
 * for.
 *
 * Departures from the paper, which has no calls, fixed registers or registers for spill code:
 * - Clobbered and fixed registers count at their points. So does a spilled value where an operand needs it in a
 *   register, and it is no candidate there.
 * - Without moves, a register must be free over all the ranges of a value, not only at the current point.
 * - A cycle of moves turns through a spare register or a slot, since the contract has no exchange.
 */

import { buildIntervals } from "../../analysis/build-intervals.ts";
import { assignmentOfIntervals, type Interval } from "../../analysis/intervals.ts";
import { instructionAt } from "../../analysis/positions.ts";
import type { Allocator } from "../../contract.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";
import { Preferences } from "../scan-family/preferences.ts";
import { assignWithMoves, assignWithoutMoves, type ScanContext } from "./assign.ts";
import { ExcessPoints, SpillChoice } from "./choose-spills.ts";

/** Gives the intervals with their registers set. */
export function scanExtended(base: AllocationContext): Interval[] {
  const { input, liveness, machine, budget, options, classOf } = base;
  const intervals = buildIntervals(liveness, budget);
  const costs = computeSpillWeights(input, machine, budget);
  const context = { ...base, costs, forbidden: forbiddenRegisters(base), preferences: new Preferences(base) };
  const assign = options.moves ? assignWithMoves : assignWithoutMoves;
  for (const registerClass of machine.classes.keys()) {
    const own = intervals.filter(({ value }) => classOf(value) === registerClass);
    if (own.length > 0) assign(withoutSpills(own, registerClass, context), context);
  }
  return intervals;
}

/** Those of a class's intervals that are not spilled. */
function withoutSpills(intervals: Interval[], registerClass: number, context: ScanContext): Interval[] {
  const { input, machine, budget, options, notes } = context;
  const { name, registers } = machine.classes[registerClass];
  budget.charge(intervals.length + input.instructions.length);
  const points = new ExcessPoints(input, intervals, registerClass, registers.length);
  if (points.positions.length === 0) return intervals;
  if (options.form === "spill-free") {
    const need = `instruction ${instructionAt(points.positions[0])} needs ${registers.length + points.excess[0]}`;
    notes.add(`${need} ${name} registers of ${registers.length}, so the spilling form took over`);
  }
  const intervalOf = new Array<Interval | undefined>(input.values.length).fill(undefined);
  for (const interval of intervals) intervalOf[interval.value] = interval;
  const choice = new SpillChoice(context, points, intervalOf);
  choice.identify();
  if (options.resurrect) choice.resurrect();
  return intervals.filter((interval) => !choice.spilled.has(interval));
}

export const extendedScan: Allocator = {
  name: "extended-scan",
  description: "Spills whole values until the register pressure fits, then gives each range of the rest a register",
  source: 'Sarkar and Barik, "Extended Linear Scan: An Alternate Foundation for Global Register Allocation", 2007',
  complexity: "O((n + r) (k + log n)), for r ranges",
  options: {
    form: {
      description: "The spill-free form leaves a note where it has no solution, and the spilling form takes over",
      default: "spilling",
      choices: ["spilling", "spill-free"],
    },
    resurrect: { description: "Take back the spills that later ones made needless", default: true },
    moves: { description: "Let the ranges of a value have different registers, with moves on edges", default: true },
  },
  allocate: withContext((context) =>
    complete(context, assignmentOfIntervals(scanExtended(context), context.input.values.length)),
  ),
};
