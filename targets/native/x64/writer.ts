/**
 * What the code of all operations is written with: the places of terms, moves, literals, traps and out-of-line code.
 *
 * An `i32` or a `pointer` in a register always has a zero upper half, so that it can index memory. In a slot it has
 * only its four bytes. Flags are never live from one instruction of the function to the next.
 */

import type { AllocatedFunction } from "../../../jit/backend/allocated.ts";
import { ops } from "../../../jit/ir/ops.ts";
import type { ValueType } from "../../../jit/ir/types.ts";
import { CONSTANT, isRegister, isSlot, NOWHERE } from "../../../jit/machine/location.ts";
import type { Term } from "../reader.ts";
import { encodeRequest, Request, TRAPS, type Trap } from "../requests.ts";
import type { Assembler } from "./assembler.ts";
import { type ArithmeticForms, forms, type Width } from "./forms.ts";
import { type Frame, slotOffset } from "./frame.ts";
import { FLOAT_SCRATCH, hardwareRegisters, MEMORY_BASE, SCRATCH } from "./machine.ts";
import { Address, dataAt, type Label, NO_REGISTER, type Place, type Register, RSP, XMM0 } from "./operands.ts";

/** Every code space keeps the address of the `suspend` routine at this offset. */
export const SUSPEND_CELL = -8;

const MAX_DISPLACEMENT = 0x7fffffff;
/** Packed instructions, such as `andps`, need it. */
const LITERAL_ALIGNMENT = 16;

export function widthOf(type: ValueType): Width {
  return type === "i64" || type === "f64" || type === "tagged" ? 1 : 0;
}

export function isFloat(type: ValueType): boolean {
  return type === "f64" || type === "f32";
}

/** Whether the term is a constant that an integer instruction can hold. */
export function isImmediate({ location, type, imm, aux }: Term): boolean {
  return location === CONSTANT && (widthOf(type) === 0 || aux === imm >> 31);
}

export function isFolded({ location }: Term): boolean {
  return location === NOWHERE;
}

/** A folded truncation reads the low half of its input. */
function unwrapped(term: Term): Term {
  return isFolded(term) && term.op === ops.i32_wrap_i64 ? term.inputs[0] : term;
}

export class Writer {
  readonly fn = this.allocated.fn;
  private readonly hardware = hardwareRegisters();
  private readonly outOfLine: (() => void)[] = [];
  private readonly literals = new Map<string, { label: Label; low: number; high: number }>();
  private readonly traps = new Map<Trap, Label>();

  constructor(
    readonly out: Assembler,
    readonly allocated: AllocatedFunction,
    readonly frame: Frame,
  ) {}

  /** `NO_REGISTER` if the term is not in one. */
  registerOf(term: Term): Register {
    const { location } = unwrapped(term);
    return isRegister(location) ? this.hardware[location] : NO_REGISTER;
  }

  /** For an operand that the machine's rules keep in a register. */
  requiredRegister(term: Term): Register {
    const register = this.registerOf(term);
    if (register === NO_REGISTER) throw new Error(`${this.fn.name}: an operand that needs a register has none`);
    return register;
  }

  /** A register or memory that holds the term. The address of a folded load may take the scratch register. */
  place(given: Term): Place {
    const term = unwrapped(given);
    const { location } = term;
    if (isRegister(location)) return this.hardware[location];
    if (isSlot(location)) return new Address(RSP, slotOffset(location));
    if (location === CONSTANT) return this.literal(term.imm, term.aux);
    if (term.op?.effect !== "reads") throw new Error(`${this.fn.name}: ${term.op?.name} cannot be an operand here`);
    return this.memoryAt(term.inputs[0], term.imm);
  }

  /** The term's own register, or else a scratch register that it is loaded into. The flags stay. */
  inRegister(term: Term): Register {
    const own = this.registerOf(term);
    if (own !== NO_REGISTER) return own;
    const scratch = isFloat(term.type) ? FLOAT_SCRATCH : SCRATCH;
    this.load(scratch, term);
    return scratch;
  }

  /** The flags stay. */
  load(to: Register, term: Term): void {
    const { out } = this;
    const width = widthOf(term.type);
    if (term.location === CONSTANT && to < XMM0) out.moveImmediate(to, term.imm, width === 0 ? 0 : term.aux);
    else if (term.location === CONSTANT && (term.imm | term.aux) === 0) out.emit(forms.xorps, to, to);
    else if (term !== unwrapped(term)) out.emit(forms.load[0], to, this.place(term));
    else this.loadPlace(to, this.place(term), width);
  }

  loadPlace(to: Register, from: Place, width: Width): void {
    if (to === from) return;
    if (to < XMM0) this.out.emit(forms.load[width], to, from);
    else this.out.emit(typeof from === "number" ? forms.movaps : forms.loadFloat[width], to, from);
  }

  /** Leaves the general scratch register alone, so `to` may use it. */
  store(to: Address, term: Term): void {
    const width = widthOf(term.type);
    if (isImmediate(term)) {
      this.out.emitImmediate(forms.storeImmediate[width], to, term.imm);
      return;
    }
    let from = this.registerOf(term);
    if (from === NO_REGISTER) {
      from = FLOAT_SCRATCH;
      this.load(from, term);
    }
    this.out.emit((from < XMM0 ? forms.store : forms.storeFloat)[width], to, from);
  }

  move(to: Term, from: Term): void {
    if (to.location === from.location || to.location === CONSTANT) return;
    const place = this.place(to);
    if (typeof place !== "number") this.store(place, from);
    else if (place < XMM0 && isImmediate(from) && from.imm === 0) this.clear(place);
    else this.load(place, from);
  }

  /** Fills a definition from memory. */
  receive(to: Term, from: Address): void {
    const place = this.place(to);
    const width = widthOf(to.type);
    this.loadPlace(typeof place === "number" ? place : SCRATCH, from, width);
    if (typeof place !== "number") this.out.emit(forms.store[width], place, SCRATCH);
  }

  clear(register: Register): void {
    this.out.emit(register < XMM0 ? forms.xor.toRegister[0] : forms.xorps, register, register);
  }

  /** `register = register OPERATION term`. */
  arithmetic(operation: ArithmeticForms, width: Width, register: Register, term: Term): void {
    if (isImmediate(term)) this.out.arithmeticImmediate(operation, width, register, term.imm);
    else this.out.emit(operation.toRegister[width], register, this.place(term));
  }

  /** The place in linear memory at a 32-bit address plus an unsigned offset. The flags stay. */
  memoryAt(address: Term, offset: number): Address {
    let displacement = offset >>> 0;
    let index = NO_REGISTER;
    if (address.location === CONSTANT) displacement += address.imm >>> 0;
    else index = this.requiredRegister(address);
    for (; displacement > MAX_DISPLACEMENT; displacement -= MAX_DISPLACEMENT) {
      if (index === NO_REGISTER) this.out.moveImmediate(SCRATCH, MAX_DISPLACEMENT);
      else this.out.emit(forms.lea[1], SCRATCH, new Address(index, MAX_DISPLACEMENT));
      index = SCRATCH;
    }
    return new Address(MEMORY_BASE, displacement, index);
  }

  /** Sixteen bytes after the code, which start with these bits. */
  literal(low: number, high: number): Address {
    const key = `${low} ${high}`;
    const literal = this.literals.get(key) ?? { label: this.out.newLabel(), low, high };
    this.literals.set(key, literal);
    return Address.of(literal.label);
  }

  /** Gives the label of code that `write` will write after the function's blocks. */
  later(write: () => void): Label {
    const label = this.out.newLabel();
    this.outOfLine.push(() => {
      this.out.bind(label);
      write();
    });
    return label;
  }

  /** Suspends the code. All registers but the scratch register stay. */
  request(kind: Request, operand: number, cell = SUSPEND_CELL): void {
    this.out.moveImmediate(SCRATCH, encodeRequest(kind, operand));
    this.out.emit(forms.call, dataAt(cell));
  }

  trap(trap: Trap): Label {
    const label = this.traps.get(trap) ?? this.later(() => this.request(Request.trap, TRAPS.indexOf(trap)));
    this.traps.set(trap, label);
    return label;
  }

  finish(): void {
    const { out } = this;
    // An array's iterator also visits what is pushed meanwhile.
    for (const write of this.outOfLine) write();
    if (this.literals.size > 0) out.align(LITERAL_ALIGNMENT);
    for (const { label, low, high } of this.literals.values()) {
      out.bind(label);
      for (const word of [low, high, 0, 0]) out.data(word);
    }
  }
}
