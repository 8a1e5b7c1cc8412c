/** Boxes, tests and checked arithmetic as machine operations. vm/heap/values.ts draws the layout that they rely on. */

import { LOWEST_TAG, Special } from "../../vm/heap/values.ts";
import { isPlainRemainder } from "../../vm/profile.ts";
import { constantValue, type Node } from "../ir/graph.ts";
import { type OpName, ops } from "../ir/ops.ts";
import type { Output } from "./output.ts";

/** Gives the node that stands for the result, if there is one. `a` and `b` are the node's first and last input. */
export type Lowering<Out = Output> = (out: Out, a: Node, b: Node, node: Node) => Node | undefined;

const EXPONENT_BIAS = 1023;
/** A quotient is then below 2^50, so a relative error of less than 2^-50 changes it by less than one. */
const MIN_RECIPROCAL_DIVISOR = 8;

/** Compares the whole word, which needs no copy of it to shift. */
export function isNumber(out: Output, value: Node): Node {
  return out.emit(ops.i64_lt_u, value, out.i64(0, LOWEST_TAG));
}

export function isNumberTag(out: Output, tag: Node): Node {
  return out.emit(ops.i32_lt_u, tag, out.i32(LOWEST_TAG));
}

export function hasTag(out: Output, value: Node, tag: number): Node {
  const own = out.emit(ops.i32_wrap_i64, out.emit(ops.i64_shr_u, value, out.i64(32)));
  return out.emit(ops.i32_eq, own, out.i32(tag));
}

export function pointerOf(out: Output, value: Node): Node {
  return out.emitAs("pointer", ops.i32_wrap_i64, [value]);
}

function isNegative(out: Output, value: Node): Node {
  return out.emit(ops.i32_lt_s, value, out.i32(0));
}

/**
 * For a dividend from 0 below 2^53. The reciprocal is a little too small, so the quotient is right or one short, and
 * the product and the differences are exact.
 */
function remainderByReciprocal(out: Output, dividend: Node, divisor: Node): Node {
  const reciprocal = out.graph.f64((1 - 2 ** -51) / constantValue(divisor));
  const quotient = out.emit(ops.f64_floor, out.emit(ops.f64_mul, dividend, reciprocal));
  const rest = out.emit(ops.f64_sub, dividend, out.emit(ops.f64_mul, quotient, divisor));
  const isRight = out.emit(ops.f64_lt, rest, divisor);
  return out.emitAs("f64", ops.select, [rest, out.emit(ops.f64_sub, rest, divisor), isRight]);
}

export const valueLowerings: Partial<Record<OpName, Lowering>> = {
  box_number: (out, value) => out.emitAs("tagged", ops.i64_reinterpret_f64, [value]),
  box_boolean: (out, value) =>
    out.emitAs("tagged", ops.i64_sub, [out.i64(Special.false), out.emit(ops.i64_extend_i32_u, value)]),
  box_object: (out, pointer, _, { imm: tag }) =>
    out.emitAs("tagged", ops.i64_or, [out.emit(ops.i64_extend_i32_u, pointer), out.i64(0, tag)]),
  is_number: (out, value) => isNumber(out, value),
  has_tag: (out, value, _, { imm: tag }) => hasTag(out, value, tag),
  is_truthy: (out, value) => out.emit(ops.i64_lt_u, value, out.i64(Special.false)),
  cast_number: (out, value) => out.emit(ops.f64_reinterpret_i64, value),
  cast_object: (out, value) => pointerOf(out, value),

  check_int(out, value, _, { imm: isIndex }) {
    const bits = (number: Node): Node => out.emit(ops.i64_reinterpret_f64, number);
    const result = out.emit(ops.i32_from_integral_f64, value);
    const back = out.emit(ops.f64_convert_i32_s, result);
    out.exitUnless(isIndex ? out.emit(ops.f64_eq, back, value) : out.emit(ops.i64_eq, bits(back), bits(value)));
    return result;
  },
  check_truncate(out, value, _, { imm: isNarrow }) {
    if (isNarrow) {
      // The sum has this exponent only if the whole part fits, and then its low bits are those of the whole part.
      const sum = out.emit(ops.f64_add, out.emit(ops.f64_trunc, value), out.graph.f64(2 ** 52 + 2 ** 51));
      const bits = out.emit(ops.i64_reinterpret_f64, sum);
      out.exitUnless(out.emit(ops.i64_eq, out.emit(ops.i64_shr_u, bits, out.i64(52)), out.i64(EXPONENT_BIAS + 52)));
      return out.emit(ops.i32_wrap_i64, bits);
    }
    out.exitUnless(out.emit(ops.f64_lt, out.emit(ops.f64_abs, value), out.graph.f64(2 ** 63)));
    return out.emit(ops.i32_wrap_i64, out.emit(ops.i64_trunc_f64_s, value));
  },
  check_bounds(out, index, length) {
    out.exitUnless(out.emit(ops.i32_lt_u, index, length));
    return index;
  },
  /** The conditions are those of `isPlainRemainder`. */
  check_remainder(out, a, b) {
    const { graph } = out;
    const limit = graph.f64(2 ** 53);
    // As unsigned bits, all that is negative or NaN is above the limit too.
    out.exitUnless(out.emit(ops.i64_lt_u, out.emit(ops.i64_reinterpret_f64, a), out.i64(limit.imm, limit.aux)));
    const isPlainDivisor = b.isConstant && isPlainRemainder(0, constantValue(b));
    if (isPlainDivisor && constantValue(b) >= MIN_RECIPROCAL_DIVISOR) return remainderByReciprocal(out, a, b);
    if (!isPlainDivisor) {
      out.exitUnless(out.emit(ops.f64_ge, b, graph.f64(1)));
      out.exitUnless(out.emit(ops.f64_eq, out.emit(ops.f64_floor, b), b));
    }
    const result = out.emit(
      ops.f64_sub,
      a,
      out.emit(ops.f64_mul, out.emit(ops.f64_floor, out.emit(ops.f64_div, a, b)), b),
    );
    out.exitUnless(out.emit(ops.f64_ge, result, graph.f64(0)));
    return result;
  },

  checked_add: (out, a, b) => out.emitExit(ops.i32_add_checked, a, b),
  checked_sub: (out, a, b) => out.emitExit(ops.i32_sub_checked, a, b),
  checked_mul(out, a, b) {
    const result = out.emitExit(ops.i32_mul_checked, a, b);
    if (a !== b && !(b.isConstant && b.imm > 0)) {
      // Negative zero: an operand has the sign bit, and neither the result nor its negation has.
      const isNotZero = out.emit(ops.i32_or, result, out.emit(ops.i32_sub, out.i32(0), result));
      const isZero = out.emit(ops.i32_xor, isNotZero, out.i32(-1));
      out.exitIf(isNegative(out, out.emit(ops.i32_and, out.emit(ops.i32_or, a, b), isZero)));
    }
    return result;
  },
  checked_rem(out, a, b) {
    out.exitIf(isNegative(out, a));
    if (!(b.isConstant && b.imm > 0)) out.exitUnless(out.emit(ops.i32_gt_s, b, out.i32(0)));
    return out.emit(ops.i32_rem_u, a, b);
  },
};
