/**
 * The instruction forms that the assembler knows, in the notation of the processor manuals (Intel's volume 2, chapter
 * 3.1). `npm run check:assembler` compares each with a disassembler, on every register.
 *
 * Operands: `r32` is a general register, `rm32` that or memory, `x` an SSE register, `xm64` that or memory, `m` an
 * address that is not read, `+r32` a register in the opcode's low bits, and `imm8` a signed immediate (`uimm8` if it is
 * not extended). Encodings: bytes in hexadecimal, `W` for REX.W, and `/4` for an opcode extension.
 */

import { CONDITION_NAMES } from "./operands.ts";

export interface OperandSpec {
  readonly kind: "r" | "rm" | "x" | "xm" | "m" | "+r" | "imm" | "uimm" | "cl";
  readonly bits: number;
}

const MANDATORY_PREFIXES = [0x66, 0xf2, 0xf3];

export const allForms: Form[] = [];

export class Form {
  readonly mnemonic: string;
  readonly operands: readonly OperandSpec[];
  /** 0 if there is none. */
  readonly prefix: number;
  readonly opcode: readonly number[];
  readonly isWide: boolean;
  /** What stands in the ModRM byte's register field; -1 if an operand does. */
  readonly extension: number;
  /** The indices of the operands in the ModRM byte's two fields; -1 if there is none. */
  readonly registerOperand: number;
  readonly placeOperand: number;
  readonly hasRegisterInOpcode: boolean;
  readonly immediateBytes: number;
  /** The index of a byte operand, or -1. Its registers 4 to 7 need a REX prefix, or they would mean ah to bh. */
  readonly byteOperand: number;

  constructor(
    readonly syntax: string,
    encoding: string,
  ) {
    const [mnemonic, ...operands] = syntax.split(/,? /);
    const words = encoding.split(" ");
    const bytes = words.filter((word) => /^[0-9a-f]{2}$/.test(word)).map((word) => Number.parseInt(word, 16));
    this.mnemonic = mnemonic;
    this.operands = operands.map((text) => ({
      kind: text.replace(/\d+$/, "") as OperandSpec["kind"],
      bits: Number(text.replace(/^\D+/, "")),
    }));
    const indexOf = (...kinds: string[]): number => this.operands.findIndex(({ kind }) => kinds.includes(kind));
    this.prefix = MANDATORY_PREFIXES.includes(bytes[0]) ? bytes[0] : 0;
    this.opcode = bytes.slice(this.prefix === 0 ? 0 : 1);
    this.isWide = words.includes("W");
    this.extension = Number(words.find((word) => word[0] === "/")?.[1] ?? -1);
    this.registerOperand = indexOf("r", "x");
    this.placeOperand = indexOf("rm", "xm", "m");
    this.hasRegisterInOpcode = indexOf("+r") >= 0;
    this.immediateBytes = (this.operands[indexOf("imm", "uimm")]?.bits ?? 0) / 8;
    this.byteOperand = this.operands.findIndex(({ kind, bits }) => bits === 8 && kind[0] === "r");
    allForms.push(this);
  }
}

/** 0 for 32 bits and 1 for 64, of an integer or of a float. */
export type Width = 0 | 1;
export type ByWidth<Item> = readonly [Item, Item];

const form = (syntax: string, encoding: string): Form => new Form(syntax, encoding);

/** `#` stands for the width. */
function integer(syntax: string, encoding: string): ByWidth<Form> {
  return [form(syntax.replaceAll("#", "32"), encoding), form(syntax.replaceAll("#", "64"), `W ${encoding}`)];
}

function scalar(name: string, opcode: string): ByWidth<Form> {
  return [form(`${name}ss x, xm32`, `f3 0f ${opcode}`), form(`${name}sd x, xm64`, `f2 0f ${opcode}`)];
}

const hex = (byte: number): string => byte.toString(16).padStart(2, "0");

export interface ArithmeticForms {
  readonly toRegister: ByWidth<Form>;
  readonly toPlace: ByWidth<Form>;
  readonly immediate8: ByWidth<Form>;
  readonly immediate32: ByWidth<Form>;
}

function arithmetic(name: string, code: number): ArithmeticForms {
  return {
    toRegister: integer(`${name} r#, rm#`, hex(8 * code + 3)),
    toPlace: integer(`${name} rm#, r#`, hex(8 * code + 1)),
    immediate8: integer(`${name} rm#, imm8`, `83 /${code}`),
    immediate32: integer(`${name} rm#, imm32`, `81 /${code}`),
  };
}

export interface ShiftForms {
  readonly byImmediate: ByWidth<Form>;
  readonly byCl: ByWidth<Form>;
}

function shift(name: string, code: number): ShiftForms {
  return {
    byImmediate: integer(`${name} rm#, uimm8`, `c1 /${code}`),
    byCl: integer(`${name} rm#, cl`, `d3 /${code}`),
  };
}

export const forms = {
  add: arithmetic("add", 0),
  or: arithmetic("or", 1),
  and: arithmetic("and", 4),
  sub: arithmetic("sub", 5),
  xor: arithmetic("xor", 6),
  cmp: arithmetic("cmp", 7),
  rol: shift("rol", 0),
  ror: shift("ror", 1),
  shl: shift("shl", 4),
  shr: shift("shr", 5),
  sar: shift("sar", 7),
  test: integer("test rm#, r#", "85"),
  testImmediate: integer("test rm#, imm32", "f7 /0"),
  neg: integer("neg rm#", "f7 /3"),
  mul: integer("mul rm#", "f7 /4"),
  div: integer("div rm#", "f7 /6"),
  idiv: integer("idiv rm#", "f7 /7"),
  extendIntoRdx: [form("cdq", "99"), form("cqo", "W 99")],
  imul: integer("imul r#, rm#", "0f af"),
  imulImmediate: integer("imul r#, rm#, imm32", "69"),
  bsf: integer("bsf r#, rm#", "0f bc"),
  bsr: integer("bsr r#, rm#", "0f bd"),
  popcnt: integer("popcnt r#, rm#", "f3 0f b8"),
  lea: integer("lea r#, m", "8d"),
  /** These two are by condition. */
  cmov: CONDITION_NAMES.map((name, code) => integer(`cmov${name} r#, rm#`, `0f ${hex(0x40 + code)}`)),
  set: CONDITION_NAMES.map((name, code) => form(`set${name} rm8`, `0f ${hex(0x90 + code)} /0`)),

  load: integer("mov r#, rm#", "8b"),
  store: integer("mov rm#, r#", "89"),
  storeImmediate: integer("mov rm#, imm32", "c7 /0"),
  loadImmediate32: form("mov +r32, imm32", "b8"),
  loadImmediate64: form("movabs +r64, imm64", "W b8"),
  store8: form("mov rm8, r8", "88"),
  store16: form("mov rm16, r16", "66 89"),
  storeImmediate8: form("mov rm8, imm8", "c6 /0"),
  storeImmediate16: form("mov rm16, imm16", "66 c7 /0"),
  movzx8: form("movzx r32, rm8", "0f b6"),
  movzx16: form("movzx r32, rm16", "0f b7"),
  movsx8: integer("movsx r#, rm8", "0f be"),
  movsx16: integer("movsx r#, rm16", "0f bf"),
  movsx32: form("movsxd r64, rm32", "W 63"),

  push: form("push +r64", "50"),
  pop: form("pop +r64", "58"),
  popPlace: form("pop rm64", "8f /0"),
  call: form("call rm64", "ff /2"),
  jump: form("jmp rm64", "ff /4"),
  ret: form("ret", "c3"),

  loadFloat: scalar("mov", "10"),
  storeFloat: [form("movss xm32, x", "f3 0f 11"), form("movsd xm64, x", "f2 0f 11")],
  movaps: form("movaps x, xm128", "0f 28"),
  toFloatBits: [form("movd x, rm32", "66 0f 6e"), form("movq x, rm64", "W 66 0f 6e")],
  fromFloatBits: [form("movd rm32, x", "66 0f 7e"), form("movq rm64, x", "W 66 0f 7e")],
  sqrt: scalar("sqrt", "51"),
  addFloat: scalar("add", "58"),
  mulFloat: scalar("mul", "59"),
  subFloat: scalar("sub", "5c"),
  divFloat: scalar("div", "5e"),
  min: scalar("min", "5d"),
  max: scalar("max", "5f"),
  andps: form("andps x, xm128", "0f 54"),
  orps: form("orps x, xm128", "0f 56"),
  xorps: form("xorps x, xm128", "0f 57"),
  ucomis: [form("ucomiss x, xm32", "0f 2e"), form("ucomisd x, xm64", "66 0f 2e")],
  round: [form("roundss x, xm32, uimm8", "66 0f 3a 0a"), form("roundsd x, xm64, uimm8", "66 0f 3a 0b")],
  demote: form("cvtsd2ss x, xm64", "f2 0f 5a"),
  promote: form("cvtss2sd x, xm32", "f3 0f 5a"),
  /** These two are by the float's width, and then by the integer's. */
  convert: [integer("cvtsi2ss x, rm#", "f3 0f 2a"), integer("cvtsi2sd x, rm#", "f2 0f 2a")],
  truncate: [integer("cvttss2si r#, xm32", "f3 0f 2c"), integer("cvttsd2si r#, xm64", "f2 0f 2c")],
  cpuid: form("cpuid", "0f a2"),
} as const;
