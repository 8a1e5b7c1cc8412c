/** What all the steps of one allocation share. */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import {
  FIXED,
  type FlatFunction,
  NO_CLOBBER_SET,
  sourceUseOf,
  THROUGHOUT,
  TIED,
} from "../../analysis/flat-function.ts";
import { blockWeights } from "../../analysis/frequency.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { PhiWebs } from "../../analysis/phi-webs.ts";
import { countRegisters, type UsableRegisters } from "../../analysis/register-mask.ts";
import { affordableRegisters } from "../../spill/callee-saves.ts";

export class Context {
  readonly fn: FlatFunction;
  /** By block id, its frequency, which is never zero here. */
  readonly weight: Float64Array;
  readonly webs: PhiWebs;
  /** Those that the allocation may use. */
  readonly registers: UsableRegisters;

  constructor(
    readonly liveness: Liveness,
    readonly machine: Machine,
    readonly budget: Budget,
  ) {
    this.fn = liveness.fn;
    this.weight = blockWeights(liveness.fn);
    this.webs = new PhiWebs(liveness, this.weight, budget);
    this.registers = affordableRegisters(liveness, machine, budget, "fewest-spills");
  }
}

export function registerCount({ registers }: Context, block: number, registerClass: number): number {
  return countRegisters(registers.inBlock[block][registerClass]);
}

/** Whether the instruction has fixed, early or late operands, clobbers or several results. */
export function isConstrained(fn: FlatFunction, id: number): boolean {
  return (
    (fn.instructionFlags[id] & (FIXED | THROUGHOUT)) !== 0 ||
    fn.clobberSet[id] !== NO_CLOBBER_SET ||
    fn.firstUse[id + 1] - fn.firstDef[id] > 1
  );
}

/** A constant is as cheaply rematerialized in the register of such a use as copied there, so holding it saves nothing. */
export function isOverwrittenOrFixed(fn: FlatFunction, id: number, use: number): boolean {
  if (fn.operandFlags[use] & FIXED) return true;
  return (fn.instructionFlags[id] & TIED) !== 0 && sourceUseOf(fn, id, fn.firstDef[id]) === use;
}
