/** Prints what an assembler emitted, in Intel syntax. Branches and RIP-relative operands show offsets in the code. */

import type { Assembler, Emitted } from "./assembler.ts";
import type { Form, OperandSpec } from "./forms.ts";
import { type Address, type Label, NO_LABEL, NO_REGISTER, type Place, registerName } from "./operands.ts";

export interface AssemblyLine {
  readonly offset: number;
  /** Empty for a comment. */
  readonly bytes: Uint8Array;
  readonly text: string;
}

type LabelNames = (label: Label) => string | undefined;

const SIZE_NAMES: Readonly<Record<number, string>> = {
  8: "byte",
  16: "word",
  32: "dword",
  64: "qword",
  128: "xmmword",
};

function hex(value: number | bigint): string {
  return value < 0 ? `-0x${(-value).toString(16)}` : `0x${value.toString(16)}`;
}

function formatAddress(assembler: Assembler, { base, index, shift, displacement, label }: Address): string {
  if (label !== NO_LABEL) return `[rel ${hex(assembler.offsetOf(label) + displacement)}]`;
  const terms = base === NO_REGISTER ? [] : [registerName(base)];
  if (index !== NO_REGISTER) terms.push(registerName(index) + (shift > 0 ? `*${1 << shift}` : ""));
  if (displacement !== 0) terms.push(hex(displacement));
  return `[${terms.join("+").replace("+-", "-")}]`;
}

function formatPlace(assembler: Assembler, { kind, bits }: OperandSpec, place: Place): string {
  if (typeof place === "number") return registerName(place, bits);
  return (kind === "m" ? "" : `${SIZE_NAMES[bits]} ptr `) + formatAddress(assembler, place);
}

/** As disassemblers do, this shows the bits that the instruction works with. */
function formatImmediate({ operands }: Form, { kind, bits }: OperandSpec, low: number, high: number): string {
  const value = bits === 64 ? (BigInt(high) << 32n) | BigInt(low >>> 0) : BigInt.asIntN(bits, BigInt(low));
  return hex(BigInt.asUintN(kind === "uimm" ? bits : operands[0].bits, value));
}

function formatEmitted(assembler: Assembler, emitted: Emitted, bytes: Uint8Array, nameOf?: LabelNames): string {
  if ("comment" in emitted) return `; ${emitted.comment}`;
  if ("target" in emitted) {
    return `${emitted.mnemonic} ${nameOf?.(emitted.target) ?? hex(assembler.offsetOf(emitted.target))}`;
  }
  if ("directive" in emitted) {
    return emitted.directive === "nop" ? "nop" : `.long ${hex(bytes.reduceRight((sum, byte) => 256 * sum + byte))}`;
  }
  const { form, operands, immediate, high } = emitted;
  const texts = form.operands.map((spec, index) => {
    if (spec.kind === "imm" || spec.kind === "uimm") return formatImmediate(form, spec, immediate, high);
    return spec.kind === "cl" ? "cl" : formatPlace(assembler, spec, operands[index]);
  });
  return `${form.mnemonic} ${texts.join(", ")}`.trimEnd();
}

/** The assembler must have kept its log. */
export function listAssembly(assembler: Assembler, nameOf?: LabelNames): AssemblyLine[] {
  const { log = [], start } = assembler;
  const code = assembler.finish();
  return log.map((emitted, index) => {
    const bytes = code.subarray(emitted.offset - start, (log[index + 1]?.offset ?? assembler.offset) - start);
    return { offset: emitted.offset, bytes, text: formatEmitted(assembler, emitted, bytes, nameOf) };
  });
}

/** Columns for the offset, the bytes and the instruction. */
export function formatAssemblyLine({ offset, bytes, text }: AssemblyLine): string {
  if (bytes.length === 0) return text;
  const encoding = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return `${offset.toString(16).padStart(6)}  ${encoding.padEnd(24)}  ${text}`;
}
