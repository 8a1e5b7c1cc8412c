/**
 * What an allocation costs, in the same terms for every allocator and for the simulated machine.
 *
 *   spill        a write to a slot, by a move, a copy or a definition; or of an argument to the stack
 *   reload       a read of a slot, by a move, a copy or a use that is not part of a frame state; or of a stack argument
 *   move         a register filled from another register, or with a constant
 *   callee save  the save of a callee-saved register that the function uses, or its restore
 *
 * So slot to slot is a spill and a reload, and a move or copy that stays in place is nothing. A save is priced as a
 * spill and a restore as a reload, and both run as often as the block that shrink-wrapping gives the save.
 */

import { CONSTANT, isSlot, type Location } from "../machine/location.ts";
import type { Machine } from "../machine/machine.ts";
import { COPY, type FlatFunction, FRAME_STATE, ON_STACK } from "./analysis/flat-function.ts";
import { byFlatOperand, flatten } from "./analysis/flat-input.ts";
import { allRegisters, bitInClass, registersToSave } from "./analysis/register-mask.ts";
import type { Allocation, AllocationInput } from "./contract.ts";
import { placeCalleeSaves } from "./resolve/shrink-wrap.ts";

export interface Traffic {
  readonly spills: number;
  readonly reloads: number;
  readonly moves: number;
  /** Saves and restores, which come in pairs. */
  readonly calleeSaves: number;
  /** Their sum under the machine's weights. */
  readonly cost: number;
}

export interface AllocationCost {
  /** Each place in the code counts once. */
  readonly static: Traffic;
  /** Each counts as often as it runs. */
  readonly weighted: Traffic;
}

export function transferCost({ costs }: Machine, from: Location, to: Location): number {
  if (from === to) return 0;
  if (isSlot(to)) return costs.spill + (isSlot(from) ? costs.reload : 0);
  return isSlot(from) ? costs.reload : costs.move;
}

/** What the first use of one callee-saved register adds to each call that saves it. */
export function calleeSaveCost({ costs }: Machine): number {
  return costs.spill + costs.reload;
}

/** The stores and loads of stack arguments, which are the same in every allocation. */
export function stackArgumentCost({ blocks }: AllocationInput, { costs }: Machine): number {
  let cost = 0;
  for (const { frequency, instructions } of blocks) {
    for (const { uses, defs } of instructions) {
      for (const { onStack } of uses) if (onStack) cost += frequency * costs.spill;
      for (const { onStack } of defs) if (onStack) cost += frequency * costs.reload;
    }
  }
  return cost;
}

class Tally {
  spills = 0;
  reloads = 0;
  moves = 0;
  /** Each stands for its restore too. */
  saves = 0;

  transfer(from: Location, to: Location, times: number): void {
    if (from === to) return;
    if (isSlot(from)) this.reloads += times;
    if (isSlot(to)) this.spills += times;
    else if (!isSlot(from)) this.moves += times;
  }

  operands(fn: FlatFunction, locations: ArrayLike<Location>, instruction: number, times: number): void {
    const { firstUse, firstDef, operandFlags } = fn;
    if (fn.instructionFlags[instruction] & COPY) {
      this.transfer(locations[firstUse[instruction]], locations[firstDef[instruction]], times);
      return;
    }
    for (let use = firstUse[instruction]; use < firstDef[instruction]; use++) {
      if (isSlot(locations[use]) && !(operandFlags[use] & FRAME_STATE)) this.reloads += times;
      if (operandFlags[use] & ON_STACK) this.spills += times;
    }
    for (let def = firstDef[instruction]; def < firstUse[instruction + 1]; def++) {
      if (fn.isConstant[fn.operandValue[def]]) this.transfer(CONSTANT, locations[def], times);
      else if (isSlot(locations[def])) this.spills += times;
      if (operandFlags[def] & ON_STACK) this.reloads += times;
    }
  }

  total(machine: Machine): Traffic {
    const { spills, reloads, moves, saves } = this;
    const { costs } = machine;
    const inBody = spills * costs.spill + reloads * costs.reload + moves * costs.move;
    const cost = inBody + saves * calleeSaveCost(machine);
    return { spills, reloads, moves, calleeSaves: 2 * saves, cost };
  }
}

/** By class, the registers that a pass may use anywhere without adding a save. */
export function registersAtNoCost(input: AllocationInput, machine: Machine, allocation: Allocation): number[] {
  const [savedOnEntry] = placeCalleeSaves(flatten(input), machine, allocation).savedBy;
  return machine.classes.map((it, index) =>
    savedOnEntry.reduce(
      (mask, register) => mask | bitInClass(register, index),
      allRegisters(it) & ~registersToSave(machine, index),
    ),
  );
}

/**
 * `executions` tells, by instruction id, how often the instruction and the moves before it ran. Without it, the
 * frequency of the block stands in.
 */
export function measureCost(
  input: AllocationInput,
  machine: Machine,
  allocation: Allocation,
  executions?: ArrayLike<number>,
): AllocationCost {
  const fn = flatten(input);
  const locations = byFlatOperand(fn, allocation.locations);
  const { moves } = allocation;
  const timesOf = (id: number): number => (executions === undefined ? fn.frequency[fn.blockOf[id]] : executions[id]);
  const once = new Tally();
  const weighted = new Tally();
  for (let id = 0, nextMove = 0; id < fn.instructionCount; id++) {
    const times = timesOf(id);
    while (nextMove < moves.length && moves[nextMove].before === id) {
      const { from, to } = moves[nextMove++];
      once.transfer(from, to, 1);
      weighted.transfer(from, to, times);
    }
    once.operands(fn, locations, id, 1);
    weighted.operands(fn, locations, id, times);
  }
  const savedBy = machine.clobbersOnlyAtSafepoints ? [] : placeCalleeSaves(fn, machine, allocation).savedBy;
  for (const [block, { length }] of savedBy.entries()) {
    once.saves += length;
    weighted.saves += length * timesOf(fn.firstInstruction[block]);
  }
  return { static: once.total(machine), weighted: weighted.total(machine) };
}
