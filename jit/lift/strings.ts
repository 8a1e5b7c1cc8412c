/** Comparing and cutting strings. The common cases stay in compiled code; vm/objects/strings.ts has the rest. */

import { PINNED, PINNED_END } from "../../vm/heap/layout.ts";
import {
  INFO,
  STRING_BYTES,
  STRING_FIRST,
  STRING_HEADER,
  STRING_START,
  STRING_TEXT,
  TEXT_DATA,
  TEXT_HEADER,
} from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { ASCII_COUNT, MAX_CODE_POINT, MAX_COMPARED_LENGTH } from "../../vm/objects/strings.ts";
import { Seen } from "../../vm/profile.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { kindOf } from "../values/kinds.ts";
import type { Builder } from "./builder.ts";
import { LIKELY } from "./graph-builder.ts";

/** The high half of the `STRING_TEXT` slot. */
const STRING_TEXT_TAG = STRING_TEXT + 4;

export function stringLength(b: Builder, string: Node): Node {
  return b.asciiCodes.has(string) ? b.i32(1) : b.load("i32", string, INFO, Alias.immutable);
}

/** For a rope, its left part. */
export function textOf(b: Builder, string: Node): Node {
  return b.load("pointer", string, STRING_TEXT, Alias.immutable);
}

export function startOf(b: Builder, string: Node): Node {
  return b.load("i32", string, STRING_START, Alias.immutable);
}

export function firstCodePoint(b: Builder, string: Node): Node {
  return b.asciiCodes.get(string) ?? b.load("i32", string, STRING_FIRST, Alias.immutable);
}

/** The string may have been flattened since its slot was loaded, so 0 does not prove that it is still a rope. */
export function isFlat(b: Builder, string: Node): Node {
  return b.hasTag(b.load("tagged", string, STRING_TEXT, Alias.immutable), Tag.text);
}

/** Of a string that is known to be flat. The load is neither shared nor hoisted, so it follows the flattening. */
export function flatText(b: Builder, string: Node): Node {
  if (string.isConstant) return textOf(b, string);
  return b.emit(ops.i32_load, [string], STRING_TEXT, 0, "pointer");
}

export function codePointAt(b: Builder, text: Node, start: Node, index: Node): Node {
  return b.emit(ops.load_element, [text, b.emit(ops.i32_add, [start, index])], TEXT_DATA, Alias.immutable, "i32");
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

export function asciiString(b: Builder, code: Node): Node {
  // The mask keeps the pointer valid wherever a pass moves it.
  const masked = b.emit(ops.i32_and, [code, b.i32(ASCII_COUNT - 1)]);
  const address = b.emit(ops.i32_add, [b.emit(ops.i32_mul, [masked, b.i32(STRING_BYTES)]), b.i32(b.vm.strings.ascii)]);
  if (address.isConstant) return b.graph.constant("pointer", address.imm);
  const string = b.emit(ops.copy, [address], 0, 0, "pointer");
  b.asciiCodes.set(string, masked);
  return string;
}

/** The code point of a value that is known to be the string of one ASCII character. */
export function asciiCodeOf(b: Builder, value: Node): Node | undefined {
  if (kindOf(value) !== Tag.string) return undefined;
  if (!value.isConstant) return b.asciiCodes.get(value.inputs[0]);
  const code = (value.imm - b.vm.strings.ascii) / STRING_BYTES;
  return code >= 0 && code < ASCII_COUNT ? b.i32(code) : undefined;
}

/** Gives a pointer. `other` makes the string of any code point but an ASCII one. */
function character(b: Builder, code: Node, other: () => Node): Node {
  const isAscii = b.emit(ops.i32_lt_u, [code, b.i32(ASCII_COUNT)]);
  if (!speculatesOnUnique(b, Reason.range)) return b.ifElse(isAscii, 0.9, () => asciiString(b, code), other);
  b.guard(isAscii, Reason.range);
  return asciiString(b, code);
}

/** Here and below, `general` and the result are pointers. */
export function fromCodePoint(b: Builder, code: Node, general: () => Node): Node {
  const inline = (): Node => {
    const zero = b.graph.constant("tagged", 0);
    const text = b.newObject(TEXT_HEADER, b.i32(2), [zero, zero]);
    b.emit(ops.i32_store, [text, code], TEXT_DATA);
    return newView(b, text, b.i32(0), b.i32(1), code);
  };
  return character(b, code, () =>
    b.ifElse(b.emit(ops.i32_le_u, [code, b.i32(MAX_CODE_POINT)]), LIKELY, inline, general),
  );
}

export function newView(b: Builder, text: Node, start: Node, length: Node, first: Node): Node {
  const string = b.newObject(STRING_HEADER, length, [b.boxObject(text, Tag.text), b.graph.constant("tagged", 0)]);
  b.emit(ops.i32_store, [string, start], STRING_START);
  b.emit(ops.i32_store, [string, first], STRING_FIRST);
  return string;
}

export function substring(b: Builder, string: Node, from: Node, to: Node, general: () => Node): Node {
  if (!b.vm.strings.hasCutRope && b.maySpeculate(Reason.type)) {
    const text = b.checkObject(b.load("tagged", string, STRING_TEXT, Alias.immutable), Tag.text);
    return cutFlat(b, string, text, from, to, general);
  }
  // This load is not hoisted, so a loop over a rope sees that its first round has flattened it.
  const isFlatNow = b.emit(ops.i32_eq, [b.emit(ops.i32_load, [string], STRING_TEXT_TAG), b.i32(Tag.text)]);
  return b.ifElse(isFlatNow, LIKELY, () => cutFlat(b, string, flatText(b, string), from, to, general), general);
}

function cutFlat(b: Builder, string: Node, text: Node, from: Node, to: Node, general: () => Node): Node {
  const [start, length] = [startOf(b, string), stringLength(b, string)];
  const count = b.emit(ops.i32_sub, [to, from]);
  const isSingle = b.emit(ops.i32_eq, [count, b.i32(1)]);
  const cut = (mayBeLonger: boolean): Node => {
    const index = b.emit(ops.check_bounds, [from, length]);
    const first = codePointAt(b, text, start, index);
    const view = (): Node => newView(b, text, b.emit(ops.i32_add, [start, index]), count, first);
    if (!mayBeLonger) return character(b, first, view);
    const isUnique = b.emit(ops.i32_and, [isSingle, b.emit(ops.i32_lt_u, [first, b.i32(ASCII_COUNT)])]);
    return b.ifElse(isUnique, 0.5, () => asciiString(b, first), view);
  };
  if (speculatesOnUnique(b, Reason.range)) {
    b.guard(isSingle, Reason.range);
    return cut(false);
  }
  const isInside = b.emit(ops.i32_and, [b.emit(ops.i32_lt_u, [from, to]), b.emit(ops.i32_le_u, [to, length])]);
  const isEmpty = (): Node => b.emit(ops.i32_and, [b.emit(ops.i32_eqz, [count]), b.emit(ops.i32_le_u, [to, length])]);
  const emptyOrGeneral = (): Node =>
    b.ifElse(isEmpty(), LIKELY, () => b.graph.constant("pointer", b.vm.strings.empty), general);
  return b.ifElse(isInside, LIKELY, () => cut(true), emptyOrGeneral);
}

function isInterned(b: Builder, value: Node): Node {
  const offset = b.emit(ops.i64_sub, [value, b.graph.constant("i64", PINNED, Tag.string)]);
  return b.emit(ops.i64_lt_u, [offset, b.graph.constant("i64", PINNED_END - PINNED)]);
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
    const inLoop = (): Node => sameCodePoints(b, x, y, length);
    const suitsLoop = (): Node => {
      const areFlat = b.emit(ops.i32_and, [isFlat(b, x), isFlat(b, y)]);
      if (b.vm.clock.limit === Infinity) return areFlat;
      return b.emit(ops.i32_and, [areFlat, b.emit(ops.i32_le_u, [length, b.i32(MAX_COMPARED_LENGTH)])]);
    };
    const byContent = (): Node =>
      (b.seen & Seen.longString) === 0 ? inRuntime() : b.ifElse(suitsLoop(), LIKELY, inLoop, inRuntime);
    const areInterned = (): Node => b.emit(ops.i32_and, [isInterned(b, left), isInterned(b, right)]);
    return b.ifElse(isAlike, 0.2, () => b.ifElse(areInterned(), 0.5, no, byContent), no);
  };
  const areStrings = b.emit(ops.i32_and, [b.hasTag(left, Tag.string), b.hasTag(right, Tag.string)]);
  return b.ifElse(areStrings, LIKELY, compare, no);
}

/** Compares two flat strings from their ends, two code points at a time. Their first code points are known to agree. */
function sameCodePoints(b: Builder, x: Node, y: Node, length: Node): Node {
  const [xPair, yPair] = [x, y].map((string) => {
    const text = flatText(b, string);
    const end = b.emit(ops.i32_shl, [b.emit(ops.i32_add, [startOf(b, string), length]), b.i32(2)]);
    return (back: Node): Node => {
      const address = b.emit(ops.i32_add, [text, b.emit(ops.i32_sub, [end, back])]);
      return b.emit(ops.i64_load, [address], TEXT_DATA - 8);
    };
  });
  return b.whileBelow(b.emit(ops.i32_shr_u, [length, b.i32(1)]), (index) => {
    const back = b.emit(ops.i32_shl, [index, b.i32(3)]);
    return b.emit(ops.i64_eq, [xPair(back), yPair(back)]);
  });
}
