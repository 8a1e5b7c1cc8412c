/** Writes the IR's types, operations and constants in WebAssembly's binary format. */

import { type Operation, ops } from "../../jit/ir/ops.ts";
import type { ValueType } from "../../jit/ir/types.ts";
import type { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { EXTERNREF, F32, F64, FUNCREF, I32, I64, opcodes, type TypeCode } from "../../jit/support/wasm/codes.ts";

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

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

export function writeF64(out: ByteWriter, value: number): void {
  double[0] = value;
  writeConstant(out, F64, doubleWords[0], doubleWords[1]);
}

export function writeConstant(out: ByteWriter, code: TypeCode, low: number, high: number): void {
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
