/**
 * The look-ahead that biases the scan (after Braun, Mallon and Hack, "Preference-Guided Register Assignment", 2010).
 * In place of their score for each register, a value has one register that a fixed use will want it in, and one mask of
 * those that calls and fixed operands will take from it. Each has the weight of the moves at stake.
 */

import type { Budget } from "../../ir/budget.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../contract.ts";
import { classOfRegister, type Location, NOWHERE } from "../location.ts";
import type { Machine } from "../machine.ts";
import type { Liveness } from "../shared/liveness.ts";
import { clobberedBy, firstRegister, narrow, registerBit } from "../shared/register-mask.ts";
import { weightOf } from "./frequency.ts";
import { EVICTED, IN_MEMORY, type SpillPlan } from "./plan.ts";
import { donorOf, NO_VALUE, type Webs } from "./webs.ts";

/** How many phis ahead to look for one that has its register. */
const PHI_CHAIN = 3;
/** The share of a move that is at stake when a value misses a register that it or its web had before. */
const HOME_SHARE = 0.5;
const WEB_SHARE = 0.25;

export class Preferences {
  /** By class, the registers of the phis of the loop being scanned, which their next inputs will want. */
  awaited: readonly number[];
  private readonly liveness: Liveness;
  private readonly webs: Webs;
  private readonly machine: Machine;
  /** By class, the registers that any fixed use names. */
  private readonly contended: number[];
  /** By value. */
  private readonly hint: Int8Array;
  private readonly hintWeight: Float32Array;
  private readonly avoid: Int32Array;
  private readonly avoidWeight: Float32Array;
  /** By value, its register at its definition or the latest join. A phi has that of its first input until then. */
  private readonly home: Int8Array;
  /** By web, the register that a member was last given, and what any member avoids. */
  private readonly webRegister: Int8Array;
  private readonly webAvoid: Int32Array;
  /** The state of one choice. */
  private best = NOWHERE;
  private bestGain = 0;
  private allowed = 0;
  private unsafe = 0;
  private penalty = 0;

  constructor(liveness: Liveness, plan: SpillPlan, webs: Webs, machine: Machine, budget: Budget) {
    const { blocks, values } = liveness.input;
    this.liveness = liveness;
    this.webs = webs;
    this.machine = machine;
    this.contended = machine.classes.map(() => 0);
    this.awaited = this.contended.slice();
    this.hint = new Int8Array(values.length).fill(NOWHERE);
    this.hintWeight = new Float32Array(values.length);
    this.avoid = new Int32Array(values.length);
    this.avoidWeight = new Float32Array(values.length);
    this.home = new Int8Array(values.length).fill(NOWHERE);
    this.webRegister = new Int8Array(values.length).fill(NOWHERE);
    this.webAvoid = new Int32Array(values.length);
    for (let id = blocks.length - 1; id >= 0; id--) {
      const block = blocks[id];
      if (block.instructions.some(takesRegisters)) this.findCrossings(block, plan, budget);
      this.findHints(block);
      budget.charge(block.instructions.length);
    }
  }

  /** Notes where a value was defined, or is on entry to a join. */
  settle(value: ValueId, register: Location): void {
    const { webOf, feeds } = this.webs;
    this.home[value] = register;
    this.webRegister[webOf[value]] = register;
    if (feeds[value] !== NO_VALUE && this.home[feeds[value]] === NOWHERE) this.home[feeds[value]] = register;
  }

  /** The weight of the moves that calls and fixed operands will cause if the value is in their way. */
  stakeOf(value: ValueId): number {
    return this.avoidWeight[value];
  }

  /** The registers of the mask that no call or fixed operand will take from the value. */
  safeFor(value: ValueId, mask: number): number {
    return mask & ~this.avoid[value];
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

  /** One of the `allowed` registers, for code of this weight. `source` is where the value would be copied from. */
  choose(value: ValueId, registerClass: number, allowed: number, weight: number, source: Location): Location {
    if (allowed === 0) throw new Error(`${this.liveness.input.name}: the spill plan leaves no register for v${value}`);
    if ((allowed & (allowed - 1)) === 0) return firstRegister(registerClass, allowed);
    const web = this.webs.webOf[value];
    const safe = allowed & ~this.avoid[value];
    this.allowed = allowed;
    this.unsafe = this.avoid[value];
    this.penalty = safe === 0 ? 0 : this.avoidWeight[value];
    this.best = NOWHERE;
    this.bestGain = 0;
    this.consider(source, weight);
    this.consider(this.destinationOf(value), this.webs.feedWeight[value]);
    this.consider(this.hint[value], this.hintWeight[value]);
    this.consider(this.home[value], weight * HOME_SHARE);
    if (this.best === NOWHERE) this.consider(this.webRegister[web], weight * WEB_SHARE);
    if (this.best !== NOWHERE) return this.best;
    let mask = narrow(safe === 0 ? allowed : safe, ~this.webAvoid[web]);
    mask = narrow(mask, ~this.awaited[registerClass]);
    mask = narrow(mask, this.machine.classes[registerClass].callerSaved);
    return firstRegister(registerClass, narrow(mask, ~this.contended[registerClass]));
  }

  private consider(register: Location, weight: number): void {
    if (register < 0 || (this.allowed & registerBit(register)) === 0) return;
    const gain = (this.unsafe & registerBit(register)) !== 0 ? weight - this.penalty : weight;
    if (gain <= this.bestGain) return;
    this.best = register;
    this.bestGain = gain;
  }

  /** Backward, so that the earliest of equal hints wins and wishes pass from a tied result to its input. */
  private findHints(block: BasicBlock): void {
    const { instructions } = block;
    const weight = Math.fround(weightOf(block));
    for (let i = instructions.length - 1; i >= 0; i--) {
      const { uses, defs } = instructions[i];
      for (let k = 0; k < defs.length; k++) {
        const donor = donorOf(instructions[i], defs[k]);
        if (donor === undefined || !this.liveness.dies[donor.id]) continue;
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
    this.webAvoid[this.webs.webOf[value]] |= mask;
  }

  /** Replays the plan, to see which values are in registers across each constrained instruction. */
  private findCrossings(block: BasicBlock, { entrySets, operandFlags, memory }: SpillPlan, budget: Budget): void {
    const { dies, input } = this.liveness;
    const residents = entrySets[block.id].slice();
    const weight = weightOf(block);
    for (const instruction of block.instructions) {
      const { id, uses, defs } = instruction;
      if (memory !== undefined) {
        const { start, items } = memory.evictions;
        for (let i = start[id]; i < start[id + 1]; i++) remove(residents, items[i]);
      }
      for (let i = 0; i < uses.length; i++) {
        const use = uses[i];
        if (dies[use.id] || operandFlags[use.id] & EVICTED) remove(residents, use.value);
        else if (!use.frameState && !residents.includes(use.value)) residents.push(use.value);
      }
      if (takesRegisters(instruction)) {
        for (const value of residents) {
          this.addAvoidance(value, takenFrom(value, input.values[value].registerClass, instruction), weight);
        }
        budget.charge(residents.length);
      }
      for (const def of defs) if (!dies[def.id] && operandFlags[def.id] !== IN_MEMORY) residents.push(def.value);
    }
  }
}

function isFixed({ register }: Operand): boolean {
  return register >= 0;
}

function takesRegisters({ clobbers, uses, defs }: Instruction): boolean {
  return clobbers.length > 0 || uses.some(isFixed) || defs.some(isFixed);
}

/** The registers in which the value cannot stay through the instruction. */
function takenFrom(value: ValueId, registerClass: number, instruction: Instruction): number {
  let mask = clobberedBy(instruction, registerClass);
  for (const use of instruction.uses) {
    if (classOfRegister(use.register) === registerClass && use.value !== value) mask |= registerBit(use.register);
  }
  for (const def of instruction.defs)
    if (classOfRegister(def.register) === registerClass) mask |= registerBit(def.register);
  return mask;
}

function remove(values: ValueId[], value: ValueId): void {
  const index = values.indexOf(value);
  if (index < 0) return;
  values[index] = values[values.length - 1];
  values.pop();
}
