/** The built-in natives that compiled code does itself. For bad arguments it exits, and the interpreter raises the error. */

import { Tag } from "../../vm/heap/values.ts";
import { builtInNatives } from "../../vm/natives.ts";
import { Seen } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import { asInteger } from "../passes/fold.ts";
import { kindOf, Primitive, unboxed } from "../values/kinds.ts";
import { plainOps } from "../values/speculative-ops.ts";
import { isSum, isWord, termsOfWordSum } from "../values/word-sums.ts";
import type { Builder } from "./builder.ts";
import { convertToString } from "./concatenation.ts";
import { lengthOf, newFilledList, newList, pop, push } from "./lists.ts";
import { firstCodePoint, fromCodePoint, stringLength, substring } from "./strings.ts";

/** `call` runs the native in the runtime. */
type Intrinsic = (b: Builder, args: Node[], call: () => Node) => Node;

const MAX_PRODUCT_DEPTH = 2;
const MAX_FILLED_INLINE = 16;

/** The number of arguments must be right. */
export function callNative(b: Builder, index: number, args: Node[]): Node {
  if (index >= builtInNatives.length)
    return b.callHelper("call", [b.graph.constant("tagged", index, Tag.native), ...args]);
  const call = (): Node => b.callHelper("native", args, index);
  return intrinsics[builtInNatives[index].name]?.(b, args, call) ?? call();
}

const math =
  (op: Operation): Intrinsic =>
  (b, args) => {
    const numbers = args.map((value) => b.checkNumber(value));
    return b.boxNumber(b.emit(op, numbers));
  };

/** If some terms are integers, speculates that the others are too, so that folding can use wrapping arithmetic. */
function asSumOfIntegers(b: Builder, sum: Node): Node {
  const terms = b.maySpeculate(Reason.integer) ? termsOfWordSum(sum) : undefined;
  const isChecked = (term: Node): boolean => term.op === ops.check_number;
  const isWhole = (term: Node): boolean => isWord(term) || asInteger(b.graph, term) !== undefined;
  if (!terms?.every((term) => isChecked(term) || isWhole(term))) return sum;
  const rebuild = (node: Node): Node => {
    if (isSum(node)) return b.emit(plainOps.get(node.op) ?? node.op, node.inputs.map(rebuild));
    return isChecked(node) ? b.emit(ops.f64_convert_i32_s, [b.emit(ops.check_int, [node])]) : node;
  };
  return rebuild(sum);
}

/** The product of two words is too large for the quicker form of the truncation. */
function truncate(b: Builder, value: Node): Node {
  const number = asSumOfIntegers(b, b.checkNumber(value));
  const isNarrow = b.maySpeculate(Reason.integer) && !hasProduct(number, MAX_PRODUCT_DEPTH);
  return b.emit(ops.check_truncate, [number], Number(isNarrow));
}

function hasProduct(node: Node, depth: number): boolean {
  if (node.op === ops.f64_mul) return true;
  return depth > 0 && isSum(node) && node.inputs.some((input) => hasProduct(input, depth - 1));
}

const bitwise =
  (op: Operation, convert = ops.f64_convert_i32_s): Intrinsic =>
  (b, args, call) => {
    if (!b.maySpeculate(Reason.range)) return call();
    const bits = args.map((value) => truncate(b, value));
    return b.boxNumber(b.emit(convert, [b.emit(op, bits)]));
  };

/** For a native that gives an object. Here `call` and the result are pointers. */
const giving =
  (tag: Tag, make: Intrinsic): Intrinsic =>
  (b, args, call) => {
    const general = (): Node => b.emit(ops.cast_object, [call()]);
    return b.boxObject(make(b, args, general), tag);
  };

const filledList = giving(Tag.list, (b, [length, fill], call) => newFilledList(b, b.checkIndex(length), fill, call));

const intrinsics: Partial<Record<string, Intrinsic>> = {
  sqrt: math(ops.f64_sqrt),
  floor: math(ops.f64_floor),
  abs: math(ops.f64_abs),
  sin: math(ops.f64_sin),
  cos: math(ops.f64_cos),
  exp: math(ops.f64_exp),
  log: math(ops.f64_log),
  pow: math(ops.f64_pow),
  bitAnd: bitwise(ops.i32_and),
  bitOr: bitwise(ops.i32_or),
  bitXor: bitwise(ops.i32_xor),
  shiftLeft: bitwise(ops.i32_shl),
  shiftRight: bitwise(ops.i32_shr_u, ops.f64_convert_i32_u),
  push: (b, [list, value]) => push(b, list, value),
  pop: (b, [list]) => pop(b, list),

  list(b, [length, fill], call) {
    const count = kindOf(length) === Primitive.number ? asInteger(b.graph, unboxed(b.graph, length)) : undefined;
    const isSmall = count?.isConstant && count.imm >= 0 && count.imm <= MAX_FILLED_INLINE;
    return isSmall ? newList(b, new Array<Node>(count.imm).fill(fill)) : filledList(b, [length, fill], call);
  },
  len(b, [value]) {
    const ofList = (): Node => lengthOf(b, b.checkObject(value, Tag.list));
    const ofString = (): Node => stringLength(b, b.checkObject(value, Tag.string));
    const seen = b.seen & ~Seen.longString;
    if (seen === Seen.list) return b.boxInteger(ofList());
    return b.boxInteger(seen === Seen.string ? ofString() : b.ifElse(b.hasTag(value, Tag.list), 0.5, ofList, ofString));
  },
  ord(b, [value]) {
    const string = b.checkObject(value, Tag.string);
    b.emit(ops.check_bounds, [b.i32(0), stringLength(b, string)]);
    return b.boxInteger(firstCodePoint(b, string));
  },
  str: giving(Tag.string, (b, [value], call) => convertToString(b, value, call)),
  chr: giving(Tag.string, (b, [code], call) => fromCodePoint(b, b.checkIndex(code), call)),
  substring: giving(Tag.string, (b, [string, from, to], call) =>
    substring(b, b.checkObject(string, Tag.string), b.checkIndex(from), b.checkIndex(to), call),
  ),
};
