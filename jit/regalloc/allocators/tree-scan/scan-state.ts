/** What the scan knows at one point: which value is in which register, and where the others are. */

import {
  CONSTANT,
  classOfRegister,
  type Location,
  MAX_REGISTERS_PER_CLASS,
  NOWHERE,
  slotLocation,
} from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { allRegisters, registerBit } from "../../analysis/register-mask.ts";
import type { Instruction, Operand, ValueId } from "../../contract.ts";
import { AllocationBuilder } from "../../resolve/allocation-builder.ts";
import { EVICTED, NO_SLOT, type SpillPlan } from "./plan.ts";
import type { Preferences } from "./preferences.ts";
import type { Survey } from "./survey.ts";

export class ScanState {
  readonly builder: AllocationBuilder;
  /** By value; `NOWHERE` if it has no register. */
  readonly registerOf: Int32Array;
  /** By register, meaningful while it is occupied. */
  readonly holder: Int32Array;
  /** Masks, by class. */
  readonly all: Int32Array;
  readonly occupied: Int32Array;
  /** The id of the current block. */
  block = 0;
  /** Slots for the constants that an instruction reads from memory, and how many the latest has taken. */
  private readonly spareSlots: Location[] = [];
  private sparesTaken = 0;
  private sparesTakenAt = -1;

  constructor(
    readonly survey: Survey,
    readonly plan: SpillPlan,
    readonly preferences: Preferences,
  ) {
    const { input, machine, budget } = survey;
    const { classes } = machine;
    this.builder = new AllocationBuilder(input, machine, budget);
    this.registerOf = intArray(input.values.length, NOWHERE);
    this.holder = intArray(classes.length * MAX_REGISTERS_PER_CLASS);
    this.all = intArray(classes.length);
    this.occupied = intArray(classes.length);
    for (let index = 0; index < classes.length; index++) this.all[index] = allRegisters(classes[index]);
    for (let i = 0; i < (plan.memory?.slotCount ?? 0); i++) this.builder.newSlot();
  }

  free(registerClass: number): number {
    return this.all[registerClass] & ~this.occupied[registerClass];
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
  leaves({ id }: Operand): boolean {
    return this.survey.liveness.dies[id] === 1 || (this.plan.operandFlags[id] & EVICTED) !== 0;
  }

  /** Where the value is when it has no register. */
  memoryOf(value: ValueId): Location {
    const slot = this.plan.memory === undefined ? NO_SLOT : this.plan.memory.slotOf[value];
    if (slot !== NO_SLOT) return slotLocation(slot);
    if (this.survey.isConstant[value]) return CONSTANT;
    throw new Error(`${this.survey.input.name}: the spill plan leaves v${value} without a register or a slot`);
  }

  locationOf(value: ValueId): Location {
    return this.registerOf[value] === NOWHERE ? this.memoryOf(value) : this.registerOf[value];
  }

  /** A constant has no slot, so one that must be read from memory borrows a spare. */
  locateInMemory(instruction: Instruction, use: Operand): void {
    const { builder, spareSlots } = this;
    let location = this.memoryOf(use.value);
    if (location === CONSTANT && !use.frameState) {
      if (this.sparesTakenAt !== instruction.id) this.sparesTaken = 0;
      this.sparesTakenAt = instruction.id;
      if (this.sparesTaken === spareSlots.length) spareSlots.push(builder.newSlot());
      location = spareSlots[this.sparesTaken++];
      builder.move(instruction.id, use.value, CONSTANT, location);
    }
    builder.locate(use, location);
  }

  define(def: Operand, register: Location): void {
    this.builder.locate(def, register);
    this.preferences.settle(def.value, register);
    if (!this.survey.liveness.dies[def.id]) this.occupy(def.value, register);
  }

  choose(value: ValueId, allowed: number, source: Location = NOWHERE): Location {
    return this.preferences.choose(value, allowed, source);
  }

  chooseFree(value: ValueId, source: Location = NOWHERE): Location {
    return this.choose(value, this.free(this.survey.classOf[value]), source);
  }
}
