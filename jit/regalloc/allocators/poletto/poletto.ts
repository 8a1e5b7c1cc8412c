/**
 * Basic linear scan, after Massimiliano Poletto and Vivek Sarkar, "Linear Scan Register Allocation" (1999), with the
 * block orders of Sagonas and Stenman (2003). Each value has one interval without holes and one place for life.
 * Intervals are visited by ascending start. When no register is free, the interval that ends last, or the one used
 * least, goes to memory whole.
 *
 * Departures from the paper:
 * - A result may take the register of an operand that dies, as with Sagonas and Stenman.
 * - The input is SSA. A phi and its inputs would be one variable in the paper, so a free register is chosen to match
 *   theirs.
 * - No register is reserved for spill code. Completion borrows one if none is free, and clears the registers of fixed
 *   operands, which the paper would pre-assign.
 * - Completion needs liveness, so intervals from components save no time here.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { appendTo } from "../../../support/collections.ts";
import { lowerBound } from "../../../support/int-list.ts";
import { CLOBBER, positionOf } from "../../analysis/positions.ts";
import { allRegisters, clobberedBy, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Allocator, ValueId } from "../../contract.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { blockOrders } from "../scan-family/block-orders.ts";
import { Preferences } from "../scan-family/preferences.ts";
import { intervalsFromComponents, intervalsFromLiveness, type LiveIntervals } from "./live-intervals.ts";

/** By each mask that clobbers registers of the class, of which a machine has few, its ascending positions. */
function findClobbers({ order }: LiveIntervals, registerClass: number): [mask: number, positions: number[]][] {
  const positionsOf = new Map<number, number[]>();
  let index = 0;
  for (const { instructions } of order) {
    for (const instruction of instructions) {
      const mask = clobberedBy(instruction, registerClass);
      if (mask !== 0) appendTo(positionsOf, mask, positionOf(index, CLOBBER));
      index++;
    }
  }
  return [...positionsOf];
}

/** By value, its register or `SPILLED`. */
export function scanLiveIntervals(context: AllocationContext): Int32Array {
  const { input, liveness, machine, budget, options } = context;
  const intervals =
    options.intervals === "components"
      ? intervalsFromComponents(input, budget)
      : intervalsFromLiveness(liveness, blockOrders[String(options.order)](input.blocks), budget);
  const { from, to } = intervals;
  const weights = options.spill === "weight" ? computeSpillWeights(input, machine, budget) : undefined;
  const isBetterVictim = (a: ValueId, b: ValueId): boolean =>
    weights === undefined ? to[a] > to[b] : weights[a] < weights[b];
  const preferences = new Preferences(context);
  const registers = new Int32Array(input.values.length).fill(SPILLED);

  machine.classes.forEach((registerClass, index) => {
    const unhandled = input.values.filter((value) => value.registerClass === index && to[value.id] > 0);
    if (unhandled.length === 0) return;
    const clobbers = findClobbers(intervals, index);
    /** The active intervals, by descending end. */
    const active: ValueId[] = [];
    let free = allRegisters(registerClass);
    for (const { id: value } of unhandled.sort((a, b) => from[a.id] - from[b.id])) {
      budget.charge(2);
      while (active.length > 0 && to[active[active.length - 1]] <= from[value]) {
        free |= registerBit(registers[active.pop() as ValueId]);
      }
      // The interval fits into a lifetime hole of each register that nothing clobbers within it.
      let fitting = -1;
      for (const [mask, positions] of clobbers)
        if (positions[lowerBound(positions, from[value])] < to[value]) fitting &= ~mask;
      const usable = options.calls === "save" ? -1 : fitting;
      let register: Location = preferences.choose(value, narrow(free & usable, fitting));
      if (register === NOWHERE) {
        budget.charge(active.length);
        let victim = value;
        for (const other of active) {
          if ((usable & registerBit(registers[other])) !== 0 && isBetterVictim(other, victim)) victim = other;
        }
        if (victim === value) continue;
        register = registers[victim];
        registers[victim] = SPILLED;
        active.splice(active.indexOf(victim), 1);
      }
      registers[value] = register;
      preferences.note(value, register);
      free &= ~registerBit(register);
      let at = active.length;
      for (; at > 0 && to[active[at - 1]] < to[value]; at--) active[at] = active[at - 1];
      active[at] = value;
    }
  });
  return registers;
}

export const poletto: Allocator = {
  name: "poletto",
  description: "Basic linear scan: one interval without holes for each value, spilled whole",
  source: 'Poletto and Sarkar, "Linear Scan Register Allocation", 1999',
  complexity: "O(n + v (k + log v))",
  options: {
    spill: {
      description: "Which interval goes to memory: the one that ends last, or the one used least",
      default: "length",
      choices: ["length", "weight"],
    },
    intervals: {
      description: "Build intervals from liveness, or from strongly connected components, which fix the order too",
      default: "liveness",
      choices: ["liveness", "components"],
    },
    order: {
      description: "The order of the blocks on the line",
      default: "reverse-postorder",
      choices: Object.keys(blockOrders),
    },
    calls: {
      description: "Keep an interval out of the registers that are clobbered within it, or save and restore them",
      default: "avoid",
      choices: ["avoid", "save"],
    },
  },
  allocate: withContext((context) => complete(context, scanLiveIntervals(context))),
};
