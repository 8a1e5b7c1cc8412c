/**
 * WebAssembly written as nested calls, in the order of the text format's folded form:
 *
 *   i32_add(load32(list, INFO), 1)     (i32.add (i32.load offset=4 (local.get $list)) (i32.const 1))
 *
 * A number stands for an `i32.const`.
 */

import { LOWEST_TAG, Special, type Tag } from "../../vm/heap/values.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, opcodes, type TypeCode } from "../support/wasm/codes.ts";

export type Writer = (out: ByteWriter) => unknown;
export type Code = Writer | number | readonly Code[];

export function write(out: ByteWriter, code: Code): void {
  if (typeof code === "function") code(out);
  else if (typeof code === "number") out.byte(opcodes.i32_const).s32(code);
  else for (const part of code) write(out, part);
}

/** Reads the local where it stands as code. */
export type Local = Writer & { readonly index: number };

export function local(index: number): Local {
  return Object.assign((out: ByteWriter) => out.op(opcodes.local_get, index), { index });
}

export function instruction(opcode: number, ...immediates: number[]): Writer {
  return (out) => {
    out.byte(opcode);
    for (const immediate of immediates) out.u32(immediate);
  };
}

const end = instruction(opcodes.end);

export const set = (target: Local, value: Code): Code => [value, instruction(opcodes.local_set, target.index)];
export const tee = (target: Local, value: Code): Code => [value, instruction(opcodes.local_tee, target.index)];
export const returning = (value: Code = []): Code => [value, instruction(opcodes.return)];
export const select = (condition: Code, yes: Code, no: Code): Code => [yes, no, condition, instruction(opcodes.select)];

export function when(condition: Code, ...body: Code[]): Code {
  return [condition, instruction(opcodes.if, EMPTY_BLOCK), body, end];
}

/** Evaluates one of the two arms, which leave a value of this type or, for `EMPTY_BLOCK`, none. */
export function choose(type: TypeCode, condition: Code, yes: Code, no: Code): Code {
  return [condition, instruction(opcodes.if, type), yes, instruction(opcodes.else), no, end];
}

/**
 * Evaluates `fast` if all conditions hold, and else `slow`. A condition is evaluated only if those before it hold. Each
 * arm leaves a value of this type or, for `EMPTY_BLOCK`, none.
 */
export function guarded(type: TypeCode, conditions: readonly Code[], fast: Code, slow: Code): Code {
  return [beginGuarded(type, conditions, fast), slow, end];
}

/** What `guarded` has before its slow arm. */
export function beginGuarded(type: TypeCode, conditions: readonly Code[], fast: Code): Code {
  const guards = conditions.map((condition) => [not(condition), instruction(opcodes.br_if, 0)]);
  const blocks = [instruction(opcodes.block, type), instruction(opcodes.block, EMPTY_BLOCK)];
  return [blocks, guards, fast, instruction(opcodes.br, 1), end];
}

export function whileLoop(condition: Code, ...body: Code[]): Code {
  return [instruction(opcodes.loop, EMPTY_BLOCK), when(condition, body, instruction(opcodes.br, 1)), end];
}

/** Runs the arm that has this index, and none if there is no such arm. */
export function switchOn(index: Code, arms: readonly Code[]): Code {
  const block = instruction(opcodes.block, EMPTY_BLOCK);
  const table = instruction(opcodes.br_table, arms.length, ...arms.keys(), arms.length);
  const bodies = arms.map((arm, i) => [end, arm, instruction(opcodes.br, arms.length - 1 - i)]);
  return [arms.map(() => block), block, index, table, bodies, end];
}

function operator({ opcode }: Operation): (...operands: Code[]) => Code {
  const last = instruction(opcode as number);
  return (...operands) => [operands, last];
}

const opposites = new WeakMap<object, Code>();

function comparison(holds: Operation, fails: Operation): (...operands: Code[]) => Code {
  return (...operands) => {
    const code = operator(holds)(...operands);
    opposites.set(code as object, operator(fails)(...operands));
    return code;
  };
}

/** The engine's first tier branches directly on a comparison, but not on its negation. */
export function not(condition: Code): Code {
  return opposites.get(condition as object) ?? i32_eqz(condition);
}

export const i32_add = operator(ops.i32_add);
export const i32_sub = operator(ops.i32_sub);
export const i32_and = operator(ops.i32_and);
export const i32_or = operator(ops.i32_or);
export const i32_xor = operator(ops.i32_xor);
export const i32_shl = operator(ops.i32_shl);
export const i32_shr_u = operator(ops.i32_shr_u);
export const i32_mul = operator(ops.i32_mul);
export const i32_rem_u = operator(ops.i32_rem_u);
export const i32_eqz = operator(ops.i32_eqz);
export const i32_eq = comparison(ops.i32_eq, ops.i32_ne);
export const i32_ne = operator(ops.i32_ne);
export const i32_lt_s = operator(ops.i32_lt_s);
export const i32_lt_u = comparison(ops.i32_lt_u, ops.i32_ge_u);
export const i32_wrap_i64 = operator(ops.i32_wrap_i64);
export const i32_div_u = operator(ops.i32_div_u);
export const i32_ge_s = comparison(ops.i32_ge_s, ops.i32_lt_s);
export const i32_ge_u = comparison(ops.i32_ge_u, ops.i32_lt_u);
export const i64_add = operator(ops.i64_add);
export const i64_and = operator(ops.i64_and);
export const i64_or = operator(ops.i64_or);
export const i64_eq = comparison(ops.i64_eq, ops.i64_ne);
export const i64_ne = comparison(ops.i64_ne, ops.i64_eq);
export const i64_lt_u = comparison(ops.i64_lt_u, ops.i64_ge_u);
export const i64_sub = operator(ops.i64_sub);
export const i64_shr_u = operator(ops.i64_shr_u);
export const i64_extend_i32_u = operator(ops.i64_extend_i32_u);
export const f64_add = operator(ops.f64_add);
export const f64_sub = operator(ops.f64_sub);
export const f64_mul = operator(ops.f64_mul);
export const f64_div = operator(ops.f64_div);
export const f64_neg = operator(ops.f64_neg);
export const f64_abs = operator(ops.f64_abs);
export const f64_sqrt = operator(ops.f64_sqrt);
export const f64_floor = operator(ops.f64_floor);
export const f64_eq = comparison(ops.f64_eq, ops.f64_ne);
export const f64_lt = operator(ops.f64_lt);
export const f64_le = operator(ops.f64_le);
export const f64_gt = operator(ops.f64_gt);
export const f64_ge = operator(ops.f64_ge);
export const f64_convert_i32_s = operator(ops.f64_convert_i32_s);
export const f64_convert_i32_u = operator(ops.f64_convert_i32_u);

export function i64(low: number, high = low >> 31): Code {
  return (out) => out.byte(opcodes.i64_const).s64(low, high);
}

export function f64(value: number): Code {
  return (out) => out.byte(opcodes.f64_const).bytes(new Uint8Array(Float64Array.of(value).buffer));
}

/** An immediate that is known now, or one that writes itself. */
export type Offset = number | Writer;

function access({ opcode }: Operation, offset: Offset): Code {
  const noAlignment = instruction(opcode as number, 0);
  return [noAlignment, typeof offset === "number" ? (out) => out.u32(offset) : offset];
}

const loader =
  (op: Operation) =>
  (address: Code, offset: Offset = 0): Code => [address, access(op, offset)];
const storer =
  (op: Operation) =>
  (address: Code, offset: Offset, value: Code): Code => [address, value, access(op, offset)];

export const load32 = loader(ops.i32_load);
export const load64 = loader(ops.i64_load);
export const loadDouble = loader(ops.f64_load);
export const store8 = storer(ops.i32_store8);
export const store32 = storer(ops.i32_store);
export const store64 = storer(ops.i64_store);

export function addTo(address: Code, offset: Offset, amount: Code): Code {
  return store32(address, offset, i32_add(load32(address, offset), amount));
}

/** All conditions are evaluated. Each is 0 or 1. */
export function all(...conditions: Code[]): Code {
  return conditions.reduce((before, next) => i32_and(before, next));
}

// The rest speaks of the VM's values, which are 64-bit integers here. vm/heap/values.ts has their layout.

export const asDouble = operator(ops.f64_reinterpret_i64);
export const fromDouble = operator(ops.i64_reinterpret_f64);
export const payloadOf = i32_wrap_i64;
export const special = (which: Special): Code => i64(which);
export const tagOf = (value: Code): Code => i32_wrap_i64(i64_shr_u(value, i64(32)));
export const hasTag = (value: Code, tag: Tag): Code => i32_eq(tagOf(value), tag);
export const isNumber = (value: Code): Code => i64_lt_u(value, i64(0, LOWEST_TAG));
export const isTruthy = (value: Code): Code => i64_lt_u(value, special(Special.false));
export const box = (payload: Code, tag: Tag): Code => i64_or(i64_extend_i32_u(payload), i64(0, tag));
export const boxBoolean = (condition: Code): Code => i64_sub(special(Special.false), i64_extend_i32_u(condition));
export const boxInteger = (integer: Code): Code => fromDouble(f64_convert_i32_s(integer));

/** The low 32 bits of the nearest integer. Adding 1.5 * 2^52 puts them at the low end of the double, and cannot trap. */
export function roundToInt32(double: Code): Code {
  return i32_wrap_i64(fromDouble(f64_add(double, f64(1.5 * 2 ** 52))));
}

/** Comparing the bits rules out negative zero. */
export function isInt32(value: Code): Code {
  return i64_eq(boxInteger(roundToInt32(asDouble(value))), value);
}

/** Sets `integer` to the value, and tells whether that is exact. */
export function readInt32(value: Code, integer: Local): Code {
  return f64_eq(f64_convert_i32_s(tee(integer, roundToInt32(asDouble(value)))), asDouble(value));
}

/** The header of the object, or 0 if the value has another tag. `object` gets its address. */
export function headerIf(value: Code, tag: Tag.instance | Tag.closure | Tag.class, object: Local): Code {
  return load32(tee(object, select(hasTag(value, tag), payloadOf(value), 0)));
}
