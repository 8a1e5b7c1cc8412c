/**
 * Register hints from the constraints ahead of each value (after Braun, Mallon and Hack, "Preference-Guided Register
 * Assignment", 2010). In place of their score for each register, a value has one register that a fixed use will want
 * it in, and one mask of those that calls and fixed operands will take from it. Each has the weight of the moves at stake.
 */

import { classOfRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../../machine/location.ts";
import { floatArray, intArray } from "../../../../support/int-array.ts";
import { SparseSet } from "../../../../support/sparse-set.ts";
import {
  COPY,
  clobberMask,
  FIXED,
  type FlatFunction,
  FRAME_STATE,
  fixedRegisterOf,
  lastInstructionOf,
  phiInputOf,
  sourceUseOf,
  THROUGHOUT,
  TIED,
} from "../../../analysis/flat-function.ts";
import { bitInClass, narrow, registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import { type Context, isConstrained } from "../context.ts";
import { EVICTED, IN_MEMORY, type SpillPlan } from "../plan.ts";

/** How many definitions with a hint to look ahead to, and the part of this block's weight that a hint must have. */
const NEXT_HINTS = 8;
const LEAST_SHARE = 0.25;

export class Hints {
  /** By value, the registers that calls and fixed operands will take from it, and the weight of those places. */
  readonly avoid: Int32Array;
  readonly avoidWeight: Float64Array;
  /** By value, the register of its most frequent fixed use, and that weight. */
  readonly hint: Int32Array;
  private readonly hintWeight: Float64Array;
  /** By class, the registers that any fixed use names. */
  readonly fixedRegisters = intArray(MAX_CLASSES);
  /** By web, what any member avoids. */
  private readonly webAvoid: Int32Array;
  /** The values with a hint, in the order of their definitions, and the first that the scan has not yet defined. */
  private readonly hinted: ValueId[] = [];
  private nextHinted = 0;

  constructor(
    private readonly context: Context,
    plan: SpillPlan,
  ) {
    const { fn } = context;
    const { valueCount, instructionFlags, definedAt } = fn;
    this.avoid = intArray(valueCount);
    this.avoidWeight = floatArray(valueCount);
    this.webAvoid = intArray(valueCount);
    this.hint = intArray(valueCount, NOWHERE);
    this.hintWeight = floatArray(valueCount);
    const residents = new SparseSet(valueCount);
    for (let block = 0; block < fn.blockCount; block++)
      if (plan.hasConstraints[block]) this.findConflicts(block, plan, residents);
    // Backward, so that the earliest of equal hints wins, and hints pass from results and phis to their inputs.
    for (let block = fn.blockCount - 1; block >= 0; block--) {
      for (let id = lastInstructionOf(fn, block); id >= fn.firstInstruction[block]; id--) {
        if (instructionFlags[id] & (COPY | TIED | FIXED)) this.findHints(id);
      }
      for (let phi = fn.firstPhi[block]; phi < fn.firstPhi[block + 1]; phi++) this.passToInputs(block, phi);
    }
    this.hinted.sort((a, b) => definedAt[a] - definedAt[b]);
  }

  /** The weight of the moves that the register saves at fixed uses, less that of those which conflicts then need. */
  meritOf(value: ValueId, register: Location): number {
    const merit = this.hint[value] === register ? this.hintWeight[value] : 0;
    return (this.avoid[value] & registerBit(register)) === 0 ? merit : merit - this.avoidWeight[value];
  }

  /** Narrows `allowed` to the registers that the value, and then its web, can stay in. */
  avoidConflicts(value: ValueId, allowed: number): number {
    return narrow(narrow(allowed, ~this.avoid[value]), ~this.webAvoid[this.context.webs.webOf(value)]);
  }

  /** Narrows `allowed` to spare the hints of the next few values that are defined while this one is live. */
  avoidNextHints(value: ValueId, allowed: number, now: number): number {
    const { hinted, hint, hintWeight } = this;
    const { fn, weight, webs } = this.context;
    const { definedAt, classOf } = fn;
    if ((allowed & this.fixedRegisters[classOf[value]]) === 0) return allowed;
    while (this.nextHinted < hinted.length && definedAt[hinted[this.nextHinted]] <= now) this.nextHinted++;
    const end = Math.min(hinted.length, this.nextHinted + NEXT_HINTS);
    const least = LEAST_SHARE * weight[fn.blockOf[now]];
    let wanted = 0;
    for (let i = this.nextHinted; i < end && definedAt[hinted[i]] < webs.lastLiveAt[value]; i++) {
      if (hintWeight[hinted[i]] >= least) wanted |= bitInClass(hint[hinted[i]], classOf[value]);
    }
    return narrow(allowed, ~wanted);
  }

  private findHints(id: number): void {
    const { fn, liveness } = this.context;
    const { operandValue } = fn;
    const weight = this.context.weight[fn.blockOf[id]];
    for (let def = fn.firstDef[id]; def < fn.firstUse[id + 1]; def++) {
      const use = sourceUseOf(fn, id, def);
      if (use < 0 || !liveness.operandDies[use]) continue;
      const value = operandValue[def];
      if (fn.operandFlags[def] & FIXED) this.addHint(operandValue[use], fn.operandDetail[def], weight);
      else this.addHint(operandValue[use], this.hint[value], this.hintWeight[value]);
      this.addConflict(operandValue[use], this.avoid[value], Math.min(weight, this.avoidWeight[value]));
    }
    for (let use = fn.firstUse[id]; use < fn.firstDef[id]; use++) {
      const register = fixedRegisterOf(fn, use);
      if (register === NOWHERE) continue;
      this.addHint(operandValue[use], register, weight);
      this.fixedRegisters[classOfRegister(register)] |= registerBit(register);
    }
  }

  private passToInputs(join: number, phi: number): void {
    const { hint, hintWeight, avoid, avoidWeight } = this;
    const { fn, weight, webs, budget } = this.context;
    const { start, items } = fn.predecessors;
    const value = fn.phiValue[phi];
    if (hint[value] === NOWHERE && avoid[value] === 0) return;
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      const source = phiInputOf(fn, phi, items[edge]);
      if (webs.feeds[source] !== value) continue;
      this.addHint(source, hint[value], Math.min(weight[items[edge]], hintWeight[value]));
      this.addConflict(source, avoid[value], Math.min(weight[items[edge]], avoidWeight[value]));
    }
    budget.charge(start[join + 1] - start[join]);
  }

  private addHint(value: ValueId, register: Location, weight: number): void {
    if (register === NOWHERE || weight < this.hintWeight[value]) return;
    if (this.hint[value] === NOWHERE && !this.context.fn.isConstant[value]) this.hinted.push(value);
    this.hint[value] = register;
    this.hintWeight[value] = weight;
  }

  private addConflict(value: ValueId, mask: number, weight: number): void {
    if (mask === 0) return;
    this.avoid[value] |= mask;
    this.avoidWeight[value] += weight;
    this.webAvoid[this.context.webs.webOf(value)] |= mask;
  }

  /** Replays the plan, to see which values are in registers across each constrained instruction. */
  private findConflicts(block: number, { entrySets, decisions, memory }: SpillPlan, residents: SparseSet): void {
    const { fn, liveness, budget } = this.context;
    const { firstInstruction, firstUse, firstDef, operandValue } = fn;
    const { operandDies } = liveness;
    residents.clear();
    for (let i = entrySets.start[block]; i < entrySets.start[block + 1]; i++) residents.add(entrySets.items[i]);
    for (let id = firstInstruction[block]; id < firstInstruction[block + 1]; id++) {
      if (memory !== undefined) {
        const { start, items } = memory.evictions;
        for (let i = start[id]; i < start[id + 1]; i++) residents.delete(items[i]);
      }
      for (let use = firstUse[id]; use < firstDef[id]; use++) {
        if (operandDies[use] || decisions[use] & EVICTED) residents.delete(operandValue[use]);
        else if (!(fn.operandFlags[use] & FRAME_STATE)) residents.add(operandValue[use]);
      }
      if (isConstrained(fn, id)) this.noteConflicts(id, residents.members);
      for (let def = firstDef[id]; def < firstUse[id + 1]; def++) {
        if (!operandDies[def] && decisions[def] !== IN_MEMORY) residents.add(operandValue[def]);
      }
    }
    budget.charge(firstInstruction[block + 1] - firstInstruction[block]);
  }

  private noteConflicts(id: number, liveThrough: readonly ValueId[]): void {
    const { fn, liveness, budget } = this.context;
    const weight = this.context.weight[fn.blockOf[id]];
    for (let i = 0; i < liveThrough.length; i++)
      this.addConflict(liveThrough[i], takenFrom(fn, id, liveThrough[i]), weight);
    // An operand that could be anywhere must still make way for the fixed ones.
    for (let use = fn.firstUse[id]; use < fn.firstDef[id]; use++) {
      const flags = fn.operandFlags[use];
      if (flags & (FIXED | FRAME_STATE) || !liveness.operandDies[use]) continue;
      const value = fn.operandValue[use];
      const mask = flags & THROUGHOUT ? takenFrom(fn, id, value) : fixedForOthers(fn, id, fn.firstDef[id], value);
      this.addConflict(value, mask, weight);
    }
    budget.charge(liveThrough.length);
  }
}

/** The registers of the value's class that the instruction's operands before `end` fix for other values. */
function fixedForOthers(fn: FlatFunction, id: number, end: number, value: ValueId): number {
  if (!(fn.instructionFlags[id] & FIXED)) return 0;
  let mask = 0;
  for (let operand = fn.firstUse[id]; operand < end; operand++) {
    if (fn.operandValue[operand] !== value) mask |= bitInClass(fixedRegisterOf(fn, operand), fn.classOf[value]);
  }
  return mask;
}

/** The registers in which the value cannot stay through the instruction. */
function takenFrom(fn: FlatFunction, id: number, value: ValueId): number {
  return clobberMask(fn, id, fn.classOf[value]) | fixedForOthers(fn, id, fn.firstUse[id + 1], value);
}
