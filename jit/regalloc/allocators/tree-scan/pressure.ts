/**
 * Finds the register classes that need a spiller at all, and how crowded each instruction is for them. It errs toward
 * crowding: every definition and fixed use counts as one more register.
 */

import { MAX_REGISTERS_PER_CLASS } from "../../../machine/location.ts";
import { floatArray, intArray } from "../../../support/int-array.ts";
import { allRegisters, clobberedBy, countRegisters, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction } from "../../contract.ts";
import type { Survey } from "./survey.ts";

/** A hazard is the negative logarithm of a value's chance to keep its register across an instruction. */
const CROWDED_HAZARD = 0.1;
const CERTAIN_HAZARD = 5;

export interface Crowding {
  readonly registerClass: number;
  /** By instruction id. */
  readonly hazards: Float64Array;
  /** False if the class overflows only where no register survives, so that there is never a victim to choose. */
  contested: boolean;
}

/** One for each class that may not fit. */
export function findCrowding(survey: Survey): Crowding[] {
  const { input, machine, liveness, hasConstraints } = survey;
  let fewest = MAX_REGISTERS_PER_CLASS;
  for (let i = 0; i < machine.classes.length; i++) fewest = Math.min(fewest, machine.classes[i].registers.length);
  let gauge: Gauge | undefined;
  for (let id = 0; id < input.blocks.length; id++) {
    const block = input.blocks[id];
    const most = liveness.liveInSets.sizeOf(id) + block.phis.length + block.instructions.length;
    if (most <= fewest && !hasConstraints[id]) continue;
    gauge ??= new Gauge(survey);
    gauge.measure(block);
  }
  return gauge === undefined ? [] : gauge.crowded;
}

class Gauge {
  readonly crowded: Crowding[] = [];
  /** By class, the registers that are left; negative where values outnumber them. */
  private readonly spare: Int32Array;
  /** By value, one more than the id of the instruction at which it last died. */
  private readonly diedAt: Int32Array;

  constructor(private readonly survey: Survey) {
    this.spare = intArray(survey.machine.classes.length);
    this.diedAt = intArray(survey.input.values.length);
  }

  measure({ id, phis, instructions }: BasicBlock): void {
    const { spare } = this;
    const { liveness, machine, classOf, budget } = this.survey;
    const { start, items } = liveness.liveInSets;
    for (let index = 0; index < spare.length; index++) spare[index] = machine.classes[index].registers.length;
    for (let i = start[id]; i < start[id + 1]; i++) spare[classOf[items[i]]]--;
    for (let i = 0; i < phis.length; i++) if (liveness.isUsed(phis[i].value)) spare[classOf[phis[i].value]]--;
    for (let i = 0; i < instructions.length; i++) this.step(instructions[i]);
    budget.charge(start[id + 1] - start[id] + instructions.length);
  }

  private step(instruction: Instruction): void {
    const { spare, diedAt } = this;
    const { classOf, constrained, liveness } = this.survey;
    const { id, uses, defs, clobbers } = instruction;
    const { dies } = liveness;
    for (let i = 0; i < defs.length; i++) spare[classOf[defs[i].value]]--;
    if (constrained[id]) this.countFixedUses(instruction, -1);
    for (let index = 0; index < spare.length; index++)
      if (spare[index] < 0) this.crowd(index, id, CROWDED_HAZARD, true);
    if (constrained[id]) this.countFixedUses(instruction, 1);
    for (let i = 0; i < uses.length; i++) {
      const { value } = uses[i];
      if (!dies[uses[i].id] || diedAt[value] === id + 1) continue;
      diedAt[value] = id + 1;
      spare[classOf[value]]++;
    }
    for (let i = 0; i < defs.length; i++) spare[classOf[defs[i].value]] += dies[defs[i].id];
    for (let index = 0; index < clobbers.length; index++)
      if (clobbers[index] !== 0) this.checkClobbers(index, instruction);
  }

  private countFixedUses({ uses }: Instruction, sign: number): void {
    for (let i = 0; i < uses.length; i++)
      if (uses[i].register >= 0) this.spare[this.survey.classOf[uses[i].value]] += sign;
  }

  /** `spare` is as after the instruction. */
  private checkClobbers(index: number, instruction: Instruction): void {
    const { classOf, liveness, machine } = this.survey;
    const { uses, defs } = instruction;
    let spared = allRegisters(machine.classes[index]) & ~clobberedBy(instruction, index);
    let across = machine.classes[index].registers.length - this.spare[index];
    for (let i = 0; i < uses.length; i++) {
      const { value, register, throughout, id } = uses[i];
      if (classOf[value] !== index) continue;
      if (register >= 0) spared &= ~registerBit(register);
      if (throughout) across += liveness.dies[id];
    }
    for (let i = 0; i < defs.length; i++) {
      const { value, register, throughout, id } = defs[i];
      if (classOf[value] !== index) continue;
      if (register >= 0) spared &= ~registerBit(register);
      if (throughout) across++;
      if (!liveness.dies[id]) across--;
    }
    const room = countRegisters(spared);
    if (across > room)
      this.crowd(index, instruction.id, room === 0 ? CERTAIN_HAZARD : Math.log(across / room), room > 0);
  }

  private crowd(registerClass: number, instruction: number, hazard: number, contested: boolean): void {
    const { crowded } = this;
    let i = 0;
    while (i < crowded.length && crowded[i].registerClass !== registerClass) i++;
    if (i === crowded.length) {
      crowded.push({ registerClass, hazards: floatArray(this.survey.input.instructions.length), contested });
    }
    crowded[i].hazards[instruction] += hazard;
    if (contested) crowded[i].contested = true;
  }
}
