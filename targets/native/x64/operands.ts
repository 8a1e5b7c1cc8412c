/** The operands of x86-64 instructions. */

/** The processor's number for a general register, or 16 more than its number for an SSE register. */
export type Register = number;

export const RAX = 0;
export const RCX = 1;
export const RDX = 2;
export const RBX = 3;
export const RSP = 4;
export const RBP = 5;
export const RSI = 6;
export const RDI = 7;
export const R11 = 11;
export const R15 = 15;
export const XMM0 = 16;
export const REGISTER_COUNT = 32;
export const NO_REGISTER = -1;

const upper = (suffix: string): string[] => Array.from({ length: 8 }, (_, index) => `r${8 + index}${suffix}`);
const LOWER = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];

/** By width in bits. */
const GENERAL_NAMES: Readonly<Record<number, readonly string[]>> = {
  8: [...LOWER.map((name) => `${name.replace("x", "")}l`), ...upper("b")],
  16: [...LOWER, ...upper("w")],
  32: [...LOWER.map((name) => `e${name}`), ...upper("d")],
  64: [...LOWER.map((name) => `r${name}`), ...upper("")],
};

export function registerName(register: Register, bits = 64): string {
  return register >= XMM0 ? `xmm${register - XMM0}` : GENERAL_NAMES[bits][register];
}

/** A position in the code, which an `Assembler` gives out and binds. */
export type Label = number;

/** Bound from the start, to offset 0 of the code space. Data lies at negative offsets from it. */
export const ORIGIN: Label = 0;
export const NO_LABEL: Label = -1;

/** `base + (index << shift) + displacement`, or else `label + displacement`, which is encoded relative to RIP. */
export class Address {
  constructor(
    readonly base: Register,
    readonly displacement = 0,
    readonly index: Register = NO_REGISTER,
    readonly shift = 0,
    readonly label: Label = NO_LABEL,
  ) {}

  static of(label: Label, displacement = 0): Address {
    return new Address(NO_REGISTER, displacement, NO_REGISTER, 0, label);
  }
}

/** The data of the code space, at a negative offset from its origin. */
export function dataAt(offset: number): Address {
  return Address.of(ORIGIN, offset);
}

/** What the manuals call r/m. */
export type Place = Register | Address;

/** By the processor's numbers, in which the lowest bit negates. */
export enum Condition {
  o = 0,
  no = 1,
  b = 2,
  ae = 3,
  e = 4,
  ne = 5,
  be = 6,
  a = 7,
  s = 8,
  ns = 9,
  p = 10,
  np = 11,
  l = 12,
  ge = 13,
  le = 14,
  g = 15,
}

export const CONDITION_NAMES = "o no b ae e ne be a s ns p np l ge le g".split(" ");

export function negated(condition: Condition): Condition {
  return condition ^ 1;
}
