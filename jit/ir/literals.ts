/** How the text form spells constants, so that every bit survives printing and parsing. */

import type { Node } from "./graph.ts";
import type { ValueType } from "./types.ts";

const bits = new DataView(new ArrayBuffer(8));
const INTEGER = /^-?(\d{1,20}|0x[\da-fA-F]{1,16})$/;
const DECIMAL = /^-?\d+(\.\d+)?([eE][-+]?\d+)?$/;

function hexadecimal(word: number): string {
  return (word >>> 0).toString(16).padStart(8, "0");
}

/** Always has a point or an exponent, which tells it from an integer. */
function decimal(value: number): string {
  const text = Object.is(value, -0) ? "-0" : String(value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

function formatFloat(type: ValueType, value: number, pattern: string): string {
  if (Number.isNaN(value)) return `${type}(0x${pattern})`;
  if (!Number.isFinite(value)) return `${type}(${value < 0 ? "-inf" : "inf"})`;
  return type === "f64" ? decimal(value) : `${type}(${decimal(value)})`;
}

export function formatConstant({ type, imm: low, aux: high }: Pick<Node, "type" | "imm" | "aux">): string {
  bits.setInt32(0, low, true);
  bits.setInt32(4, high, true);
  switch (type) {
    case "i32":
      return String(low);
    case "pointer":
      return `pointer(${low >>> 0})`;
    case "i64":
      return high === low >> 31 ? `i64(${low})` : `i64(0x${hexadecimal(high)}${hexadecimal(low)})`;
    case "tagged":
      return `tagged(0x${hexadecimal(high)}${hexadecimal(low)})`;
    case "f32":
      return formatFloat(type, bits.getFloat32(0, true), hexadecimal(low));
    case "f64":
      return formatFloat(type, bits.getFloat64(0, true), hexadecimal(high) + hexadecimal(low));
    default:
      return `${type}(null)`;
  }
}

/** The low and high words of a constant. */
export type ConstantBits = readonly [low: number, high: number];

/** Accepts both the signed and the unsigned range. */
export function readInteger(text: string, width: 32 | 64): ConstantBits | undefined {
  if (!INTEGER.test(text)) return undefined;
  const value = text.startsWith("-") ? -BigInt(text.slice(1)) : BigInt(text);
  if (BigInt.asIntN(width, value) !== value && BigInt.asUintN(width, value) !== value) return undefined;
  bits.setBigInt64(0, value, true);
  return [bits.getInt32(0, true), width === 64 ? bits.getInt32(4, true) : 0];
}

function readFloat(text: string, width: 32 | 64): ConstantBits | undefined {
  if (text.startsWith("0x")) return readInteger(text, width);
  if (text === "nan") return width === 32 ? [0x7fc00000, 0] : [0, 0x7ff80000];
  if (text !== "inf" && text !== "-inf" && !DECIMAL.test(text)) return undefined;
  const value = Number(text.replace("inf", "Infinity"));
  if (width === 32) bits.setFloat32(0, value, true);
  else bits.setFloat64(0, value, true);
  return [bits.getInt32(0, true), width === 64 ? bits.getInt32(4, true) : 0];
}

/** Undefined if the text is no constant of this type. */
export function readConstant(type: ValueType, text: string): ConstantBits | undefined {
  if (type === "i32" || type === "pointer") return readInteger(text, 32);
  if (type === "i64" || type === "tagged") return readInteger(text, 64);
  if (type === "f32" || type === "f64") return readFloat(text, type === "f32" ? 32 : 64);
  return text === "null" ? [0, 0] : undefined;
}

/** The type of a constant that is written without one. */
export function bareConstantType(text: string): ValueType {
  return INTEGER.test(text) || !/[.eE]/.test(text) ? "i32" : "f64";
}
