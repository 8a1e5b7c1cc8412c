/**
 * Locates the operands of one instruction, from what the registers hold and what the assignment wants, and brings the
 * register file past it.
 *
 * Operands choose from the most constrained to the least: fixed; late and early; tied; ordinary. Each kind may have
 * any register that the kinds before it may, so no choice takes the last register that a later operand could use.
 * Then the values whose registers were taken are moved or stored, and all moves become one parallel copy.
 */

import {
  CONSTANT,
  classOfRegister,
  FIRST_SLOT,
  isRegister,
  type Location,
  MAX_CLASSES,
  NOWHERE,
} from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { type Liveness, lastInstructionId } from "../../analysis/liveness.ts";
import {
  allRegisters,
  clobberedBy,
  firstRegister,
  lastRegister,
  narrow,
  registerBit,
} from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, Value, ValueId } from "../../contract.ts";
import type { AllocationBuilder } from "../../resolve/allocation-builder.ts";
import { Claims } from "./claims.ts";
import { SPILLED, type SplitAssignment, sharedRegisterError } from "./plan.ts";
import { EMPTY, type RegisterFile } from "./register-file.ts";
import type { PendingTransfer, SpillCode } from "./spill-code.ts";

export interface Completion {
  readonly builder: AllocationBuilder;
  readonly liveness: Liveness;
  readonly assignment: SplitAssignment;
  readonly file: RegisterFile;
  readonly spillCode: SpillCode;
  /** Whether a spilled value may stay in a spare register after the instruction that needed it there. */
  readonly linger: boolean;
}

export class OperandFitter {
  private readonly builder: AllocationBuilder;
  private readonly liveness: Liveness;
  private readonly assignment: SplitAssignment;
  private readonly file: RegisterFile;
  private readonly spillCode: SpillCode;
  private readonly linger: boolean;
  private readonly values: readonly Value[];
  private readonly locations: Int32Array;
  private readonly claims: readonly Claims[];
  /** By register in `Claims.read`, the value that is read there; `EMPTY` for an early definition. */
  private readonly reading = intArray(FIRST_SLOT);
  /** By value, the last instruction so far after whose reading it is not needed. */
  private readonly endsAt: Int32Array;
  /** By value, the last instruction so far that accepts it in any location. */
  private readonly looseAt: Int32Array;
  private readonly busy = intArray(MAX_CLASSES);
  private transfers: PendingTransfer[] = [];
  private block: BasicBlock;
  private id = 0;

  constructor({ builder, liveness, assignment, file, spillCode, linger }: Completion) {
    this.builder = builder;
    this.liveness = liveness;
    this.assignment = assignment;
    this.file = file;
    this.spillCode = spillCode;
    this.linger = linger;
    this.values = builder.input.values;
    this.locations = builder.locations;
    this.claims = builder.machine.classes.map((it, index) => new Claims(index, allRegisters(it), it.callerSaved));
    this.endsAt = intArray(this.values.length, -1);
    this.looseAt = intArray(this.values.length, -1);
    this.block = builder.input.blocks[0];
  }

  fit(block: BasicBlock, instruction: Instruction): void {
    const { uses, defs } = instruction;
    if (defs.length === 1 && this.values[defs[0].value].constant) {
      // It is made where it is first needed, which is never more often and is in the right register.
      this.locations[defs[0].id] = CONSTANT;
      return;
    }
    if (uses.length + defs.length + instruction.clobbers.length === 0) return;
    this.block = block;
    this.id = instruction.id;
    const { locations } = this;
    if (this.begin(instruction)) this.fitConstrained(instruction);
    let loose = false;
    // Uses that are in a register already go first, so that no reload takes it from them.
    for (const use of uses) {
      if (use.constraint === "any") loose = true;
      else if (locations[use.id] === NOWHERE) this.fitInPlace(use, -1);
    }
    for (const use of uses) if (use.constraint !== "any" && locations[use.id] === NOWHERE) this.fitUse(use, -1);
    if (loose) for (const use of uses) if (use.constraint === "any" && !use.frameState) this.loadIfWorthwhile(use);
    for (const def of defs) if (def.constraint === "register" && !def.throughout) this.fitDefinition(def, instruction);
    for (const def of defs) if (def.constraint === "any") this.fitDefinition(def, instruction);
    for (const claims of this.claims) this.rescueValues(claims);
    this.commit(instruction, loose);
  }

  /** Tells whether any operand is fixed, tied, early or late. */
  private begin(instruction: Instruction): boolean {
    const { id, endsAt, file } = this;
    for (const claims of this.claims) {
      claims.read = claims.replaced = claims.late = claims.defined = 0;
      claims.clobbered = clobberedBy(instruction, claims.index);
      claims.lasting = file.occupied[claims.index];
    }
    let constrained = false;
    for (const use of instruction.uses) {
      if (use.constraint === "any") this.looseAt[use.value] = id;
      if (use.throughout || use.constraint === "fixed") constrained = true;
      if (this.liveness.dies[use.id]) endsAt[use.value] = id;
    }
    if (constrained)
      for (const use of instruction.uses) if (use.throughout && use.constraint === "any") endsAt[use.value] = -1;
    for (const { value } of instruction.uses)
      if (endsAt[value] === id) this.claimsOf(value).lasting &= ~file.registersOf[value];
    for (const def of instruction.defs) if (def.throughout || def.tiedTo >= 0 || def.register >= 0) constrained = true;
    return constrained;
  }

  private fitConstrained({ uses, defs }: Instruction): void {
    for (const use of uses) if (use.constraint === "fixed") this.claimForUse(use, use.register);
    for (const def of defs) if (def.constraint === "fixed") this.claimForDefinition(def, def.register);
    for (const use of uses) {
      if (!use.throughout || use.constraint !== "register") continue;
      const claims = this.claimsOf(use.value);
      this.fitUse(use, ~(claims.defined | claims.clobbered));
    }
    for (const def of defs) {
      if (!def.throughout || def.constraint !== "register") continue;
      const claims = this.claimsOf(def.value);
      const allowed = ~(claims.read | claims.defined | claims.clobbered);
      this.claimForDefinition(def, this.choose(def.value, allowed, ~this.file.occupied[claims.index]));
    }
    for (const def of defs) if (def.constraint === "tied") this.fitTied(def, uses[def.tiedTo]);
  }

  private fitTied(def: Operand, use: Operand): void {
    const claims = this.claimsOf(def.value);
    const allowed = ~(claims.defined | claims.late);
    const present = this.file.registersOf[use.value];
    const expendable =
      this.endsAt[use.value] === this.id ||
      (present & (present - 1)) !== 0 ||
      this.values[use.value].constant ||
      (this.plannedAfter(use.value) === SPILLED && this.assignment(def.value, this.id) === SPILLED);
    if (!expendable || !this.fitInPlace(use, allowed)) {
      const open = allowed & (~claims.read | this.readAs(use.value));
      this.claimForUse(use, this.choose(def.value, open, ~this.file.occupied[claims.index]));
    }
    this.claimForDefinition(def, this.locations[use.id]);
  }

  private fitInPlace(use: Operand, allowed: number): boolean {
    const claims = this.claimsOf(use.value);
    const present = this.readAs(use.value) & allowed;
    if (present !== 0) this.claimForUse(use, firstRegister(claims.index, present));
    return present !== 0;
  }

  private fitUse(use: Operand, allowed: number): void {
    if (this.fitInPlace(use, allowed)) return;
    const claims = this.claimsOf(use.value);
    this.claimForUse(use, this.choose(use.value, allowed & ~claims.read, ~this.file.occupied[claims.index]));
  }

  /** A use that accepts a slot is folded, unless a load saves a later one or a constant would need a slot. */
  private loadIfWorthwhile(use: Operand): void {
    const { value } = use;
    if ((this.file.registersOf[value] | this.loadedWith(value)) !== 0) return;
    const claims = this.claimsOf(value);
    const { constant } = this.values[value];
    const lasts = this.endsAt[value] !== this.id;
    if (!constant && !lasts) return;
    const planned = this.assignment(value, this.id);
    const usedAgain = this.linger && this.liveness.nextUse(value, this.id + 1) <= lastInstructionId(this.block);
    if (!constant && planned === SPILLED && !usedAgain) return;
    const spare = claims.all & ~(this.file.occupied[claims.index] | claims.read | claims.defined);
    const usable = constant && !use.throughout ? spare : spare & ~claims.clobbered;
    if (usable === 0) return;
    const register =
      planned !== SPILLED && (usable & registerBit(planned)) !== 0 ? planned : this.spare(claims, usable);
    this.load(value, register);
  }

  private fitDefinition(def: Operand, { copy, uses }: Instruction): void {
    const claims = this.claimsOf(def.value);
    let allowed = claims.all & ~(claims.defined | claims.late);
    let free = ~claims.lasting | claims.clobbered;
    if (def.throughout) {
      allowed &= ~(claims.read | claims.clobbered);
      free = ~this.file.occupied[claims.index];
    }
    let inherited = 0;
    if (copy) {
      const source = this.locations[uses[0].id];
      inherited = source === NOWHERE ? this.readAs(uses[0].value) : registerBit(source);
    }
    if ((inherited & allowed & free) !== 0) {
      this.claimForDefinition(def, firstRegister(claims.index, inherited & allowed & free));
      return;
    }
    if (def.constraint === "any") {
      const planned = this.assignment(def.value, this.id);
      const spare = this.linger && !copy ? free : 0;
      allowed &= planned === SPILLED ? spare : free | registerBit(planned);
      if (allowed === 0) {
        this.locations[def.id] = this.spillCode.fetch(def.value, this.block);
        return;
      }
    }
    this.claimForDefinition(def, this.choose(def.value, allowed, free));
  }

  /** The planned register if it can be had cheaply, else a free one, else the one that is missed least. */
  private choose(value: ValueId, candidates: number, free: number): Location {
    const claims = this.claimsOf(value);
    const allowed = candidates & claims.all;
    if (allowed === 0) {
      const { name } = this.builder.input.instructions[this.id];
      throw new Error(`instruction ${this.id} (${name}) needs more registers than ${this.builder.machine.name} has`);
    }
    const planned = this.assignment(value, this.id);
    if (planned !== SPILLED && (allowed & registerBit(planned)) !== 0) {
      if ((free & registerBit(planned)) !== 0 || this.yields(planned, value) || (allowed & free) === 0) return planned;
    }
    if ((allowed & free) === 0) return this.leastMissed(claims, allowed);
    const lasts = this.endsAt[value] !== this.id && this.liveness.definedAt[value] !== this.id;
    return this.spare(claims, narrow(allowed & free, lasts ? ~(claims.defined | claims.clobbered) : -1));
  }

  /** Allocators fill registers from the first, so the last are the least in the way. A new callee-saved one costs. */
  private spare(claims: Claims, free: number): Location {
    return lastRegister(claims.index, narrow(free, claims.callerSaved | this.file.touched[claims.index]));
  }

  /** Whether the value in `register` can go now where the assignment wants it. */
  private yields(register: Location, newcomer: ValueId): boolean {
    const claims = this.claims[classOfRegister(register)];
    const value = this.holderAtRead(claims, register);
    if (value === newcomer || this.endsAt[value] === this.id) return false;
    const planned = this.plannedAfter(value);
    if (planned === register && this.bothLiveAfter(value, newcomer) && this.plannedAfter(newcomer) === register) {
      throw sharedRegisterError(this.builder, register, value, newcomer, this.id);
    }
    if (planned === SPILLED) return this.liveness.nextUse(value, this.id) > this.id + 1;
    return planned !== register && ((claims.read | claims.defined | claims.clobbered) & registerBit(planned)) === 0;
  }

  private bothLiveAfter(a: ValueId, b: ValueId): boolean {
    const { liveness, id } = this;
    return id < lastInstructionId(this.block) && liveness.isLiveAfter(a, id) && liveness.isLiveAfter(b, id);
  }

  /** A second copy; else a value that has no claim to a register; else any. Among equals, the one used last. */
  private leastMissed(claims: Claims, allowed: number): Location {
    let best = NOWHERE;
    let bestScore = -1;
    for (let rest = allowed; rest !== 0; rest &= rest - 1) {
      const register = firstRegister(claims.index, rest);
      const value = this.holderAtRead(claims, register);
      const others = this.file.registersOf[value] & ~(registerBit(register) | claims.replaced | claims.defined);
      if (others !== 0) return register;
      const from = (claims.read & registerBit(register)) !== 0 ? this.id + 1 : this.id;
      let score = this.liveness.nextUse(value, from) - this.id;
      if (this.spillCode.isClean(value, this.block)) score *= 2;
      if (score > 0 && this.plannedAfter(value) === SPILLED) score += 2 ** 32;
      if (score > bestScore) {
        best = register;
        bestScore = score;
      }
      this.builder.budget.charge(1);
    }
    return best;
  }

  private claimForUse(use: Operand, register: Location): void {
    this.locations[use.id] = register;
    this.load(use.value, register);
    if (use.throughout) this.claimsOf(use.value).late |= registerBit(register);
  }

  private claimForDefinition(def: Operand, register: Location): void {
    const claims = this.claimsOf(def.value);
    this.locations[def.id] = register;
    claims.defined |= registerBit(register);
    if (!def.throughout) return;
    claims.read |= registerBit(register);
    claims.replaced |= registerBit(register);
    this.reading[register] = EMPTY;
  }

  /** Has the value in `register` when the uses are read. */
  private load(value: ValueId, register: Location): void {
    const claims = this.claimsOf(value);
    const bit = registerBit(register);
    if ((claims.read & bit) !== 0) return;
    claims.read |= bit;
    this.reading[register] = value;
    if (this.file.holder[register] === value) return;
    claims.replaced |= bit;
    claims.lasting = this.endsAt[value] === this.id ? claims.lasting & ~bit : claims.lasting | bit;
    const present = this.file.find(value);
    this.transfers.push({
      value,
      from: present === NOWHERE ? this.spillCode.fetch(value, this.block) : present,
      to: register,
    });
  }

  /** Saves each value that is still needed and is about to lose its last register. One move may displace another. */
  private rescueValues(claims: Claims): void {
    const { file, id } = this;
    const destroyed = claims.defined | claims.clobbered;
    for (let done = 0; ; ) {
      const threatened = (claims.replaced | destroyed) & file.occupied[claims.index] & ~done;
      if (threatened === 0) return;
      const register = firstRegister(claims.index, threatened);
      done |= registerBit(register);
      const value = file.holder[register];
      const lasts = this.endsAt[value] !== id;
      if (!lasts && this.looseAt[value] !== id) continue;
      const lost = lasts ? destroyed : 0;
      if ((this.readAs(value) & ~lost) !== 0) continue;
      if (this.values[value].constant) continue;
      const refuge = this.refugeFor(value, claims, claims.all & ~(claims.read | lost));
      if (refuge === NOWHERE) this.spillCode.store(value, register, this.block, id);
      else {
        this.load(value, refuge);
        // The value there may have been passed over because it had only to last until the uses are read.
        done &= ~registerBit(refuge);
      }
    }
  }

  private refugeFor(value: ValueId, claims: Claims, allowed: number): Location {
    const planned = this.plannedAfter(value);
    if (planned === SPILLED) return NOWHERE;
    if ((allowed & registerBit(planned)) !== 0) return planned;
    const free = allowed & ~this.file.occupied[claims.index];
    return free === 0 ? NOWHERE : this.spare(claims, free);
  }

  private commit({ uses, defs }: Instruction, loose: boolean): void {
    const { file, locations, transfers, spillCode } = this;
    const { dies } = this.liveness;
    if (transfers.length > 0) {
      for (const { index } of this.claims) this.busy[index] = file.occupied[index];
      spillCode.copy(this.id, transfers, this.busy);
      for (const { value, to } of transfers) file.put(to, value);
      this.transfers = [];
    }
    for (const def of defs) if (def.throughout && isRegister(locations[def.id])) file.clear(locations[def.id]);
    if (loose) for (const use of uses) if (use.constraint === "any") locations[use.id] = this.locateLoose(use);
    for (const claims of this.claims) if (claims.clobbered !== 0) file.clearAll(claims.index, claims.clobbered);
    for (const use of uses) if (dies[use.id]) file.release(use.value);
    for (const def of defs) {
      const location = locations[def.id];
      if (!isRegister(location)) continue;
      spillCode.definedIn[def.value] = location;
      if (dies[def.id]) file.clear(location);
      else file.put(location, def.value);
    }
  }

  private locateLoose(use: Operand): Location {
    const { value } = use;
    const { constant } = this.values[value];
    if (constant && use.frameState) return CONSTANT;
    const claims = this.claimsOf(value);
    const present = this.file.registersOf[value] & (use.throughout ? ~(claims.defined | claims.clobbered) : -1);
    // A copy vanishes if it reads the register that it writes.
    if (present !== 0) return firstRegister(claims.index, narrow(present, claims.defined));
    if (!constant) return this.spillCode.fetch(value, this.block);
    const slot = this.spillCode.slotOf(value);
    this.spillCode.copy(this.id, [{ value, from: CONSTANT, to: slot }], this.busy);
    return slot;
  }

  /** Where the assignment wants a value that comes into this instruction, once the instruction is over. */
  private plannedAfter(value: ValueId): Location {
    const goesOn = this.id < lastInstructionId(this.block) && this.liveness.isLiveAfter(value, this.id);
    return this.assignment(value, goesOn ? this.id + 1 : this.id);
  }

  private holderAtRead(claims: Claims, register: Location): ValueId {
    return (claims.read & registerBit(register)) !== 0 ? this.reading[register] : this.file.holder[register];
  }

  /** The mask of the registers that this instruction's moves fill with the value. */
  private loadedWith(value: ValueId): number {
    let mask = 0;
    for (const transfer of this.transfers) if (transfer.value === value) mask |= registerBit(transfer.to);
    return mask;
  }

  /** The mask of the registers that the value is in when the uses are read. */
  private readAs(value: ValueId): number {
    return (this.file.registersOf[value] & ~this.claimsOf(value).replaced) | this.loadedWith(value);
  }

  private claimsOf(value: ValueId): Claims {
    return this.claims[this.values[value].registerClass];
  }
}
