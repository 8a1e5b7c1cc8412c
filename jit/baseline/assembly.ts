/**
 * WebAssembly written as nested calls, in the order of the text format's folded form:
 *
 *   i32.add(i32.load(list, INFO), 1)     (i32.add (i32.load offset=4 (local.get $list)) (i32.const 1))
 *
 * A number stands for an `i32.const`.
 */

import { LOWEST_TAG, Special, type Tag } from "../../vm/heap/values.ts";
import { numericOps } from "../ir/numeric-ops.ts";
import { type Operation, type OpName, ops } from "../ir/ops.ts";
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

type Operator = (...operands: Code[]) => Code;

/** The operators of one type, under their names in the text format. */
type Operators<Type extends string> = {
  readonly [Name in keyof typeof numericOps as Name extends `${Type}_${infer Rest}` ? Rest : never]: Operator;
};

/** Of the comparisons that stand as conditions. */
const OPPOSITES: Partial<Record<string, string>> = {
  eq: "ne",
  ne: "eq",
  lt_s: "ge_s",
  ge_s: "lt_s",
  lt_u: "ge_u",
  ge_u: "lt_u",
};
const negations = new WeakMap<object, Code>();

function operatorsOf<Type extends "i32" | "i64" | "f64">(type: Type): Operators<Type> {
  function opcodeOf(name: string): Writer {
    const { opcode = Infinity } = ops[`${type}_${name}` as OpName];
    if (opcode > 0xff) throw new Error(`${type}.${name} has no opcode of one byte`);
    return instruction(opcode);
  }
  const operator =
    (name: string): Operator =>
    (...operands) => {
      const code = [operands, opcodeOf(name)];
      const opposite = OPPOSITES[name];
      if (opposite !== undefined) negations.set(code, [operands, opcodeOf(opposite)]);
      return code;
    };
  const names = Object.keys(numericOps).flatMap((name) => name.match(`(?<=^${type}_).*`) ?? []);
  return Object.fromEntries(names.map((name) => [name, operator(name)])) as Operators<Type>;
}

/** The engine's first tier branches directly on a comparison, but not on its negation. */
export function not(condition: Code): Code {
  return negations.get(condition as object) ?? i32.eqz(condition);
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

export const i32 = {
  ...operatorsOf("i32"),
  load: loader(ops.i32_load),
  store: storer(ops.i32_store),
  store8: storer(ops.i32_store8),
};

export const i64 = {
  ...operatorsOf("i64"),
  load: loader(ops.i64_load),
  store: storer(ops.i64_store),
  const(low: number, high = low >> 31): Code {
    return (out) => out.byte(opcodes.i64_const).s64(low, high);
  },
};

export const f64 = {
  ...operatorsOf("f64"),
  load: loader(ops.f64_load),
  const(value: number): Code {
    return (out) => out.byte(opcodes.f64_const).bytes(new Uint8Array(Float64Array.of(value).buffer));
  },
};

export function addTo(address: Code, offset: Offset, amount: Code): Code {
  return i32.store(address, offset, i32.add(i32.load(address, offset), amount));
}

/** All conditions are evaluated. Each is 0 or 1. */
export function all(...conditions: Code[]): Code {
  return conditions.reduce((before, next) => i32.and(before, next));
}

// The rest works on the VM's values, which are 64-bit integers here. vm/heap/values.ts has their layout.

export const asDouble = f64.reinterpret_i64;
export const fromDouble = i64.reinterpret_f64;
export const payloadOf = i32.wrap_i64;
export const special = (which: Special): Code => i64.const(which);
export const tagOf = (value: Code): Code => i32.wrap_i64(i64.shr_u(value, i64.const(32)));
export const hasTag = (value: Code, tag: Tag): Code => i32.eq(tagOf(value), tag);
export const isNumber = (value: Code): Code => i64.lt_u(value, i64.const(0, LOWEST_TAG));
export const isTruthy = (value: Code): Code => i64.lt_u(value, special(Special.false));
export const box = (payload: Code, tag: Tag): Code => i64.or(i64.extend_i32_u(payload), i64.const(0, tag));
export const boxBoolean = (condition: Code): Code => i64.sub(special(Special.false), i64.extend_i32_u(condition));
export const boxInteger = (integer: Code): Code => fromDouble(f64.convert_i32_s(integer));

/** The low 32 bits of the nearest integer. Adding 1.5 * 2^52 puts them at the low end of the double, and cannot trap. */
export function roundToInt32(double: Code): Code {
  return i32.wrap_i64(fromDouble(f64.add(double, f64.const(1.5 * 2 ** 52))));
}

/** Comparing the bits rules out negative zero. */
export function isInt32(value: Code): Code {
  return i64.eq(boxInteger(roundToInt32(asDouble(value))), value);
}

/** Sets `integer` to the value, and tells whether that is exact. */
export function readInt32(value: Code, integer: Local): Code {
  return f64.eq(f64.convert_i32_s(tee(integer, roundToInt32(asDouble(value)))), asDouble(value));
}

/** The header of the object, or 0 if the value has another tag. `object` gets its address. */
export function headerIf(value: Code, tag: Tag.instance | Tag.closure | Tag.class, object: Local): Code {
  return i32.load(tee(object, select(hasTag(value, tag), payloadOf(value), 0)));
}
