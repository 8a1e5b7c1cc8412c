/** Codes of the binary format under the specification's names. Those of IR operations are in the operation table. */

import type { Node } from "../../jit/ir/graph.ts";
import { type Operation, ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import type { ByteWriter } from "./byte-writer.ts";

export const opcodes = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  br_if: 0x0d,
  br_table: 0x0e,
  return: 0x0f,
  call: 0x10,
  call_indirect: 0x11,
  return_call_indirect: 0x13,
  select: 0x1b,
  select_typed: 0x1c,
  local_get: 0x20,
  local_set: 0x21,
  local_tee: 0x22,
  i32_const: 0x41,
  i64_const: 0x42,
  f32_const: 0x43,
  f64_const: 0x44,
  ref_null: 0xd0,
} as const;

export const MAGIC = 0x6d736100;
export const FUNCTION_TYPE = 0x60;
/** Of a global. */
export const MUTABLE = 1;

export const I32 = 0x7f;
export const I64 = 0x7e;
const F32 = 0x7d;
export const F64 = 0x7c;
export const FUNCREF = 0x70;
const EXTERNREF = 0x6f;
/** The type of a block that takes and gives nothing. */
export const EMPTY_BLOCK = 0x40;

/** A WebAssembly value type, as its byte. */
export type TypeCode = number;

export function typeCodeOf(type: ValueType): TypeCode {
  switch (type) {
    case "i32":
    case "pointer":
      return I32;
    case "i64":
    case "tagged":
      return I64;
    case "f64":
      return F64;
    case "f32":
      return F32;
    case "funcref":
      return FUNCREF;
    case "externref":
      return EXTERNREF;
  }
}

export function isNumeric(type: TypeCode): boolean {
  return type >= F64;
}

/** Writes an operation that has an opcode in the table, with its immediates. */
export function writeOperation(out: ByteWriter, op: Operation, imm = 0, aux = 0): void {
  const opcode = op.opcode as number;
  if (opcode > 0xff) out.op(opcode >> 8, opcode & 0xff);
  else out.byte(opcode);
  if (op.bytes > 0) out.byte(31 - Math.clz32(op.bytes));
  if (op.immediates.length > 0) out.u32(imm);
  if (op.immediates.length > 1) out.u32(aux);
  if (op.effect === "pure" || op.bytes > 0) return;
  // There is one memory, so the IR leaves its index out.
  if (op === ops.memory_copy) out.byte(0).byte(0);
  else if (op === ops.memory_size || op === ops.memory_grow || op === ops.memory_init || op === ops.memory_fill) {
    out.byte(0);
  }
}

export function writeI32(out: ByteWriter, value: number): void {
  out.byte(opcodes.i32_const).s32(value);
}

export function writeF64(out: ByteWriter, value: number): void {
  out.byte(opcodes.f64_const).bytes(new Uint8Array(Float64Array.of(value).buffer));
}

export function writeConstant(out: ByteWriter, { type, imm: low, aux: high }: Node): void {
  const code = typeCodeOf(type as ValueType);
  if (code === I32) writeI32(out, low);
  else if (code === I64) out.byte(opcodes.i64_const).s64(low, high);
  else if (code === F64) out.byte(opcodes.f64_const).word(low).word(high);
  else if (code === F32) out.byte(opcodes.f32_const).word(low);
  else out.byte(opcodes.ref_null).byte(code);
}

const loads = [ops.i32_load, ops.i64_load, ops.f32_load, ops.f64_load];
const stores = [ops.i32_store, ops.i64_store, ops.f32_store, ops.f64_store];

function accessOf(accesses: readonly Operation[], type: TypeCode): Operation {
  if (!isNumeric(type)) throw new Error("a funcref or externref cannot be kept in linear memory");
  return accesses[I32 - type];
}

export function writeLoad(out: ByteWriter, type: TypeCode, offset = 0): void {
  writeOperation(out, accessOf(loads, type), offset);
}

export function writeStore(out: ByteWriter, type: TypeCode, offset = 0): void {
  writeOperation(out, accessOf(stores, type), offset);
}
