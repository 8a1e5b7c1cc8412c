/** Codes of WebAssembly's binary format under the specification's names. The IR's operation table has the rest. */

/** An enum, so that its members become literals and switches on them jump tables. */
export enum opcodes {
  unreachable = 0x00,
  nop = 0x01,
  block = 0x02,
  loop = 0x03,
  if = 0x04,
  else = 0x05,
  end = 0x0b,
  br = 0x0c,
  br_if = 0x0d,
  br_table = 0x0e,
  return = 0x0f,
  call = 0x10,
  call_indirect = 0x11,
  return_call_indirect = 0x13,
  drop = 0x1a,
  select = 0x1b,
  select_typed = 0x1c,
  local_get = 0x20,
  local_set = 0x21,
  local_tee = 0x22,
  i32_const = 0x41,
  i64_const = 0x42,
  f32_const = 0x43,
  f64_const = 0x44,
  ref_null = 0xd0,
}

export const MAGIC = 0x6d736100;
export const FUNCTION_TYPE = 0x60;
/** Of a global. */
export const MUTABLE = 1;

export const I32 = 0x7f;
export const I64 = 0x7e;
export const F32 = 0x7d;
export const F64 = 0x7c;
export const FUNCREF = 0x70;
export const EXTERNREF = 0x6f;
/** The type of a block that takes and gives nothing. */
export const EMPTY_BLOCK = 0x40;

/** A WebAssembly value type, as its byte. */
export type TypeCode = number;
