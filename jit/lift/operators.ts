/** Arithmetic and comparison. All numbers are lifted as doubles, and the `integers` pass may narrow them later. */

import { LOWEST_TAG, Tag } from "../../vm/heap/values.ts";
import { SECOND_OPERAND_SHIFT, Seen } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import { constantValue, type Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import { exponentOf } from "../passes/fold.ts";
import { kindOf, Primitive } from "../values/kinds.ts";
import { speculativeOps } from "../values/speculative-ops.ts";
import type { Builder } from "./builder.ts";
import { concatenate } from "./concatenation.ts";
import { asciiCodeOf, isUniqueString, sameString, speculatesOnUnique } from "./strings.ts";

const KINDS = Seen.number | Seen.string | Seen.list | Seen.other;

function hasSeenOnlyIntegers(b: Builder): boolean {
  return (b.seen & (Seen.number | Seen.nonInteger)) === Seen.number && b.maySpeculate(Reason.integer);
}

function numeric(b: Builder, op: Operation, left: Node, right: Node): Node {
  const chosen = hasSeenOnlyIntegers(b) ? (speculativeOps.get(op) ?? op) : op;
  return b.emit(chosen, [b.checkNumber(left), b.checkNumber(right)]);
}

export function arithmetic(b: Builder, op: Operation, left: Node, right: Node): Node {
  return b.boxNumber(numeric(b, op, left, right));
}

export function ordering(b: Builder, op: Operation, left: Node, right: Node): Node {
  return b.emit(ops.box_boolean, [numeric(b, op, left, right)]);
}

export function add(b: Builder, left: Node, right: Node): Node {
  const seen = b.seen & KINDS;
  const join = (): Node => b.boxObject(concatenate(b, left, right), Tag.string);
  if (kindOf(left) === Tag.string || kindOf(right) === Tag.string) return join();
  if (seen === Seen.number || b.kindOf(left) === Primitive.number || b.kindOf(right) === Primitive.number) {
    return arithmetic(b, ops.f64_add, left, right);
  }
  if (seen === Seen.string) {
    b.checkObject(left, Tag.string);
    return join();
  }
  const sum = (): Node => b.boxNumber(b.emit(ops.f64_add, [b.emit(ops.cast_number, [left]), b.checkNumber(right)]));
  return b.ifElse(b.emit(ops.is_number, [left]), 0.5, sum, join);
}

export function remainder(b: Builder, left: Node, right: Node): Node {
  const [x, y] = [b.checkNumber(left), b.checkNumber(right)];
  const isPlain = (b.seen & (Seen.number | Seen.unusualRemainder)) === Seen.number && b.maySpeculate(Reason.range);
  if (isPlain && hasSeenOnlyIntegers(b)) return b.boxNumber(b.emit(ops.check_remainder, [x, y], 1));
  if (exponentOf(y) !== undefined && constantValue(y) >= 1) {
    // Every step is exact when the divisor is a power of two.
    const multiple = b.emit(ops.f64_mul, [b.emit(ops.f64_trunc, [b.emit(ops.f64_div, [x, y])]), y]);
    return b.boxNumber(b.emit(ops.f64_copysign, [b.emit(ops.f64_sub, [x, multiple]), x]));
  }
  return b.boxNumber(b.emit(isPlain ? ops.check_remainder : ops.f64_rem, [x, y]));
}

/** Gives 1 or 0. */
export function equality(b: Builder, left: Node, right: Node): Node {
  const sameBits = (): Node => b.emit(ops.i64_eq, [left, right]);
  // All that is not a number reads as a NaN, which equals nothing.
  const sameNumber = (): Node =>
    b.emit(ops.f64_eq, [b.emit(ops.cast_number, [left]), b.emit(ops.cast_number, [right])]);
  const leftCode = asciiCodeOf(b, left);
  const rightCode = leftCode && asciiCodeOf(b, right);
  if (leftCode !== undefined && rightCode !== undefined) return b.emit(ops.i32_eq, [leftCode, rightCode]);
  // Constant strings are interned.
  const areConstantStrings = left.isConstant && right.isConstant && kindOf(left) === Tag.string;
  if (areConstantStrings || hasOneEncoding(b, left) || hasOneEncoding(b, right)) return sameBits();

  const seenLeft = b.seen & KINDS;
  const seenRight = (b.seen >> SECOND_OPERAND_SHIFT) & KINDS;
  if (seenLeft === Seen.number && seenRight === Seen.number) return numeric(b, ops.f64_eq, left, right);
  if (b.kindOf(left) === Primitive.number || b.kindOf(right) === Primitive.number) return sameNumber();
  const plain = isComparedByBits(seenLeft) ? left : isComparedByBits(seenRight) ? right : undefined;
  if (plain !== undefined) {
    b.guard(isNeitherNumberNorString(b, plain), Reason.type);
    return sameBits();
  }
  if (seenLeft === Seen.string && seenRight === Seen.string && speculatesOnUnique(b, Reason.type)) {
    b.guard(b.emit(ops.i32_or, [isUniqueString(b, left), isUniqueString(b, right)]), Reason.type);
    return sameBits();
  }
  return b.ifElse(b.emit(ops.is_number, [left]), seenLeft === Seen.string ? 0.01 : 0.5, sameNumber, () =>
    b.ifElse(
      sameBits(),
      0.3,
      () => b.i32(1),
      () => sameString(b, left, right),
    ),
  );
}

function isComparedByBits(seen: number): boolean {
  return seen !== 0 && (seen & (Seen.number | Seen.string)) === 0;
}

/** The `xor` turns a string's tag into the lowest tag, so one comparison rules out both. */
function isNeitherNumberNorString(b: Builder, value: Node): Node {
  const swapped = b.emit(ops.i64_xor, [value, b.graph.constant("i64", 0, Tag.string ^ LOWEST_TAG)]);
  return b.emit(ops.i64_ge_u, [swapped, b.graph.constant("i64", 0, LOWEST_TAG + 1)]);
}

/** Whether only the same bits can be equal to the value. */
function hasOneEncoding(b: Builder, value: Node): boolean {
  const kind = b.kindOf(value);
  if (kind === Tag.string) return value.isConstant && b.vm.strings.isUnique(value.imm);
  return kind !== undefined && kind !== Primitive.number;
}
