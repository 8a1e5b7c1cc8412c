/** What the scan knows at one point: which value is in which register, and where the others are. */

import {
  CONSTANT,
  classOfRegister,
  type Location,
  MAX_REGISTERS_PER_CLASS,
  NOWHERE,
  slotLocation,
} from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import { FRAME_STATE } from "../../../analysis/flat-function.ts";
import { registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import { AllocationBuilder } from "../../../resolve/allocation-builder.ts";
import type { Context } from "../context.ts";
import { EVICTED, IN_MEMORY, type SpillPlan } from "../plan.ts";
import type { Preferences } from "./preferences.ts";

export class ScanState {
  readonly builder: AllocationBuilder;
  /** By value; `NOWHERE` if it has no register. */
  readonly registerOf: Int32Array;
  /** By register, meaningful while it is occupied. */
  readonly holder: Int32Array;
  /** Masks, by class. */
  readonly occupied: Int32Array;
  /** Those of the block being scanned. */
  usable: Int32Array;
  /** Slots for the constants that an instruction reads from memory, and how many the latest has taken. */
  private readonly spareSlots: Location[] = [];
  private sparesTaken = 0;
  private sparesTakenAt = -1;

  constructor(
    readonly context: Context,
    readonly plan: SpillPlan,
    readonly preferences: Preferences,
  ) {
    const { fn, liveness, machine, budget } = context;
    this.builder = new AllocationBuilder(liveness.input, machine, budget);
    this.builder.usable = context.registers.inBlock;
    this.usable = context.registers.inBlock[0];
    this.registerOf = intArray(fn.valueCount, NOWHERE);
    this.holder = intArray(machine.classes.length * MAX_REGISTERS_PER_CLASS);
    this.occupied = intArray(machine.classes.length);
    for (let i = 0; i < (plan.memory?.slotCount ?? 0); i++) this.builder.newSlot();
  }

  free(registerClass: number): number {
    return this.usable[registerClass] & ~this.occupied[registerClass];
  }

  occupy(value: ValueId, register: Location): void {
    this.registerOf[value] = register;
    this.holder[register] = value;
    this.occupied[classOfRegister(register)] |= registerBit(register);
  }

  release(value: ValueId): void {
    const register = this.registerOf[value];
    if (register === NOWHERE) return;
    this.registerOf[value] = NOWHERE;
    this.occupied[classOfRegister(register)] &= ~registerBit(register);
  }

  /** Whether the value gives up its register after this use. */
  leaves(use: number): boolean {
    return (this.context.liveness.operandDies[use] | (this.plan.decisions[use] & EVICTED)) !== 0;
  }

  /** Whether the use reads the value where it is when it has no register. */
  readsMemory(use: number): boolean {
    const { operandFlags, operandValue } = this.context.fn;
    if (this.plan.decisions[use] & IN_MEMORY) return true;
    return this.registerOf[operandValue[use]] === NOWHERE && (operandFlags[use] & FRAME_STATE) !== 0;
  }

  /** Where the value is when it has no register. */
  memoryOf(value: ValueId): Location {
    const { fn } = this.context;
    const slot = this.plan.memory === undefined ? -1 : this.plan.memory.slotOf[value];
    if (slot >= 0) return slotLocation(slot);
    if (fn.isConstant[value]) return CONSTANT;
    throw new Error(`${fn.name}: the spill plan leaves v${value} without a register or a slot`);
  }

  locationOf(value: ValueId): Location {
    return this.registerOf[value] === NOWHERE ? this.memoryOf(value) : this.registerOf[value];
  }

  /** A constant has no slot, so one that must be read from memory borrows a spare. */
  locateInMemory(id: number, use: number): void {
    const { builder, spareSlots } = this;
    const { operandFlags, operandValue } = this.context.fn;
    let location = this.memoryOf(operandValue[use]);
    if (location === CONSTANT && !(operandFlags[use] & FRAME_STATE)) {
      if (this.sparesTakenAt !== id) this.sparesTaken = 0;
      this.sparesTakenAt = id;
      if (this.sparesTaken === spareSlots.length) spareSlots.push(builder.newSlot());
      location = spareSlots[this.sparesTaken++];
      builder.move(id, operandValue[use], CONSTANT, location);
    }
    builder.locations[use] = location;
  }

  define(def: number, register: Location): void {
    const { fn, liveness } = this.context;
    this.builder.locations[def] = register;
    this.preferences.settle(fn.operandValue[def], register);
    if (!liveness.operandDies[def]) this.occupy(fn.operandValue[def], register);
  }

  choose(value: ValueId, allowed: number, source: Location = NOWHERE): Location {
    return this.preferences.choose(value, allowed, source);
  }

  chooseFree(value: ValueId, source: Location = NOWHERE): Location {
    return this.choose(value, this.free(this.context.fn.classOf[value]), source);
  }
}
