/**
 * The look-ahead that biases the scan (after Braun, Mallon and Hack, "Preference-Guided Register Assignment", 2010).
 * In place of their score for each register, a value has one register that a fixed use will want it in, and one mask of
 * those that calls and fixed operands will take from it. Each has the weight of the moves at stake.
 */

import type { BasicBlock, Instruction, ValueId } from "../contract.ts";
import { classOfRegister, type Location, MAX_CLASSES, NOWHERE } from "../location.ts";
import { floatArray, intArray } from "../shared/int-array.ts";
import { clobberedBy, firstRegister, narrow, registerBit } from "../shared/register-mask.ts";
import { SparseSet } from "../shared/sparse-set.ts";
import { EVICTED, IN_MEMORY, type SpillPlan } from "./plan.ts";
import { donorOf, type Survey } from "./survey.ts";
import { NO_VALUE, type Webs } from "./webs.ts";

/** How many phis ahead to look for one that has its register. */
const PHI_CHAIN = 3;

export class Preferences {
  /** By class, the registers of the phis of the loop being scanned, which their next inputs will want. */
  awaited = intArray(MAX_CLASSES);
  /** By value, the registers that calls and fixed operands will take from it, and the weight of those places. */
  readonly avoid: Int32Array;
  readonly avoidWeight: Float64Array;
  /** By web, what any member avoids. */
  private readonly webAvoid: Int32Array;
  /** By value, the register of its most frequent fixed use, and that weight. */
  private readonly hint: Int32Array;
  private readonly hintWeight: Float64Array;
  /** By class, the registers that any fixed use names. */
  private readonly contended = intArray(MAX_CLASSES);
  /** By value, its register at its definition or the latest join. A phi has that of its first input until then. */
  private readonly home: Int32Array;

  constructor(
    private readonly survey: Survey,
    private readonly webs: Webs,
    plan: SpillPlan,
  ) {
    const { blocks, instructions, values } = survey.input;
    this.avoid = intArray(values.length);
    this.avoidWeight = floatArray(values.length);
    this.webAvoid = intArray(values.length);
    this.hint = intArray(values.length, NOWHERE);
    this.hintWeight = floatArray(values.length);
    this.home = intArray(values.length, NOWHERE);
    let residents: SparseSet | undefined;
    for (let id = 0; id < blocks.length; id++) {
      if (!survey.hasConstraints[id]) continue;
      residents ??= new SparseSet(values.length);
      this.findCrossings(blocks[id], plan, residents);
    }
    // Backward, so that the earliest of equal hints wins and wishes pass from a tied result to its input.
    for (let i = survey.withWishes.length - 1; i >= 0; i--) this.findHints(instructions[survey.withWishes[i]]);
  }

  /** Notes where a value was defined, or is on entry to a join. */
  settle(value: ValueId, register: Location): void {
    const phi = this.webs.feeds[value];
    this.home[value] = register;
    if (phi !== NO_VALUE && this.home[phi] === NOWHERE) this.home[phi] = register;
  }

  homeOf(value: ValueId): Location {
    return this.home[value];
  }

  /** The register of the phi that the value flows into, as far as it is known. */
  destinationOf(value: ValueId): Location {
    const { feeds } = this.webs;
    let phi = feeds[value];
    for (let i = 0; i < PHI_CHAIN && phi !== NO_VALUE; i++, phi = feeds[phi]) {
      if (this.home[phi] !== NOWHERE) return this.home[phi];
    }
    return NOWHERE;
  }

  /** One of the `allowed` registers, in the block with this id. `source` is where the value would be copied from. */
  choose(value: ValueId, allowed: number, block: number, source: Location): Location {
    const { survey } = this;
    const index = survey.classOf[value];
    if (allowed === 0) throw new Error(`${survey.input.name}: the spill plan leaves no register for v${value}`);
    if ((allowed & (allowed - 1)) === 0) return firstRegister(index, allowed);
    if (source !== NOWHERE || this.webs.feeds[value] !== NO_VALUE || this.hint[value] !== NOWHERE) {
      const wished = this.bestWish(value, allowed, block, source);
      if (wished !== NOWHERE) return wished;
    }
    let mask = narrow(allowed, ~this.avoid[value]);
    mask = narrow(mask, ~this.webAvoid[this.webs.webOf(value)]);
    mask = narrow(mask, ~this.awaited[index]);
    mask = narrow(mask, survey.machine.classes[index].callerSaved);
    return firstRegister(index, narrow(mask, ~this.contended[index]));
  }

  private bestWish(value: ValueId, allowed: number, block: number, source: Location): Location {
    const destination = this.destinationOf(value);
    const copyGain = this.gainOf(value, allowed, source, this.survey.weight[block]);
    const phiGain = this.gainOf(value, allowed, destination, this.webs.feedWeight[value]);
    const hintGain = this.gainOf(value, allowed, this.hint[value], this.hintWeight[value]);
    const most = Math.max(copyGain, phiGain, hintGain);
    if (most <= 0) return NOWHERE;
    if (most === copyGain) return source;
    return most === phiGain ? destination : this.hint[value];
  }

  /** The weight of the move that the register saves, less that of those which a safer one would. */
  private gainOf(value: ValueId, allowed: number, register: Location, weight: number): number {
    if (register === NOWHERE || (allowed & registerBit(register)) === 0) return 0;
    const safe = allowed & ~this.avoid[value];
    return safe === 0 || (safe & registerBit(register)) !== 0 ? weight : weight - this.avoidWeight[value];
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

  private addHint(value: ValueId, register: Location, weight: number): void {
    if (register === NOWHERE || weight < this.hintWeight[value]) return;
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
    budget.charge(values.length);
  }
}

/** The registers in which the value cannot stay through the instruction. */
function takenFrom(value: ValueId, registerClass: number, instruction: Instruction): number {
  const { uses, defs } = instruction;
  let mask = clobberedBy(instruction, registerClass);
  for (let i = 0; i < uses.length; i++) {
    const { register } = uses[i];
    if (classOfRegister(register) === registerClass && uses[i].value !== value) mask |= registerBit(register);
  }
  for (let i = 0; i < defs.length; i++) {
    if (classOfRegister(defs[i].register) === registerClass) mask |= registerBit(defs[i].register);
  }
  return mask;
}
