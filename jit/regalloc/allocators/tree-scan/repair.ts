/**
 * Assigns an instruction that has fixed, early or late operands, clobbers or several results. Whatever is in a register
 * that will do stays there, and one parallel copy before the instruction moves the rest. Nothing is moved back: the
 * edges reconcile it. Needs are served in the order that room.ts gives, so no search is needed and none can fail.
 */

import { isRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { clobberedBy, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Instruction, Operand, ValueId } from "../../contract.ts";
import type { Transfer } from "../../resolve/parallel-moves.ts";
import { IN_MEMORY } from "./plan.ts";
import type { ScanState } from "./scan-state.ts";

export class Repairer {
  private readonly state: ScanState;
  /** By value, for this instruction: a register that ordinary uses can read, and one that it keeps to the end. */
  private readonly readAt: Int32Array;
  private readonly keptAt: Int32Array;
  /** By value, the register of a fixed use that the instruction leaves intact. */
  private readonly shelter: Int32Array;
  /** The operands of the current class that are in registers. */
  private uses: Operand[] = [];
  private defs: Operand[] = [];
  /** Values that last to the end of the instruction but cannot simply stay where they are. */
  private movers: ValueId[] = [];
  private transfers: Transfer[] = [];
  /** By class, the registers that the parallel copy may not borrow. */
  private readonly taken = intArray(MAX_CLASSES);
  private registerClass = 0;
  private clobbers = 0;
  /** The registers that are spoken for when the uses are read, and when the results are written. */
  private before = 0;
  private after = 0;
  /** The registers whose values stay in them. */
  private staying = 0;

  constructor(state: ScanState) {
    const { length } = state.registerOf;
    this.state = state;
    this.readAt = intArray(length, NOWHERE);
    this.keptAt = intArray(length, NOWHERE);
    this.shelter = intArray(length, NOWHERE);
  }

  assign(instruction: Instruction): void {
    const { state } = this;
    for (let index = 0; index < state.all.length; index++) {
      this.registerClass = index;
      this.clobbers = clobberedBy(instruction, index);
      this.collect(instruction);
      if (this.uses.length + this.defs.length === 0 && (state.occupied[index] & this.clobbers) === 0) continue;
      this.placeFixed();
      this.placeLasting();
      this.placeTied(instruction);
      this.placeReads();
      this.placeResults(instruction);
      this.commit(instruction);
    }
  }

  private collect(instruction: Instruction): void {
    const { state, registerClass } = this;
    const { operandFlags } = state.plan;
    this.uses = [];
    this.defs = [];
    for (const use of instruction.uses) {
      if (state.survey.classOf[use.value] !== registerClass) continue;
      const absent = use.frameState && state.registerOf[use.value] === NOWHERE;
      if (absent || operandFlags[use.id] & IN_MEMORY) state.locateInMemory(instruction, use);
      else this.uses.push(use);
    }
    for (const def of instruction.defs) {
      if (state.survey.classOf[def.value] !== registerClass) continue;
      if (operandFlags[def.id] === IN_MEMORY) state.builder.locate(def, state.memoryOf(def.value));
      else this.defs.push(def);
    }
  }

  private copyTo(value: ValueId, to: Location): void {
    const from = this.state.locationOf(value);
    if (from !== to) this.transfers.push({ value, from, to });
    this.before |= registerBit(to);
  }

  private placeFixed(): void {
    const { builder } = this.state;
    this.transfers = [];
    this.before = 0;
    this.after = 0;
    for (const def of this.defs) {
      if (def.register < 0) continue;
      builder.locate(def, def.register);
      this.after |= registerBit(def.register);
      if (def.throughout) this.before |= registerBit(def.register);
    }
    const overwritten = this.after | this.clobbers;
    for (const use of this.uses) {
      const { value, register, throughout } = use;
      if (register < 0) continue;
      const bit = registerBit(register);
      builder.locate(use, register);
      if ((this.before & bit) === 0) this.copyTo(value, register);
      this.readAt[value] = register;
      if (throughout) this.after |= bit;
      if ((overwritten & bit) === 0 && (throughout || this.shelter[value] === NOWHERE)) this.shelter[value] = register;
    }
  }

  /** Survivors, late uses and early results. */
  private placeLasting(): void {
    const { state, keptAt, shelter, registerClass } = this;
    const { registerOf } = state;
    const movers: ValueId[] = [];
    let lasting = state.occupied[registerClass];
    for (const use of this.uses) {
      if (registerOf[use.value] !== NOWHERE && state.leaves(use)) lasting &= ~registerBit(registerOf[use.value]);
    }
    let blocked = this.before | this.after | this.clobbers;
    for (const use of this.uses) {
      const { value } = use;
      if (!use.throughout && state.leaves(use)) continue;
      if (registerOf[value] === NOWHERE) {
        if (!movers.includes(value)) movers.push(value);
        continue;
      }
      lasting |= registerBit(registerOf[value]);
      // The spiller counted on its fixed register alone, so it stays only if `commit` finds its own still free.
      if (shelter[value] !== NOWHERE) blocked |= registerBit(registerOf[value]);
    }
    for (let mask = lasting & blocked; mask !== 0; mask &= mask - 1) {
      movers.push(state.holder[firstRegister(registerClass, mask)]);
    }
    this.movers = movers;
    this.staying = lasting & ~blocked;
    this.before |= this.staying;
    this.after |= this.staying;
    for (const value of movers) {
      keptAt[value] = shelter[value] === NOWHERE ? this.chooseForBothSides(value, this.clobbers) : shelter[value];
      if (shelter[value] === NOWHERE) this.copyTo(value, keptAt[value]);
      this.after |= registerBit(keptAt[value]);
    }
    for (const def of this.defs) {
      if (!def.throughout || def.register >= 0 || def.tiedTo >= 0) continue;
      const register = this.chooseForBothSides(def.value, this.clobbers);
      state.builder.locate(def, register);
      this.before |= registerBit(register);
      this.after |= registerBit(register);
    }
  }

  /** Spares the registers that operands are in, if it can, since those would have to move too. */
  private chooseForBothSides(value: ValueId, excluded: number): Location {
    const { state, registerClass } = this;
    const allowed = state.all[registerClass] & ~(this.before | this.after | excluded);
    return state.choose(value, narrow(allowed, ~state.occupied[registerClass]));
  }

  private placeTied({ uses }: Instruction): void {
    const { state } = this;
    for (const def of this.defs) {
      if (def.tiedTo < 0) continue;
      const { value } = uses[def.tiedTo];
      let register = state.registerOf[value];
      if (register === NOWHERE || ((this.before | this.after) & registerBit(register)) !== 0) {
        register = this.chooseForBothSides(def.value, 0);
      }
      this.copyTo(value, register);
      this.after |= registerBit(register);
      this.readAt[value] = register;
      state.builder.locate(uses[def.tiedTo], register);
      state.builder.locate(def, register);
    }
  }

  private placeReads(): void {
    const { state, readAt, keptAt, registerClass } = this;
    const { locations } = state.builder;
    for (const { value } of this.uses) {
      const own = state.registerOf[value];
      if (keptAt[value] !== NOWHERE) readAt[value] = keptAt[value];
      else if (own === NOWHERE) continue;
      else if ((this.staying & registerBit(own)) !== 0) readAt[value] = own;
      else if (readAt[value] === NOWHERE && (this.before & registerBit(own)) === 0) {
        readAt[value] = own;
        this.before |= registerBit(own);
      }
    }
    for (const { id, value } of this.uses) {
      if (readAt[value] === NOWHERE) {
        readAt[value] = state.choose(value, state.all[registerClass] & ~this.before);
        this.copyTo(value, readAt[value]);
      }
      if (locations[id] === NOWHERE) locations[id] = readAt[value];
    }
  }

  private placeResults({ copy, uses }: Instruction): void {
    const { state, registerClass } = this;
    const { locations } = state.builder;
    const source = copy && isRegister(locations[uses[0].id]) ? locations[uses[0].id] : NOWHERE;
    for (const { id, value } of this.defs) {
      if (locations[id] !== NOWHERE) continue;
      locations[id] = state.choose(value, state.all[registerClass] & ~this.after, source);
      this.after |= registerBit(locations[id]);
    }
  }

  private commit(instruction: Instruction): void {
    const { state, readAt, keptAt, shelter, movers } = this;
    const { builder } = state;
    for (const value of movers) {
      const own = state.registerOf[value];
      if (own === NOWHERE || ((this.before | this.after | this.clobbers) & registerBit(own)) !== 0) continue;
      keptAt[value] = own;
      this.before |= registerBit(own);
    }
    this.taken[this.registerClass] = this.before;
    builder.parallelMove(instruction.id, this.transfers, this.taken);
    for (const use of this.uses) if (state.leaves(use)) state.release(use.value);
    for (const value of movers) state.release(value);
    for (const value of movers) {
      state.occupy(value, keptAt[value]);
      keptAt[value] = NOWHERE;
    }
    for (const use of this.uses) {
      if (state.leaves(use)) state.release(use.value);
      readAt[use.value] = NOWHERE;
      shelter[use.value] = NOWHERE;
    }
    for (const def of this.defs) state.define(def, builder.locations[def.id]);
    builder.budget.charge(this.uses.length + this.defs.length + movers.length);
  }
}
