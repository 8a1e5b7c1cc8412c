/**
 * The tree scan as the textbook has it, for a function without constraints and with little or no spilling. Each value keeps
 * one location for life. A block starts with the registers of its live-in values taken, a last use frees a register, and a
 * definition takes a free one. The only moves are those of phis whose inputs got other registers:
 *
 *   b1: i = phi 0, j       r1          the constant is rematerialized on its edge
 *       x = load a, i      r2          a, which is live through the loop, has r0
 *       store a, x                     frees r2
 *       j = add i, 1       r1          i dies here, and j prefers the register of the phi that it feeds
 *       branch b1
 *
 * It gives up at the first value that finds no register or would be clobbered, so no pass measures the pressure first.
 * The exception is a machine whose calls destroy just one class: there, caller-saves.ts adds saves and restores.
 */

import {
  CONSTANT,
  classOfRegister,
  FIRST_SLOT,
  isRegister,
  isSlot,
  type Location,
  MAX_CLASSES,
  NOWHERE,
} from "../../../../machine/location.ts";
import { keepingClass } from "../../../../support/hidden-classes.ts";
import { intArray } from "../../../../support/int-array.ts";
import {
  ANY,
  COPY,
  clobberMask,
  FIXED,
  FRAME_STATE,
  hottestEntryOf,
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
import { type SpilledValues, spillEverywhere } from "../spill/everywhere.ts";
import { CallerSaves, savedClassOf } from "./caller-saves.ts";
import { Preferences } from "./preferences.ts";

/** Undefined if the function has constraints, or needs more spill code than `spillEverywhere` will give it. */
export function tryPlainScan(context: Context): Allocation | undefined {
  const { instructionCount, instructionFlags } = context.fn;
  for (let id = 0; id < instructionCount; id++)
    if (instructionFlags[id] & (FIXED | TIED | THROUGHOUT)) return undefined;
  const scan = keepingClass(new PlainScan(context, undefined));
  const allocation = scan.run();
  if (allocation !== undefined || !scan.ranOutOfRegisters) return allocation;
  const spilled = spillEverywhere(context);
  return spilled && new PlainScan(context, spilled).run();
}

class PlainScan {
  ranOutOfRegisters = false;
  private readonly builder: AllocationBuilder;
  private readonly preferences: Preferences;
  /** By value: a register, a slot or `CONSTANT`; `NOWHERE` until one is chosen. */
  private readonly locationOf: Int32Array;
  /** By class, the mask of the registers of the live values. */
  private readonly occupied: Int32Array;
  /** Those of the block being scanned. */
  private usable: Int32Array;
  /** The class whose registers are saved around calls, or -1. */
  private readonly savedClass: number;
  /** By the id of a call, the live registers of that class. Undefined while no call has any. */
  private liveAcross: Int32Array | undefined = undefined;
  private saves: CallerSaves | undefined = undefined;

  constructor(
    private readonly context: Context,
    private readonly spilled: SpilledValues | undefined,
  ) {
    const { fn, liveness, machine, budget } = context;
    this.builder = new AllocationBuilder(liveness.input, machine, budget);
    this.builder.usable = context.registers.inBlock;
    this.usable = context.registers.inBlock[0];
    this.preferences = new Preferences(context, undefined);
    this.locationOf = spilled === undefined ? intArray(fn.valueCount, NOWHERE) : spilled.slots.slice();
    this.savedClass = spilled === undefined ? savedClassOf(context) : -1;
    this.occupied = intArray(MAX_CLASSES);
    for (let slot = 0; slot < (spilled?.slotCount ?? 0); slot++) this.builder.newSlot();
  }

  run(): Allocation | undefined {
    const { fn, budget } = this.context;
    const { blockCount, firstInstruction, firstUse, firstPhi } = fn;
    for (let block = 0; block < blockCount; block++) {
      budget.charge(1 + firstUse[firstInstruction[block + 1]] - firstUse[firstInstruction[block]]);
      // A block that only jumps, as half of them do, has nothing to assign.
      const isEmpty = firstUse[firstInstruction[block]] === firstUse[firstInstruction[block + 1]];
      if (isEmpty && firstInstruction[block + 1] - firstInstruction[block] === 1 && !isJoin(fn, block)) continue;
      if (!this.enter(block) || !this.assign(block)) return undefined;
    }
    if (this.liveAcross !== undefined) {
      this.saves = new CallerSaves(this.context, this.builder, this.savedClass, this.locationOf, this.liveAcross);
      keepingClass(this.saves).place();
    }
    for (let block = 0; block < blockCount; block++) if (firstPhi[block] < firstPhi[block + 1]) this.resolvePhis(block);
    return this.builder.finishFlat();
  }

  /** Tells whether the block's phis found registers. */
  private enter(block: number): boolean {
    const { locationOf, preferences } = this;
    const { fn, liveness } = this.context;
    const { firstPhi, phiValue } = fn;
    this.usable = this.context.registers.inBlock[block];
    this.occupyLiveIn(block);
    preferences.enter(block);
    if (!isJoin(fn, block)) return true;
    const hottest = hottestEntryOf(fn, block, this.context.weight);
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      const value = phiValue[phi];
      const arrival = locationOf[phiInputOf(fn, phi, hottest)];
      if (isRegister(arrival) && this.isFree(arrival) && locationOf[value] === NOWHERE && liveness.isUsed(value))
        this.occupy(value, arrival);
    }
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      const value = phiValue[phi];
      if (!liveness.isUsed(value) || isSlot(locationOf[value])) continue;
      if (locationOf[value] === NOWHERE && !this.takeFree(value, preferences.homeOf(value))) return false;
      preferences.settle(value, locationOf[value]);
    }
    preferences.leaveJoin(block, locationOf);
    return true;
  }

  /** Tells whether all of the block's operands found locations. */
  private assign(block: number): boolean {
    const { locationOf, spilled } = this;
    const { fn, liveness } = this.context;
    const { firstUse, firstDef, operandValue, clobberSet } = fn;
    const { operandDies } = liveness;
    const { locations } = this.builder;
    for (let id = fn.firstInstruction[block], end = fn.firstInstruction[block + 1]; id < end; id++) {
      const uses = firstUse[id];
      const defs = firstDef[id];
      const next = firstUse[id + 1];
      if (spilled !== undefined && !this.reload(id)) return false;
      for (let use = uses; use < defs; use++) {
        const location = locationOf[operandValue[use]];
        locations[use] = location;
        if (location === CONSTANT && !(fn.operandFlags[use] & FRAME_STATE)) return false;
        if (operandDies[use]) this.release(location);
      }
      if (spilled !== undefined) this.returnToSlots(uses, defs, spilled);
      if (clobberSet[id] !== NO_CLOBBER_SET && !this.survivesCall(id)) return false;
      for (let def = defs; def < next; def++) if (!this.define(id, def)) return false;
      for (let def = defs; def < next; def++) if (operandDies[def]) this.release(locations[def]);
      if (spilled !== undefined) this.returnToSlots(defs, next, spilled);
    }
    return true;
  }

  private define(id: number, def: number): boolean {
    const { locationOf, builder } = this;
    const { fn } = this.context;
    const value = fn.operandValue[def];
    const slot = locationOf[value];
    if (fn.isConstant[value]) locationOf[value] = CONSTANT;
    else if (slot === NOWHERE || !(fn.operandFlags[def] & ANY)) {
      const source = fn.instructionFlags[id] & COPY ? builder.locations[fn.firstUse[id]] : NOWHERE;
      if (!this.takeFree(value, isRegister(source) ? source : NOWHERE)) return false;
      if (slot === NOWHERE) this.preferences.settle(value, locationOf[value]);
      else builder.move(id + 1, value, locationOf[value], slot, Phase.afterPrevious);
    }
    builder.locations[def] = locationOf[value];
    return true;
  }

  /** Gives registers to the spilled values that the instruction cannot read from their slots. */
  private reload(id: number): boolean {
    const { locationOf } = this;
    const { firstUse, firstDef, operandValue, operandFlags } = this.context.fn;
    for (let use = firstUse[id]; use < firstDef[id]; use++) {
      const value = operandValue[use];
      const slot = locationOf[value];
      if (!isSlot(slot) || operandFlags[use] & ANY) continue;
      if (!this.takeFree(value, NOWHERE)) return false;
      this.builder.move(id, value, slot, locationOf[value]);
    }
    return true;
  }

  private returnToSlots(first: number, end: number, { slots }: SpilledValues): void {
    for (let operand = first; operand < end; operand++) {
      const value = this.context.fn.operandValue[operand];
      if (slots[value] === NOWHERE) continue;
      this.release(this.locationOf[value]);
      this.locationOf[value] = slots[value];
    }
  }

  private resolvePhis(join: number): void {
    const { locationOf, saves } = this;
    const { fn, budget } = this.context;
    const { firstPhi, phiValue, predecessors } = fn;
    this.occupyLiveIn(join);
    for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
      if (isRegister(locationOf[phiValue[phi]])) this.occupy(phiValue[phi], locationOf[phiValue[phi]]);
    }
    for (let edge = predecessors.start[join]; edge < predecessors.start[join + 1]; edge++) {
      const from = predecessors.items[edge];
      const transfers: Transfer[] = [];
      for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
        const value = phiInputOf(fn, phi, from);
        const to = locationOf[phiValue[phi]];
        const source = saves?.locationAtEnd(from, locationOf[value]) ?? locationOf[value];
        if (to !== NOWHERE && to !== source) transfers.push({ value, from: source, to });
      }
      this.builder.parallelMove(lastInstructionOf(fn, from), transfers, this.occupied, Phase.exit);
      budget.charge(firstPhi[join + 1] - firstPhi[join]);
    }
  }

  private occupyLiveIn(block: number): void {
    const { locationOf, occupied } = this;
    const { liveness, budget } = this.context;
    const { start, items } = liveness.liveInSets;
    for (let index = 0; index < MAX_CLASSES; index++) occupied[index] = 0;
    // This runs for each value in each block, so it spells out `isRegister`, `classOfRegister` and `registerBit`.
    for (let i = start[block], end = start[block + 1]; i < end; i++) {
      const register = locationOf[items[i]];
      if (register >= 0 && register < FIRST_SLOT) occupied[register >> 5] |= 1 << register;
    }
    budget.charge(start[block + 1] - start[block]);
  }

  /** Tells whether the instruction destroys no live register but those that will be saved. */
  private survivesCall(id: number): boolean {
    const { occupied } = this;
    const { fn } = this.context;
    for (let index = 0; index < MAX_CLASSES; index++) {
      if ((occupied[index] & clobberMask(fn, id, index)) === 0) continue;
      if (index !== this.savedClass) return false;
      this.liveAcross ??= intArray(fn.instructionCount);
      this.liveAcross[id] = occupied[index];
    }
    return true;
  }

  private isFree(register: Location): boolean {
    return (this.occupied[classOfRegister(register)] & registerBit(register)) === 0;
  }

  /** `source` is where the value would be copied from. Tells whether there was a free register. */
  private takeFree(value: ValueId, source: Location): boolean {
    const { fn } = this.context;
    const free = this.usable[fn.classOf[value]] & ~this.occupied[fn.classOf[value]];
    if (free !== 0) this.occupy(value, this.preferences.choose(value, free, source));
    else this.ranOutOfRegisters = true;
    return free !== 0;
  }

  private release(location: Location): void {
    if (isRegister(location)) this.occupied[classOfRegister(location)] &= ~registerBit(location);
  }

  private occupy(value: ValueId, register: Location): void {
    this.locationOf[value] = register;
    this.occupied[classOfRegister(register)] |= registerBit(register);
  }
}
