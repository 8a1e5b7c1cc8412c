/**
 * The tree scan as the textbook has it, for a function that needs no spill and has no constraints. Each value keeps one
 * register for life. A block starts with the registers of its live-in values taken, a last use frees a register, and a
 * definition takes a free one. The only moves are those of phis whose inputs got other registers:
 *
 *   b1: i = phi 0, j       r1          the constant is rematerialized on its edge
 *       x = load a, i      r2          a, which is live through the loop, has r0
 *       store a, x                     frees r2
 *       j = add i, 1       r1          i dies here, and j prefers the register of the phi that it feeds
 *       branch b1
 *
 * It gives up at the first value that finds no register or would be clobbered, so no pass measures the pressure first.
 */

import { CONSTANT, classOfRegister, type Location, NOWHERE } from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import {
  COPY,
  clobberMask,
  FIXED,
  FRAME_STATE,
  isJoin,
  lastInstructionOf,
  NO_CLOBBER_SET,
  phiInputOf,
  THROUGHOUT,
  TIED,
} from "../../../analysis/flat-function.ts";
import { registerBit } from "../../../analysis/register-mask.ts";
import type { Allocation, ValueId } from "../../../contract.ts";
import { AllocationBuilder, Phase } from "../../../resolve/allocation-builder.ts";
import type { Transfer } from "../../../resolve/parallel-moves.ts";
import type { Context } from "../context.ts";
import { Preferences } from "./preferences.ts";

/** Undefined if the function needs the spiller or has constraints. */
export function tryPlainScan(context: Context): Allocation | undefined {
  const { fn, budget } = context;
  for (let id = 0; id < fn.instructionCount; id++)
    if (fn.instructionFlags[id] & (FIXED | TIED | THROUGHOUT)) return undefined;
  const scan = new PlainScan(context);
  for (let block = 0; block < fn.blockCount; block++) {
    budget.charge(fn.firstUse[fn.firstInstruction[block + 1]] - fn.firstUse[fn.firstInstruction[block]]);
    if (!scan.enter(block) || !scan.assign(block)) return undefined;
  }
  return scan.finish();
}

class PlainScan {
  private readonly builder: AllocationBuilder;
  private readonly preferences: Preferences;
  /** By value; `CONSTANT` for a constant, and `NOWHERE` before its definition. */
  private readonly registerOf: Int32Array;
  /** By class, the mask of the registers of the live values. */
  private readonly occupied: Int32Array;

  constructor(private readonly context: Context) {
    const { fn, liveness, machine, budget } = context;
    this.builder = new AllocationBuilder(liveness.input, machine, budget);
    this.builder.usable = context.registers;
    this.preferences = new Preferences(context, undefined);
    this.registerOf = intArray(fn.valueCount, NOWHERE);
    this.occupied = intArray(machine.classes.length);
  }

  /** Tells whether the block's phis found registers. */
  enter(block: number): boolean {
    const { registerOf, preferences } = this;
    const { fn, liveness } = this.context;
    const { firstPhi, phiValue } = fn;
    this.occupyLiveIn(block);
    preferences.enter(block);
    if (!isJoin(fn, block)) return true;
    const hottest = preferences.hottestPredecessor(block);
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      const arrival = registerOf[phiInputOf(fn, phi, hottest)];
      if (arrival >= 0 && this.isFree(arrival) && liveness.isUsed(phiValue[phi])) this.occupy(phiValue[phi], arrival);
    }
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      const value = phiValue[phi];
      if (!liveness.isUsed(value)) continue;
      if (registerOf[value] === NOWHERE && !this.takeFree(value, preferences.homeOf(value))) return false;
      preferences.settle(value, registerOf[value]);
    }
    preferences.leaveJoin(block, registerOf);
    return true;
  }

  /** Tells whether all of the block's operands found registers. */
  assign(block: number): boolean {
    const { registerOf, occupied, preferences } = this;
    const { fn, liveness } = this.context;
    const { firstUse, firstDef, operandValue, instructionFlags, clobberSet, isConstant } = fn;
    const { operandDies } = liveness;
    const { locations } = this.builder;
    for (let id = fn.firstInstruction[block], end = fn.firstInstruction[block + 1]; id < end; id++) {
      const defs = firstDef[id];
      const next = firstUse[id + 1];
      for (let use = firstUse[id]; use < defs; use++) {
        const register = registerOf[operandValue[use]];
        locations[use] = register;
        if (register === CONSTANT) {
          if (!(fn.operandFlags[use] & FRAME_STATE)) return false;
        } else if (operandDies[use]) occupied[classOfRegister(register)] &= ~registerBit(register);
      }
      if (clobberSet[id] !== NO_CLOBBER_SET && this.clobbersLiveValue(id)) return false;
      for (let def = defs; def < next; def++) {
        const value = operandValue[def];
        if (isConstant[value]) registerOf[value] = CONSTANT;
        else if (this.takeFree(value, instructionFlags[id] & COPY ? locations[firstUse[id]] : NOWHERE)) {
          preferences.settle(value, registerOf[value]);
        } else return false;
        locations[def] = registerOf[value];
      }
      for (let def = defs; def < next; def++) {
        const register = locations[def];
        if (operandDies[def] && register !== CONSTANT) occupied[classOfRegister(register)] &= ~registerBit(register);
      }
    }
    return true;
  }

  finish(): Allocation {
    const { fn } = this.context;
    for (let block = 0; block < fn.blockCount; block++)
      if (fn.firstPhi[block] < fn.firstPhi[block + 1]) this.resolvePhis(block);
    return this.builder.finishFlat();
  }

  private resolvePhis(join: number): void {
    const { registerOf } = this;
    const { fn, budget } = this.context;
    const { firstPhi, phiValue, predecessors } = fn;
    this.occupyLiveIn(join);
    for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
      if (registerOf[phiValue[phi]] !== NOWHERE) this.occupy(phiValue[phi], registerOf[phiValue[phi]]);
    }
    for (let edge = predecessors.start[join]; edge < predecessors.start[join + 1]; edge++) {
      const from = predecessors.items[edge];
      const transfers: Transfer[] = [];
      for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
        const value = phiInputOf(fn, phi, from);
        const to = registerOf[phiValue[phi]];
        if (to !== NOWHERE && to !== registerOf[value]) transfers.push({ value, from: registerOf[value], to });
      }
      this.builder.parallelMove(lastInstructionOf(fn, from), transfers, this.occupied, Phase.exit);
      budget.charge(firstPhi[join + 1] - firstPhi[join]);
    }
  }

  private occupyLiveIn(block: number): void {
    const { registerOf, occupied } = this;
    const { liveness, budget } = this.context;
    const { start, items } = liveness.liveInSets;
    for (let index = 0; index < occupied.length; index++) occupied[index] = 0;
    for (let i = start[block], end = start[block + 1]; i < end; i++) {
      const register = registerOf[items[i]];
      if (register !== CONSTANT) occupied[classOfRegister(register)] |= registerBit(register);
    }
    budget.charge(1 + start[block + 1] - start[block]);
  }

  private clobbersLiveValue(id: number): boolean {
    const { occupied } = this;
    for (let index = 0; index < occupied.length; index++) {
      if ((occupied[index] & clobberMask(this.context.fn, id, index)) !== 0) return true;
    }
    return false;
  }

  private isFree(register: Location): boolean {
    return (this.occupied[classOfRegister(register)] & registerBit(register)) === 0;
  }

  /** `source` is where the value would be copied from. Tells whether there was a free register. */
  private takeFree(value: ValueId, source: Location): boolean {
    const { fn, registers } = this.context;
    const free = registers[fn.classOf[value]] & ~this.occupied[fn.classOf[value]];
    if (free !== 0) this.occupy(value, this.preferences.choose(value, free, source));
    return free !== 0;
  }

  private occupy(value: ValueId, register: Location): void {
    this.registerOf[value] = register;
    this.occupied[classOfRegister(register)] |= registerBit(register);
  }
}
