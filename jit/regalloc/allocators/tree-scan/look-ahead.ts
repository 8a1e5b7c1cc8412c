/**
 * What lies ahead of each value (after Braun, Mallon and Hack, "Preference-Guided Register Assignment", 2010). In place
 * of their score for each register, a value has one register that a fixed use will want it in, and one mask of those
 * that calls and fixed operands will take from it. Each has the weight of the moves at stake.
 */

import { classOfRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { floatArray, intArray } from "../../../support/int-array.ts";
import { SparseSet } from "../../../support/sparse-set.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, ValueId } from "../../contract.ts";
import { EVICTED, IN_MEMORY, type SpillPlan } from "./plan.ts";
import { donorOf, type Survey } from "./survey.ts";
import type { Webs } from "./webs.ts";

export class LookAhead {
  /** By value, the registers that calls and fixed operands will take from it, and the weight of those places. */
  readonly avoid: Int32Array;
  readonly avoidWeight: Float64Array;
  /** By web, what any member avoids. */
  readonly webAvoid: Int32Array;
  /** By value, the register of its most frequent fixed use, and that weight. */
  readonly hint: Int32Array;
  readonly hintWeight: Float64Array;
  /** The values with a hint, in the order of their definitions. */
  readonly hinted: ValueId[] = [];
  /** By class, the registers that any fixed use names. */
  readonly contended = intArray(MAX_CLASSES);

  constructor(
    private readonly survey: Survey,
    private readonly webs: Webs,
    plan: SpillPlan,
  ) {
    const { blocks, instructions, values } = survey.input;
    const { withWishes, liveness } = survey;
    this.avoid = intArray(values.length);
    this.avoidWeight = floatArray(values.length);
    this.webAvoid = intArray(values.length);
    this.hint = intArray(values.length, NOWHERE);
    this.hintWeight = floatArray(values.length);
    let residents: SparseSet | undefined;
    for (let id = 0; id < blocks.length; id++) {
      if (!survey.hasConstraints[id]) continue;
      residents ??= new SparseSet(values.length);
      this.findCrossings(blocks[id], plan, residents);
    }
    if (residents === undefined) return;
    // Backward, so that the earliest of equal hints wins, and wishes pass from results and phis to their inputs.
    let next = withWishes.length - 1;
    for (let id = blocks.length - 1; id >= 0; id--) {
      for (; next >= 0 && liveness.blockOf[withWishes[next]] === id; next--)
        this.findHints(instructions[withWishes[next]]);
      if (blocks[id].phis.length > 0) this.passToInputs(blocks[id]);
    }
    this.hinted.sort((a, b) => liveness.definedAt[a] - liveness.definedAt[b]);
  }

  private findHints(instruction: Instruction): void {
    const { liveness } = this.survey;
    const { id, uses, defs } = instruction;
    const weight = this.survey.weight[liveness.blockOf[id]];
    for (let k = 0; k < defs.length; k++) {
      const donor = donorOf(instruction, defs[k]);
      if (donor === undefined || !liveness.dies[donor.id]) continue;
      const { value, register } = defs[k];
      if (register >= 0) this.addHint(donor.value, register, weight);
      else this.addHint(donor.value, this.hint[value], this.hintWeight[value]);
      this.addAvoidance(donor.value, this.avoid[value], Math.min(weight, this.avoidWeight[value]));
    }
    for (let k = 0; k < uses.length; k++) {
      const { value, register } = uses[k];
      if (register < 0) continue;
      this.addHint(value, register, weight);
      this.contended[classOfRegister(register)] |= registerBit(register);
    }
  }

  private passToInputs({ phis, predecessors }: BasicBlock): void {
    const { hint, hintWeight, avoid, avoidWeight } = this;
    const { weight, budget } = this.survey;
    for (let i = 0; i < phis.length; i++) {
      const { value, inputs } = phis[i];
      if (hint[value] === NOWHERE && avoid[value] === 0) continue;
      for (let edge = 0; edge < inputs.length; edge++) {
        if (this.webs.feeds[inputs[edge]] !== value) continue;
        const times = weight[predecessors[edge].id];
        this.addHint(inputs[edge], hint[value], Math.min(times, hintWeight[value]));
        this.addAvoidance(inputs[edge], avoid[value], Math.min(times, avoidWeight[value]));
      }
      budget.charge(inputs.length);
    }
  }

  private addHint(value: ValueId, register: Location, weight: number): void {
    if (register === NOWHERE || weight < this.hintWeight[value]) return;
    if (this.hint[value] === NOWHERE && !this.survey.isConstant[value]) this.hinted.push(value);
    this.hint[value] = register;
    this.hintWeight[value] = weight;
  }

  private addAvoidance(value: ValueId, mask: number, weight: number): void {
    if (mask === 0) return;
    this.avoid[value] |= mask;
    this.avoidWeight[value] += weight;
    this.webAvoid[this.webs.webOf(value)] |= mask;
  }

  /** Replays the plan, to see which values are in registers across each constrained instruction. */
  private findCrossings(block: BasicBlock, { entrySets, operandFlags, memory }: SpillPlan, residents: SparseSet): void {
    const { liveness, constrained, budget } = this.survey;
    residents.clear();
    for (let i = entrySets.start[block.id]; i < entrySets.start[block.id + 1]; i++) residents.add(entrySets.items[i]);
    for (let at = 0; at < block.instructions.length; at++) {
      const { id, uses, defs } = block.instructions[at];
      if (memory !== undefined) {
        const { start, items } = memory.evictions;
        for (let i = start[id]; i < start[id + 1]; i++) residents.delete(items[i]);
      }
      for (let i = 0; i < uses.length; i++) {
        const use = uses[i];
        if (liveness.dies[use.id] || operandFlags[use.id] & EVICTED) residents.delete(use.value);
        else if (!use.frameState) residents.add(use.value);
      }
      if (constrained[id]) this.noteCrossing(block.instructions[at], residents.members, block.id);
      for (let i = 0; i < defs.length; i++) {
        if (!liveness.dies[defs[i].id] && operandFlags[defs[i].id] !== IN_MEMORY) residents.add(defs[i].value);
      }
    }
    budget.charge(block.instructions.length);
  }

  private noteCrossing(instruction: Instruction, values: readonly ValueId[], block: number): void {
    const { classOf, weight, budget } = this.survey;
    for (let i = 0; i < values.length; i++) {
      this.addAvoidance(values[i], takenFrom(values[i], classOf[values[i]], instruction), weight[block]);
    }
    // An operand that could be anywhere must still make way for the fixed ones.
    const { uses } = instruction;
    for (let i = 0; i < uses.length; i++) {
      const { id, value, register, frameState, throughout } = uses[i];
      if (register >= 0 || frameState || !this.survey.liveness.dies[id]) continue;
      const mask = throughout
        ? takenFrom(value, classOf[value], instruction)
        : fixedForOthers(value, classOf[value], instruction);
      this.addAvoidance(value, mask, weight[block]);
    }
    budget.charge(values.length);
  }
}

function fixedForOthers(value: ValueId, registerClass: number, { uses }: Instruction): number {
  let mask = 0;
  for (let i = 0; i < uses.length; i++) {
    const { register } = uses[i];
    if (classOfRegister(register) === registerClass && uses[i].value !== value) mask |= registerBit(register);
  }
  return mask;
}

/** The registers in which the value cannot stay through the instruction. */
function takenFrom(value: ValueId, registerClass: number, instruction: Instruction): number {
  const { defs } = instruction;
  let mask = clobberedBy(instruction, registerClass) | fixedForOthers(value, registerClass, instruction);
  for (let i = 0; i < defs.length; i++) {
    if (classOfRegister(defs[i].register) === registerClass) mask |= registerBit(defs[i].register);
  }
  return mask;
}
