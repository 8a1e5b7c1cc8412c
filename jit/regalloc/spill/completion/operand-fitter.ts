/**
 * Locates the operands of one instruction, from what the registers hold and what the assignment wants, and brings the
 * register file past it.
 *
 * Operands choose from the most constrained to the least: fixed; late and early; tied; ordinary. Each kind may have
 * any register that the kinds before it may, so no choice takes the last register that a later operand could use.
 * Then the values whose registers were taken are moved or stored, and all moves become one parallel copy.
 * Tree-scan does not use this, since its method forbids spilling during assignment; see its assign/repair.ts.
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
import {
  ANY,
  COPY,
  clobberMask,
  FIXED,
  type FlatFunction,
  FRAME_STATE,
  lastInstructionOf,
  NO_CLOBBER_SET,
  THROUGHOUT,
  TIED,
} from "../../analysis/flat-function.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { allRegisters, firstRegister, lastRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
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
  private readonly fn: FlatFunction;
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
  private block = 0;
  private id = 0;

  constructor({ builder, liveness, assignment, file, spillCode, linger }: Completion) {
    this.builder = builder;
    this.liveness = liveness;
    this.assignment = assignment;
    this.file = file;
    this.spillCode = spillCode;
    this.linger = linger;
    this.fn = liveness.fn;
    this.locations = builder.locations;
    this.claims = builder.machine.classes.map((it, index) => new Claims(index, allRegisters(it), it.callerSaved));
    this.endsAt = intArray(liveness.fn.valueCount, -1);
    this.looseAt = intArray(liveness.fn.valueCount, -1);
  }

  fit(id: number): void {
    const { fn, locations } = this;
    const { operandFlags } = fn;
    const uses = fn.firstUse[id];
    const defs = fn.firstDef[id];
    const end = fn.firstUse[id + 1];
    if (end - defs === 1 && fn.isConstant[fn.operandValue[defs]]) {
      // It is rematerialized where it is first needed, which is never more often and is in the right register.
      locations[defs] = CONSTANT;
      return;
    }
    if (uses === end && fn.clobberSet[id] === NO_CLOBBER_SET) return;
    this.block = fn.blockOf[id];
    this.id = id;
    this.begin(uses, defs);
    if (fn.instructionFlags[id] & (FIXED | TIED | THROUGHOUT)) this.fitConstrained(uses, defs, end);
    // Uses that are in a register already go first, so that no reload takes it from them.
    for (let use = uses; use < defs; use++)
      if (!(operandFlags[use] & ANY) && locations[use] === NOWHERE) this.fitInPlace(use, -1);
    for (let use = uses; use < defs; use++)
      if (!(operandFlags[use] & ANY) && locations[use] === NOWHERE) this.fitUse(use, -1);
    for (let use = uses; use < defs; use++)
      if ((operandFlags[use] & (ANY | FRAME_STATE)) === ANY) this.loadIfWorthwhile(use);
    for (let def = defs; def < end; def++)
      if (!(operandFlags[def] & ANY) && locations[def] === NOWHERE) this.fitDefinition(def);
    for (let def = defs; def < end; def++) if (operandFlags[def] & ANY) this.fitDefinition(def);
    for (const claims of this.claims) this.rescueValues(claims);
    this.commit(uses, defs, end);
  }

  private begin(uses: number, defs: number): void {
    const { id, endsAt, file, fn } = this;
    const { operandValue, operandFlags } = fn;
    const usable = this.builder.usable?.[this.block];
    for (const claims of this.claims) {
      if (usable !== undefined) claims.all = usable[claims.index];
      claims.read = claims.replaced = claims.late = claims.defined = 0;
      claims.clobbered = clobberMask(fn, id, claims.index);
      claims.lasting = file.occupied[claims.index];
    }
    for (let use = uses; use < defs; use++) {
      if (operandFlags[use] & ANY) this.looseAt[operandValue[use]] = id;
      if (this.liveness.operandDies[use]) endsAt[operandValue[use]] = id;
    }
    if (fn.instructionFlags[id] & THROUGHOUT) {
      for (let use = uses; use < defs; use++)
        if (operandFlags[use] & THROUGHOUT && operandFlags[use] & ANY) endsAt[operandValue[use]] = -1;
    }
    for (let use = uses; use < defs; use++) {
      const value = operandValue[use];
      if (endsAt[value] === id) this.claimsOf(value).lasting &= ~file.registersOf[value];
    }
  }

  private fitConstrained(uses: number, defs: number, end: number): void {
    const { operandValue, operandFlags, operandDetail } = this.fn;
    for (let use = uses; use < defs; use++) if (operandFlags[use] & FIXED) this.claimForUse(use, operandDetail[use]);
    for (let def = defs; def < end; def++)
      if (operandFlags[def] & FIXED) this.claimForDefinition(def, operandDetail[def]);
    for (let operand = uses; operand < end; operand++) {
      if ((operandFlags[operand] & (THROUGHOUT | ANY | FIXED | TIED)) !== THROUGHOUT) continue;
      const value = operandValue[operand];
      const { index, read, defined, clobbered } = this.claimsOf(value);
      if (operand < defs) this.fitUse(operand, ~(defined | clobbered));
      else
        this.claimForDefinition(operand, this.choose(value, ~(read | defined | clobbered), ~this.file.occupied[index]));
    }
    for (let def = defs; def < end; def++) if (operandFlags[def] & TIED) this.fitTied(def, operandDetail[def]);
  }

  private fitTied(def: number, use: number): void {
    const result = this.fn.operandValue[def];
    const input = this.fn.operandValue[use];
    const claims = this.claimsOf(result);
    const allowed = ~(claims.defined | claims.late);
    const present = this.file.registersOf[input];
    const expendable =
      this.endsAt[input] === this.id ||
      (present & (present - 1)) !== 0 ||
      this.fn.isConstant[input] ||
      (this.plannedAfter(input) === SPILLED && this.assignment(result, this.id) === SPILLED);
    if (!expendable || !this.fitInPlace(use, allowed)) {
      const open = allowed & (~claims.read | this.readAs(input));
      this.claimForUse(use, this.choose(result, open, ~this.file.occupied[claims.index]));
    }
    this.claimForDefinition(def, this.locations[use]);
  }

  private fitInPlace(use: number, allowed: number): boolean {
    const value = this.fn.operandValue[use];
    const present = this.readAs(value) & allowed;
    if (present !== 0) this.claimForUse(use, firstRegister(this.fn.classOf[value], present));
    return present !== 0;
  }

  private fitUse(use: number, allowed: number): void {
    if (this.fitInPlace(use, allowed)) return;
    const value = this.fn.operandValue[use];
    const claims = this.claimsOf(value);
    this.claimForUse(use, this.choose(value, allowed & ~claims.read, ~this.file.occupied[claims.index]));
  }

  /** A use that accepts a slot is folded, unless a load saves a later one or a constant would need a slot. */
  private loadIfWorthwhile(use: number): void {
    const { fn } = this;
    const value = fn.operandValue[use];
    if ((this.file.registersOf[value] | this.loadedWith(value)) !== 0) return;
    const claims = this.claimsOf(value);
    const constant = fn.isConstant[value];
    const lasts = this.endsAt[value] !== this.id;
    if (!constant && !lasts) return;
    const planned = this.assignment(value, this.id);
    const usedAgain = this.linger && this.liveness.nextUse(value, this.id + 1) <= lastInstructionOf(fn, this.block);
    if (!constant && planned === SPILLED && !usedAgain) return;
    const spare = claims.all & ~(this.file.occupied[claims.index] | claims.read | claims.defined);
    const usable = constant && !(fn.operandFlags[use] & THROUGHOUT) ? spare : spare & ~claims.clobbered;
    if (usable === 0) return;
    const register =
      planned !== SPILLED && (usable & registerBit(planned)) !== 0 ? planned : this.spare(claims, usable);
    this.load(value, register);
  }

  private fitDefinition(def: number): void {
    const { fn, id } = this;
    const value = fn.operandValue[def];
    const copy = (fn.instructionFlags[id] & COPY) !== 0;
    const claims = this.claimsOf(value);
    let allowed = claims.all & ~(claims.defined | claims.late);
    let free = ~claims.lasting | claims.clobbered;
    if (fn.operandFlags[def] & THROUGHOUT) {
      allowed &= ~(claims.read | claims.clobbered);
      free = ~this.file.occupied[claims.index];
    }
    let inherited = 0;
    if (copy) {
      const source = this.locations[fn.firstUse[id]];
      inherited = source === NOWHERE ? this.readAs(fn.operandValue[fn.firstUse[id]]) : registerBit(source);
    }
    if ((inherited & allowed & free) !== 0) {
      this.claimForDefinition(def, firstRegister(claims.index, inherited & allowed & free));
      return;
    }
    if (fn.operandFlags[def] & ANY) {
      const planned = this.assignment(value, id);
      const spare = this.linger && !copy ? free : 0;
      allowed &= planned === SPILLED ? spare : free | registerBit(planned);
      if (allowed === 0) {
        this.locations[def] = this.spillCode.fetch(value, this.block);
        return;
      }
    }
    this.claimForDefinition(def, this.choose(value, allowed, free));
  }

  /** The planned register if it can be had cheaply, else a free one, else the one that is missed least. */
  private choose(value: ValueId, candidates: number, free: number): Location {
    const claims = this.claimsOf(value);
    const allowed = candidates & claims.all;
    if (allowed === 0) {
      const name = this.fn.names[this.fn.opcode[this.id]];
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
    if (planned === SPILLED) return !this.linger || this.liveness.nextUse(value, this.id) > this.id + 1;
    return planned !== register && ((claims.read | claims.defined | claims.clobbered) & registerBit(planned)) === 0;
  }

  private bothLiveAfter(a: ValueId, b: ValueId): boolean {
    const { liveness, id } = this;
    return id < lastInstructionOf(this.fn, this.block) && liveness.isLiveAfter(a, id) && liveness.isLiveAfter(b, id);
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

  private claimForUse(use: number, register: Location): void {
    const value = this.fn.operandValue[use];
    this.locations[use] = register;
    this.load(value, register);
    if (this.fn.operandFlags[use] & THROUGHOUT) this.claimsOf(value).late |= registerBit(register);
  }

  private claimForDefinition(def: number, register: Location): void {
    const claims = this.claims[classOfRegister(register)];
    this.locations[def] = register;
    claims.defined |= registerBit(register);
    if (!(this.fn.operandFlags[def] & THROUGHOUT)) return;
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
      if (this.fn.isConstant[value]) continue;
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

  private commit(uses: number, defs: number, end: number): void {
    const { file, locations, transfers, spillCode } = this;
    const { operandValue, operandFlags } = this.fn;
    const { operandDies } = this.liveness;
    if (transfers.length > 0) {
      for (const { index } of this.claims) this.busy[index] = file.occupied[index];
      spillCode.copy(this.id, transfers, this.busy);
      for (const { value, to } of transfers) file.put(to, value);
      this.transfers = [];
    }
    for (let def = defs; def < end; def++)
      if (operandFlags[def] & THROUGHOUT && isRegister(locations[def])) file.clear(locations[def]);
    for (let use = uses; use < defs; use++) if (operandFlags[use] & ANY) locations[use] = this.locateLoose(use);
    for (const claims of this.claims) if (claims.clobbered !== 0) file.clearAll(claims.index, claims.clobbered);
    for (let use = uses; use < defs; use++) if (operandDies[use]) file.release(operandValue[use]);
    for (let def = defs; def < end; def++) {
      const location = locations[def];
      if (!isRegister(location)) continue;
      spillCode.definedIn[operandValue[def]] = location;
      if (operandDies[def]) file.clear(location);
      else file.put(location, operandValue[def]);
    }
  }

  private locateLoose(use: number): Location {
    const value = this.fn.operandValue[use];
    const flags = this.fn.operandFlags[use];
    const constant = this.fn.isConstant[value];
    if (constant && flags & FRAME_STATE) return CONSTANT;
    const claims = this.claimsOf(value);
    const present = this.file.registersOf[value] & (flags & THROUGHOUT ? ~(claims.defined | claims.clobbered) : -1);
    // A copy vanishes if it reads the register that it writes.
    if (present !== 0) return firstRegister(claims.index, narrow(present, claims.defined));
    if (!constant) return this.spillCode.fetch(value, this.block);
    const slot = this.spillCode.slotOf(value);
    this.spillCode.copy(this.id, [{ value, from: CONSTANT, to: slot }], this.busy);
    return slot;
  }

  /** Where the assignment wants a value that comes into this instruction, once the instruction is over. */
  private plannedAfter(value: ValueId): Location {
    const goesOn = this.id < lastInstructionOf(this.fn, this.block) && this.liveness.isLiveAfter(value, this.id);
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
    return this.claims[this.fn.classOf[value]];
  }
}
