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

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { buildIntervals } from "../../analysis/build-intervals.ts";
import { assignmentOfIntervals, type Interval } from "../../analysis/intervals.ts";
import { computeLiveness, type Liveness } from "../../analysis/liveness.ts";
import { instructionAt } from "../../analysis/positions.ts";
import { allRegisters } from "../../analysis/register-mask.ts";
import type { Allocator, AllocatorOptions } from "../../contract.ts";
import { completeSplitAssignment } from "../../spill/complete-assignment.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";
import { Preferences } from "../scan-family/preferences.ts";
import { assignWithMoves, assignWithoutMoves } from "./assign.ts";
import { ExcessPoints, SpillChoice } from "./choose-spills.ts";

export function scanExtended(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  options: AllocatorOptions,
): { intervals: Interval[]; notes: string[] } {
  const { input } = liveness;
  const intervals = buildIntervals(liveness, budget);
  const costs = computeSpillWeights(input, machine, budget);
  const forbidden = forbiddenRegisters(liveness, budget);
  const preferences = new Preferences(input, machine, budget);
  const spilled = new Uint8Array(input.values.length);
  const assign = options.moves ? assignWithMoves : assignWithoutMoves;
  const notes: string[] = [];

  machine.classes.forEach((description, registerClass) => {
    const own = intervals.filter(({ value }) => input.values[value].registerClass === registerClass);
    if (own.length === 0) return;
    const { name, registers } = description;
    budget.charge(own.length + input.instructions.length);
    const points = new ExcessPoints(liveness, own, registerClass, registers.length);
    if (points.positions.length > 0) {
      if (options.form === "spill-free") {
        const need = `instruction ${instructionAt(points.positions[0])} needs ${registers.length + points.excess[0]}`;
        notes.push(`${need} ${name} registers of ${registers.length}, so the spilling form took over`);
      }
      const intervalOf = new Array<Interval | undefined>(input.values.length).fill(undefined);
      for (const interval of own) intervalOf[interval.value] = interval;
      const choice = new SpillChoice(liveness, points, intervalOf, spilled, budget);
      choice.identify(costs);
      if (options.resurrect) choice.resurrect();
    }
    const kept = own.filter(({ value }) => !spilled[value]);
    assign(kept, { liveness, registerClass, all: allRegisters(description), forbidden, costs, preferences, budget });
  });
  return { intervals, notes };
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
  allocate(input, machine, budget, options) {
    const liveness = computeLiveness(input, budget);
    const { intervals, notes } = scanExtended(liveness, machine, budget, options);
    const assignment = assignmentOfIntervals(intervals, input.values.length);
    return completeSplitAssignment(liveness, machine, budget, assignment, { notes });
  },
};
