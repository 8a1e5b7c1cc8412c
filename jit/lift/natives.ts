/** The built-in natives that compiled code does itself. For bad arguments it exits, and the interpreter raises the error. */

import { INFO, STRING_BYTES, STRING_FIRST, STRING_START, STRING_TEXT, TEXT_DATA } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { builtInNatives } from "../../vm/natives.ts";
import { ASCII_COUNT } from "../../vm/objects/strings.ts";
import { Seen } from "../../vm/profile.ts";
import { Alias } from "../alias.ts";
import type { Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import { kindOf, Primitive, unboxed } from "../kinds.ts";
import { asInteger } from "../passes/fold.ts";
import { Reason } from "../reasons.ts";
import { type Builder, LIKELY } from "./builder.ts";
import { lengthOf, newList, pop, push } from "./lists.ts";

/** `call` runs the native in the runtime. */
type Intrinsic = (b: Builder, args: Node[], call: () => Node) => Node;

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
  (b, args) =>
    b.boxNumber(
      b.emit(
        op,
        args.map((value) => b.checkNumber(value)),
      ),
    );

const bitwise =
  (op: Operation, convert = ops.f64_convert_i32_s): Intrinsic =>
  (b, args, call) => {
    if (!b.mayBet(Reason.range)) return call();
    const bits = args.map((value) => b.emit(ops.check_truncate, [b.checkNumber(value)]));
    return b.boxNumber(b.emit(convert, [b.emit(op, bits)]));
  };

function stringLength(b: Builder, string: Node): Node {
  return b.load("i32", string, INFO, Alias.immutable);
}

function character(b: Builder, code: Node, call: () => Node): Node {
  const ascii = (): Node => {
    // The mask keeps the pointer valid wherever a pass moves it.
    const offset = b.emit(ops.i32_mul, [b.emit(ops.i32_and, [code, b.i32(ASCII_COUNT - 1)]), b.i32(STRING_BYTES)]);
    const address = b.emit(ops.i32_add, [offset, b.i32(b.vm.strings.ascii)]);
    return address.isConstant ? b.graph.constant("pointer", address.imm) : b.emit(ops.copy, [address], 0, 0, "pointer");
  };
  return b.ifElse(b.emit(ops.i32_lt_u, [code, b.i32(ASCII_COUNT)]), LIKELY, ascii, () => resultOf(b, call));
}

function resultOf(b: Builder, call: () => Node): Node {
  return b.emit(ops.cast_object, [call()]);
}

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
    return isSmall ? newList(b, new Array<Node>(count.imm).fill(fill)) : b.boxObject(resultOf(b, call), Tag.list);
  },
  len(b, [value]) {
    const ofList = (): Node => lengthOf(b, b.checkObject(value, Tag.list));
    const ofString = (): Node => stringLength(b, b.checkObject(value, Tag.string));
    if (b.seen === Seen.list) return b.boxInteger(ofList());
    return b.boxInteger(
      b.seen === Seen.string ? ofString() : b.ifElse(b.hasTag(value, Tag.list), 0.5, ofList, ofString),
    );
  },
  ord(b, [value]) {
    const string = b.checkObject(value, Tag.string);
    b.emit(ops.check_bounds, [b.i32(0), stringLength(b, string)]);
    return b.boxInteger(b.load("i32", string, STRING_FIRST, Alias.immutable));
  },
  chr: (b, [code], call) => b.boxObject(character(b, b.checkIndex(code), call), Tag.string),
  substring(b, [value, from, to], call) {
    const string = b.checkObject(value, Tag.string);
    const start = b.checkIndex(from);
    const single = (): Node => {
      const index = b.emit(ops.check_bounds, [start, stringLength(b, string)]);
      const text = b.load("pointer", string, STRING_TEXT, Alias.immutable);
      const at = b.emit(ops.i32_add, [b.load("i32", string, STRING_START, Alias.immutable), index]);
      return character(b, b.emit(ops.load_element, [text, at], TEXT_DATA, Alias.immutable, "i32"), call);
    };
    const isSingle = b.emit(ops.i32_eq, [b.emit(ops.i32_sub, [b.checkIndex(to), start]), b.i32(1)]);
    return b.boxObject(
      b.ifElse(isSingle, 0.8, single, () => resultOf(b, call)),
      Tag.string,
    );
  },
};
