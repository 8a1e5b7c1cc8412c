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

/** The numeric instructions, which are one byte each. */
const FIRST_PLAIN_OPCODE = 0x45;
const LAST_PLAIN_OPCODE = 0xc4;

/** Writes an operation that has an opcode in the table, with its immediates. */
export function writeOperation(out: ByteWriter, op: Operation, imm = 0, aux = 0): void {
  const { bytes } = op;
  const opcode = op.opcode as number;
  if (bytes > 0) out.op(opcode, 31 - Math.clz32(bytes)).u32(imm);
  else if (opcode >= FIRST_PLAIN_OPCODE && opcode <= LAST_PLAIN_OPCODE) out.byte(opcode);
  else writeRareOperation(out, op, imm, aux);
}

function writeRareOperation(out: ByteWriter, op: Operation, imm: number, aux: number): void {
  const opcode = op.opcode as number;
  if (opcode > 0xff) out.op(opcode >> 8, opcode & 0xff);
  else out.byte(opcode);
  if (op.immediates.length > 0) out.u32(imm);
  if (op.immediates.length > 1) out.u32(aux);
  // There is one memory, so the IR leaves its index out.
  if (op === ops.memory_copy) out.byte(0).byte(0);
  else if (op === ops.memory_size || op === ops.memory_grow || op === ops.memory_init || op === ops.memory_fill) {
    out.byte(0);
  }
}

export function writeI32(out: ByteWriter, value: number): void {
  // Up to here the signed and unsigned encodings agree.
  if (value >= 0 && value < 0x40) out.op(opcodes.i32_const, value);
  else out.byte(opcodes.i32_const).s32(value);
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

/** The loads and stores of whole values have their opcodes in the reverse order of the type codes. */
function writeAccess(out: ByteWriter, i32Opcode: number, type: TypeCode, offset: number): void {
  if (type < F64) throw new Error("a funcref or externref cannot be kept in linear memory");
  out.op(i32Opcode + I32 - type, type === I32 || type === F32 ? 2 : 3).u32(offset);
}

export function writeLoad(out: ByteWriter, type: TypeCode, offset = 0): void {
  writeAccess(out, ops.i32_load.opcode as number, type, offset);
}

export function writeStore(out: ByteWriter, type: TypeCode, offset = 0): void {
  writeAccess(out, ops.i32_store.opcode as number, type, offset);
}

/** How a call reaches its callee: a function's index, or a type and an entry of the module's own table. */
export type CallTarget = { readonly function: number } | { readonly type: number; readonly entry: number };

export function writeCall(out: ByteWriter, target: CallTarget): void {
  if ("function" in target) {
    out.op(opcodes.call, target.function);
  } else {
    writeI32(out, target.entry);
    out.op(opcodes.call_indirect, target.type).byte(0);
  }
}
