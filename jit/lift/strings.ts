/** Comparing, joining and cutting strings. The common cases stay in compiled code; vm/objects/strings.ts has the rest. */

import {
  INFO,
  STRING_BYTES,
  STRING_FIRST,
  STRING_HEADER,
  STRING_START,
  STRING_TEXT,
  TEXT_DATA,
  TEXT_HEADER,
  TEXT_USED_END,
} from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { ASCII_COUNT } from "../../vm/objects/strings.ts";
import { Seen } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { type Builder, LIKELY } from "./builder.ts";

/** Longer ranges are left to the runtime, which copies them in bulk. */
const MAX_INLINE_COPY = 32;
/** One for the used range, and the rest for two code points each. */
const SHORT_TEXT_SLOTS = 7;

export function stringLength(b: Builder, string: Node): Node {
  return b.load("i32", string, INFO, Alias.immutable);
}

function textOf(b: Builder, string: Node): Node {
  return b.load("pointer", string, STRING_TEXT, Alias.immutable);
}

function startOf(b: Builder, string: Node): Node {
  return b.load("i32", string, STRING_START, Alias.immutable);
}

export function firstCodePoint(b: Builder, string: Node): Node {
  return b.load("i32", string, STRING_FIRST, Alias.immutable);
}

function codePointAt(b: Builder, string: Node, index: Node): Node {
  const at = b.emit(ops.i32_add, [startOf(b, string), index]);
  return b.emit(ops.load_element, [textOf(b, string), at], TEXT_DATA, Alias.immutable, "i32");
}

/** Whether the instruction has met only the strings that exist once: the empty one, and single ASCII characters. */
export function speculatesOnUnique(b: Builder, reason: Reason): boolean {
  return b.seen !== 0 && (b.seen & Seen.longString) === 0 && b.maySpeculate(reason);
}

export function isUniqueString(b: Builder, value: Node): Node {
  const { empty, ascii } = b.vm.strings;
  const offset = b.emit(ops.i64_sub, [value, b.graph.constant("i64", empty, Tag.string)]);
  return b.emit(ops.i64_lt_u, [offset, b.graph.constant("i64", ascii - empty + ASCII_COUNT * STRING_BYTES)]);
}

function asciiString(b: Builder, code: Node): Node {
  // The mask keeps the pointer valid wherever a pass moves it.
  const offset = b.emit(ops.i32_mul, [b.emit(ops.i32_and, [code, b.i32(ASCII_COUNT - 1)]), b.i32(STRING_BYTES)]);
  const address = b.emit(ops.i32_add, [offset, b.i32(b.vm.strings.ascii)]);
  return address.isConstant ? b.graph.constant("pointer", address.imm) : b.emit(ops.copy, [address], 0, 0, "pointer");
}

/** `general` and the results of these functions are pointers. */
export function character(b: Builder, code: Node, general: () => Node): Node {
  const isAscii = b.emit(ops.i32_lt_u, [code, b.i32(ASCII_COUNT)]);
  if (!speculatesOnUnique(b, Reason.range)) return b.ifElse(isAscii, LIKELY, () => asciiString(b, code), general);
  b.guard(isAscii, Reason.range);
  return asciiString(b, code);
}

function newView(b: Builder, text: Node, start: Node, length: Node, first: Node): Node {
  const string = b.newObject(STRING_HEADER, length, [b.boxObject(text, Tag.text), b.graph.constant("tagged", 0)]);
  b.emit(ops.i32_store, [string, start], STRING_START);
  b.emit(ops.i32_store, [string, first], STRING_FIRST);
  return string;
}

export function substring(b: Builder, string: Node, from: Node, to: Node, general: () => Node): Node {
  const length = stringLength(b, string);
  const count = b.emit(ops.i32_sub, [to, from]);
  const isSingle = b.emit(ops.i32_eq, [count, b.i32(1)]);
  const single = (): Node => character(b, codePointAt(b, string, b.emit(ops.check_bounds, [from, length])), general);
  if (speculatesOnUnique(b, Reason.range)) {
    b.guard(isSingle, Reason.range);
    return single();
  }
  const view = (): Node => {
    const index = b.emit(ops.check_bounds, [from, length]);
    const start = b.emit(ops.i32_add, [startOf(b, string), index]);
    return newView(b, textOf(b, string), start, count, codePointAt(b, string, index));
  };
  const isInside = b.emit(ops.i32_and, [b.emit(ops.i32_lt_u, [from, to]), b.emit(ops.i32_le_u, [to, length])]);
  return b.ifElse(isInside, LIKELY, () => b.ifElse(isSingle, 0.5, single, view), general);
}

/** Gives 1 or 0, for any two values that differ in their bits and of which the first is no number. */
export function sameString(b: Builder, left: Node, right: Node): Node {
  const no = (): Node => b.i32(0);
  const compare = (): Node => {
    const [x, y] = [left, right].map((value) => b.emit(ops.cast_object, [value]));
    const length = stringLength(b, x);
    const isAlike = b.emit(ops.i32_and, [
      b.emit(ops.i32_eq, [length, stringLength(b, y)]),
      b.emit(ops.i32_eq, [firstCodePoint(b, x), firstCodePoint(b, y)]),
    ]);
    const inRuntime = (): Node => b.emit(ops.is_truthy, [b.callHelper("equal", [left, right])]);
    const inLoop = (): Node =>
      b.whileBelow(length, (index) => b.emit(ops.i32_eq, [codePointAt(b, x, index), codePointAt(b, y, index)]));
    return b.ifElse(isAlike, 0.2, (b.seen & Seen.longString) === 0 ? inRuntime : inLoop, no);
  };
  const areStrings = b.emit(ops.i32_and, [b.hasTag(left, Tag.string), b.hasTag(right, Tag.string)]);
  return b.ifElse(areStrings, LIKELY, compare, no);
}

/** A word that is built up starts as one character, which sits in a shared text. This copy is only for appending to. */
function withRoomBehind(b: Builder, codePoint: Node): Node {
  const slots = new Array<Node>(SHORT_TEXT_SLOTS).fill(b.graph.constant("tagged", 0));
  const text = b.newObject(TEXT_HEADER, b.i32(slots.length), slots);
  b.emit(ops.i32_store, [text, b.i32(1)], TEXT_USED_END);
  b.emit(ops.i32_store, [text, codePoint], TEXT_DATA);
  return newView(b, text, b.i32(0), b.i32(1), codePoint);
}

/** Gives a pointer. Where the profile has seen appends in place, a short one needs no call. */
export function concatenate(b: Builder, left: Node, right: Node): Node {
  const general = (): Node => b.emit(ops.cast_object, [b.callHelper("concatenate", [left, right])]);
  if ((b.seen & Seen.append) === 0) return general();
  const [given, y] = [b.checkObject(left, Tag.string), b.checkObject(right, Tag.string)];
  const isSingle = b.emit(ops.i32_eq, [stringLength(b, given), b.i32(1)]);
  const x = b.ifElse(
    isSingle,
    0.1,
    () => withRoomBehind(b, firstCodePoint(b, given)),
    () => given,
  );
  const [text, start, length, added] = [textOf(b, x), startOf(b, x), stringLength(b, x), stringLength(b, y)];
  const end = b.emit(ops.i32_add, [start, length]);
  const newEnd = b.emit(ops.i32_add, [end, added]);
  const slots = b.load("i32", text, INFO, Alias.immutable);
  const fits = [
    b.emit(ops.i32_eq, [end, b.emit(ops.i32_load, [text], TEXT_USED_END)]),
    b.emit(ops.i32_le_u, [newEnd, b.emit(ops.i32_shl, [b.emit(ops.i32_sub, [slots, b.i32(1)]), b.i32(1)])]),
    b.emit(ops.i32_lt_u, [b.emit(ops.i32_sub, [added, b.i32(1)]), b.i32(MAX_INLINE_COPY)]),
  ].reduce((all, next) => b.emit(ops.i32_and, [all, next]));
  const append = (): Node => {
    b.whileBelow(added, (index) => {
      const at = b.emit(ops.i32_add, [end, index]);
      b.emit(ops.store_element, [text, at, codePointAt(b, y, index)], TEXT_DATA, Alias.freeText);
      return b.i32(1);
    });
    b.emit(ops.i32_store, [text, newEnd], TEXT_USED_END);
    return newView(b, text, start, b.emit(ops.i32_add, [length, added]), firstCodePoint(b, x));
  };
  return b.ifElse(fits, 0.8, append, () => b.ifElse(length, 0.5, general, () => y));
}
