/** Finds the register classes that need a spiller at all, and how crowded each instruction is for them. */

import type { Budget } from "../../ir/budget.ts";
import type { AllocationInput, Instruction } from "../contract.ts";
import { classOfRegister } from "../location.ts";
import type { Machine } from "../machine.ts";
import type { Liveness } from "../shared/liveness.ts";
import { allRegisters, clobberedBy, countRegisters, registerBit } from "../shared/register-mask.ts";

/** A hazard is the negative logarithm of a value's chance to keep its register across an instruction. */
const CROWDED_HAZARD = 0.1;
const CERTAIN_HAZARD = 5;

export interface ClassPressure {
  /** By instruction id; undefined if the class surely fits everywhere. */
  hazards: Float32Array | undefined;
  /** False if it overflows only where no register survives, so that there is never a victim to choose. */
  contested: boolean;
}

export interface Pressure {
  readonly classes: readonly ClassPressure[];
  /** By value, its register class, for loops that should not touch `Value` objects. */
  readonly classOf: Uint8Array;
  /** By value, 1 for a constant that only phis and frame states use, which can do without a register. */
  readonly unread: Uint8Array;
}

/** Errs toward crowding: it counts every definition and fixed use as one more register. */
export function measurePressure(
  input: AllocationInput,
  machine: Machine,
  liveness: Liveness,
  budget: Budget,
): Pressure {
  const { values, instructions } = input;
  const { dies } = liveness;
  const classOf = new Uint8Array(values.length);
  const unread = new Uint8Array(values.length);
  for (let value = 0; value < values.length; value++) {
    classOf[value] = values[value].registerClass;
    if (values[value].constant) unread[value] = 1;
  }
  const classes = machine.classes.map((): ClassPressure => ({ hazards: undefined, contested: false }));
  const live = machine.classes.map(() => 0);
  const demand = live.slice();
  const dead = new Int32Array(values.length);

  function crowd(index: number, instruction: Instruction, hazard: number, contested: boolean): void {
    const pressure = classes[index];
    pressure.hazards ??= new Float32Array(instructions.length);
    pressure.hazards[instruction.id] += hazard;
    pressure.contested ||= contested;
  }

  function checkClobbers(index: number, instruction: Instruction): void {
    let spared = allRegisters(machine.classes[index]) & ~clobberedBy(instruction, index);
    let across = live[index];
    for (const { value, constraint, register, throughout, id } of instruction.uses) {
      if (classOf[value] !== index) continue;
      if (constraint === "fixed") spared &= ~registerBit(register);
      if (throughout && dies[id]) across++;
    }
    for (const { value, constraint, register, throughout, id } of instruction.defs) {
      if (classOf[value] !== index) continue;
      if (constraint === "fixed") spared &= ~registerBit(register);
      across += Number(throughout) - Number(!dies[id]);
    }
    const room = countRegisters(spared);
    if (across > room) crowd(index, instruction, room === 0 ? CERTAIN_HAZARD : Math.log(across / room), room > 0);
  }

  for (const block of input.blocks) {
    const liveIn = liveness.liveIn(block);
    for (let index = 0; index < live.length; index++) live[index] = 0;
    for (let i = 0; i < liveIn.length; i++) live[classOf[liveIn[i]]]++;
    for (const { value } of block.phis) if (liveness.isUsed(value)) live[classOf[value]]++;
    for (const instruction of block.instructions) {
      const { uses, defs, id } = instruction;
      for (let index = 0; index < live.length; index++) demand[index] = live[index];
      for (let i = 0; i < uses.length; i++) {
        const use = uses[i];
        if (!use.frameState) unread[use.value] = 0;
        if (use.register >= 0) demand[classOfRegister(use.register)]++;
        if (!dies[use.id] || dead[use.value] === id + 1) continue;
        dead[use.value] = id + 1;
        live[classOf[use.value]]--;
      }
      for (let i = 0; i < defs.length; i++) {
        demand[classOf[defs[i].value]]++;
        if (!dies[defs[i].id]) live[classOf[defs[i].value]]++;
      }
      for (let index = 0; index < live.length; index++) {
        if (demand[index] > machine.classes[index].registers.length) crowd(index, instruction, CROWDED_HAZARD, true);
        if (clobberedBy(instruction, index) !== 0) checkClobbers(index, instruction);
      }
    }
    budget.charge(liveIn.length + block.instructions.length);
  }
  return { classes, classOf, unread };
}
