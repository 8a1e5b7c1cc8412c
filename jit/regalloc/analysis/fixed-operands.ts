/** What fixed operands and clobbers ask of the registers, in the forms that several allocators need. */

import { type Location, NOWHERE } from "../../machine/location.ts";
import type { Budget } from "../../support/budget.ts";
import type { AllocationInput, Operand, ValueId } from "../contract.ts";
import { FIXED, type FlatFunction, NO_CLOBBER_SET, THROUGHOUT } from "./flat-function.ts";
import { flatten } from "./flat-input.ts";
import { CLOBBER, READ, WRITE } from "./positions.ts";
import { bitInClass, firstRegister } from "./register-mask.ts";

/** The mask of the registers of one class that the operands fix, for any value but `except`. */
export function fixedRegisters(operands: readonly Operand[], registerClass: number, except: ValueId = -1): number {
  let mask = 0;
  for (const { register, value } of operands) if (value !== except) mask |= bitInClass(register, registerClass);
  return mask;
}

/** `operand` is -1 for a clobber, and `step` is one of positions.ts. */
export type TakeRegister = (register: Location, step: number, operand: number) => void;

/** Tells `take` of each register that the instruction takes, by ascending step. */
export function forEachTakenRegister(fn: FlatFunction, id: number, take: TakeRegister): void {
  if (!(fn.instructionFlags[id] & FIXED) && fn.clobberSet[id] === NO_CLOBBER_SET) return;
  const takeFixed = (step: number): void => {
    for (let operand = fn.firstUse[id]; operand < fn.firstUse[id + 1]; operand++) {
      const flags = fn.operandFlags[operand];
      const ownStep = operand < fn.firstDef[id] ? READ : WRITE;
      if (flags & FIXED && (step === ownStep || flags & THROUGHOUT)) take(fn.operandDetail[operand], step, operand);
    }
  };
  takeFixed(READ);
  for (const [registerClass, mask] of fn.clobberSets[fn.clobberSet[id]].entries()) {
    for (let rest = mask | 0; rest !== 0; rest &= rest - 1) take(firstRegister(registerClass, rest), CLOBBER, -1);
  }
  takeFixed(WRITE);
}

/** By value, the register of its most frequent fixed operand; else `NOWHERE`. */
export function fixedPreferences(input: AllocationInput, budget: Budget): Int32Array {
  const fn = flatten(input);
  const preferred = new Int32Array(fn.valueCount).fill(NOWHERE);
  const hottest = new Float64Array(fn.valueCount).fill(-1);
  budget.charge(fn.instructionCount);
  for (let id = 0; id < fn.instructionCount; id++) {
    const frequency = fn.frequency[fn.blockOf[id]];
    for (let operand = fn.firstUse[id]; operand < fn.firstUse[id + 1]; operand++) {
      const value = fn.operandValue[operand];
      if (!(fn.operandFlags[operand] & FIXED) || frequency <= hottest[value]) continue;
      hottest[value] = frequency;
      preferred[value] = fn.operandDetail[operand];
    }
  }
  return preferred;
}
