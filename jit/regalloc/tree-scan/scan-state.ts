/** What the scan knows at one point: which value is in which register, and where the others are. */

import type { Instruction, Operand, ValueId } from "../contract.ts";
import { CONSTANT, classOfRegister, FIRST_SLOT, type Location, NOWHERE, slotLocation } from "../location.ts";
import type { AllocationBuilder } from "../shared/allocation-builder.ts";
import type { Liveness } from "../shared/liveness.ts";
import { allRegisters, registerBit } from "../shared/register-mask.ts";
import { EVICTED, NO_SLOT, type SpillPlan } from "./plan.ts";
import type { Preferences } from "./preferences.ts";

export class ScanState {
  readonly builder: AllocationBuilder;
  readonly liveness: Liveness;
  readonly plan: SpillPlan;
  readonly preferences: Preferences;
  /** By value; `NOWHERE` if it has no register. */
  readonly registerOf: Int8Array;
  /** By register, meaningful while it is occupied. */
  readonly holder: ValueId[] = new Array<ValueId>(FIRST_SLOT).fill(0);
  /** Masks, by class. */
  readonly all: readonly number[];
  readonly occupied: number[];
  /** The weight of the current block. */
  weight = 0;
  /** Slots for the constants that an instruction reads from memory, and how many the latest has taken. */
  private readonly spareSlots: Location[] = [];
  private sparesTaken = 0;
  private sparesTakenAt = -1;

  constructor(builder: AllocationBuilder, liveness: Liveness, plan: SpillPlan, preferences: Preferences) {
    this.builder = builder;
    this.liveness = liveness;
    this.plan = plan;
    this.preferences = preferences;
    this.registerOf = new Int8Array(liveness.input.values.length).fill(NOWHERE);
    this.all = builder.machine.classes.map(allRegisters);
    this.occupied = this.all.map(() => 0);
    for (let i = 0; i < (plan.memory?.slotCount ?? 0); i++) builder.newSlot();
  }

  classOf(value: ValueId): number {
    return this.liveness.input.values[value].registerClass;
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
    return this.liveness.dies[id] === 1 || (this.plan.operandFlags[id] & EVICTED) !== 0;
  }

  /** Where the value is when it has no register. */
  memoryOf(value: ValueId): Location {
    const slot = this.plan.memory === undefined ? NO_SLOT : this.plan.memory.slotOf[value];
    if (slot !== NO_SLOT) return slotLocation(slot);
    if (this.liveness.input.values[value].constant) return CONSTANT;
    throw new Error(`${this.liveness.input.name}: the spill plan leaves v${value} without a register or a slot`);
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
    if (!this.liveness.dies[def.id]) this.occupy(def.value, register);
  }

  choose(value: ValueId, registerClass: number, allowed: number, source: Location = NOWHERE): Location {
    return this.preferences.choose(value, registerClass, allowed, this.weight, source);
  }
}
