/**
 * Concatenation and `str`. Of the cases in vm/objects/strings.ts, those that the instruction has met are compiled
 * inline, and the runtime takes the rest.
 */

import {
  INFO,
  ROPE_HEADER,
  SLOTS,
  STRING_FIRST,
  TEXT_DATA,
  TEXT_HEADER,
  TEXT_USED_END,
  TEXT_USED_START,
} from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import {
  CACHED_NUMBER_COUNT,
  CLOSED_END,
  CLOSED_START,
  EXTRA_ROOM,
  MAX_PIECE_LENGTH,
  SHORT_LENGTH,
} from "../../vm/objects/strings.ts";
import { Seen } from "../../vm/profile.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { kindOf } from "../values/kinds.ts";
import { allocateSlots, fillSlots, hasRoomFor } from "./allocation.ts";
import type { Builder } from "./builder.ts";
import { LIKELY } from "./graph-builder.ts";
import {
  asciiString,
  codePointAt,
  firstCodePoint,
  flatText,
  isFlat,
  newView,
  startOf,
  stringLength,
  textOf,
} from "./strings.ts";

/** The result of folding two constants is pinned for good, so only a short one is folded. */
const MAX_FOLDED_LENGTH = 256;
/** A concatenation is over a hundred nodes, so one that runs seldom is left to the runtime. */
const MIN_SHARE_TO_INLINE = 0.02;
const DIGIT_ZERO = 48;
/** For any 32-bit `n`, `n * RECIPROCAL_OF_TEN >> RECIPROCAL_SHIFT` is `n / 10` rounded down. */
const RECIPROCAL_OF_TEN = 0xcccccccd | 0;
const RECIPROCAL_SHIFT = 35;

/** Gives a pointer. */
export function concatenate(b: Builder, left: Node, right: Node): Node {
  const folded = foldConstants(b, left, right);
  if (folded !== undefined) return folded;
  const general = (): Node => b.emit(ops.cast_object, [b.callHelper("concatenate", [left, right])]);
  if ((b.seen & (Seen.append | Seen.prepend | Seen.largerText | Seen.shortJoin | Seen.rope)) === 0) return general();
  if (b.share < MIN_SHARE_TO_INLINE) return general();
  const [x, y] = [b.checkObject(left, Tag.string), b.checkObject(right, Tag.string)];
  const withLeft = (): Node =>
    b.ifElse(
      stringLength(b, y),
      LIKELY,
      () => concatenateNonEmpty(b, x, y, general),
      () => x,
    );
  return b.ifElse(stringLength(b, x), 0.9, withLeft, () => y);
}

function concatenateNonEmpty(b: Builder, x: Node, y: Node, general: () => Node): Node {
  const hasSeen = (flags: number): boolean => (b.seen & flags) !== 0;
  const no = b.i32(0);
  const all = (...conditions: Node[]): Node => conditions.reduce((p, q) => b.emit(ops.i32_and, [p, q]));
  const add = (p: Node, q: Node): Node => b.emit(ops.i32_add, [p, q]);
  const half = (value: Node): Node => b.emit(ops.i32_shr_u, [value, b.i32(1)]);
  const isAtMost = (value: Node, most: number): Node => b.emit(ops.i32_le_u, [value, b.i32(most)]);

  const [text, start, leftLength] = [textOf(b, x), startOf(b, x), stringLength(b, x)];
  const length = add(leftLength, stringLength(b, y));
  let isLast = no;
  let mayAppend = no;
  let fitsInPlace = no;
  if (hasSeen(Seen.append | Seen.largerText)) {
    // For a rope, `text` is its left part, which has a tag where a text has the end of its used range.
    isLast = b.emit(ops.i32_eq, [add(start, leftLength), b.emit(ops.i32_load, [text], TEXT_USED_END)]);
    mayAppend = all(isLast, isAtMost(stringLength(b, y), MAX_PIECE_LENGTH), isFlat(b, y));
    const pairCount = add(b.load("i32", text, INFO, Alias.immutable), b.i32(-1));
    fitsInPlace = all(mayAppend, b.emit(ops.i32_le_u, [add(start, length), add(pairCount, pairCount)]));
  }
  const isShort = hasSeen(Seen.shortJoin) ? isAtMost(length, SHORT_LENGTH) : no;

  // As in the runtime, with one slot for the used range and one for rounding up.
  const largerSlotCount = (): Node => add(half(add(length, half(length))), b.i32(EXTRA_ROOM / 2 + 2));
  const largerText = (): Node => {
    const slotCount = largerSlotCount();
    const made = allocateSlots(b, b.i32(TEXT_HEADER), slotCount);
    fillSlots(b, made, half(length), slotCount, () => b.graph.constant("i64", 0));
    b.emit(ops.i32_store, [made, b.i32(CLOSED_START)], TEXT_USED_START);
    b.emit(ops.i32_store, [text, b.i32(CLOSED_END)], TEXT_USED_END);
    return made;
  };
  const copyOfLeft = (): Node => {
    const made = hasSeen(Seen.largerText) ? b.ifElse(isShort, 0.5, () => newShortText(b), largerText) : newShortText(b);
    return copyCodePoints(b, made, no, x);
  };
  const flat = (): Node => {
    const isInPlace = hasSeen(Seen.shortJoin | Seen.largerText) ? fitsInPlace : b.i32(1);
    const target = b.ifElse(isInPlace, 0.7, () => text, copyOfLeft);
    const targetStart = b.emit(ops.i32_mul, [start, isInPlace]);
    copyCodePoints(b, target, add(targetStart, leftLength), y);
    b.emit(ops.i32_store, [target, add(targetStart, length)], TEXT_USED_END);
    return newView(b, target, targetStart, length, firstCodePoint(b, x));
  };
  const ropeOrGeneral = (): Node => {
    // The runtime replaces a text that is full. A site that has made no rope yet may soon make nothing else.
    if (hasSeen(Seen.prepend) && !hasSeen(Seen.rope)) return general();
    const isLong = b.emit(ops.i32_gt_u, [length, b.i32(SHORT_LENGTH)]);
    const isRope = all(isLong, isAtMost(length, b.vm.strings.maxLength), b.emit(ops.i32_eqz, [isLast]));
    return b.ifElse(isRope, LIKELY, () => newRope(b, x, y, length), general);
  };
  const fits = b.emit(ops.i32_or, [fitsInPlace, isShort]);
  const mayGrow = (): Node => all(mayAppend, hasRoomFor(b, largerSlotCount()));
  const staysFlat = hasSeen(Seen.largerText) ? b.ifElse(fits, 0.8, () => b.i32(1), mayGrow) : fits;
  const rest = (): Node => (hasSeen(Seen.prepend) ? prependInPlace(b, x, y, length, ropeOrGeneral) : ropeOrGeneral());
  return b.ifElse(staysFlat, hasSeen(Seen.rope | Seen.prepend) ? 0.5 : 0.9, flat, rest);
}

function prependInPlace(b: Builder, x: Node, y: Node, length: Node, otherwise: () => Node): Node {
  const [text, start, added] = [textOf(b, y), startOf(b, y), stringLength(b, x)];
  // A rope starts at 0, so nothing fits before it.
  const fits = [
    b.emit(ops.i32_le_u, [added, start]),
    b.emit(ops.i32_eq, [start, b.emit(ops.i32_load, [text], TEXT_USED_START)]),
    b.emit(ops.i32_le_u, [added, b.i32(MAX_PIECE_LENGTH)]),
    isFlat(b, x),
  ].reduce((p, q) => b.emit(ops.i32_and, [p, q]));
  const inline = (): Node => {
    const newStart = b.emit(ops.i32_sub, [start, added]);
    copyCodePoints(b, text, newStart, x);
    b.emit(ops.i32_store, [text, newStart], TEXT_USED_START);
    return newView(b, text, newStart, length, firstCodePoint(b, x));
  };
  return b.ifElse(fits, 0.9, inline, otherwise);
}

/** Gives a pointer. Whole numbers from 0 to 2³¹ - 1 are converted inline, and `general` converts all other values. */
export function convertToString(b: Builder, value: Node, general: () => Node): Node {
  const stringOrGeneral = (): Node =>
    (b.seen & Seen.string) === 0
      ? general()
      : b.ifElse(b.hasTag(value, Tag.string), LIKELY, () => b.emit(ops.cast_object, [value]), general);
  if ((b.seen & Seen.number) === 0) return stringOrGeneral();
  const number = b.emit(ops.cast_number, [value]);
  const whole = b.emit(ops.i32_trunc_sat_f64_s, [number]);
  const isPositive = b.emit(ops.i32_and, [
    b.emit(ops.f64_eq, [number, b.emit(ops.f64_convert_i32_s, [whole])]),
    b.emit(ops.i32_gt_s, [whole, b.i32(0)]),
  ]);
  // Only the bits tell zero from negative zero.
  const isZero = b.emit(ops.i64_eq, [value, b.graph.constant("tagged", 0)]);
  const convert = (): Node =>
    b.ifElse(
      b.emit(ops.i32_lt_u, [whole, b.i32(10)]),
      0.3,
      () => asciiString(b, b.emit(ops.i32_add, [whole, b.i32(DIGIT_ZERO)])),
      () => cachedDigitsOf(b, whole),
    );
  return b.ifElse(b.emit(ops.i32_or, [isPositive, isZero]), 0.9, convert, stringOrGeneral);
}

function foldConstants(b: Builder, left: Node, right: Node): Node | undefined {
  if (![left, right].every((value) => value.isConstant && kindOf(value) === Tag.string)) return undefined;
  const { strings } = b.vm;
  const length = strings.length(left.imm) + strings.length(right.imm);
  if (length > MAX_FOLDED_LENGTH) return undefined;
  const joined = strings.intern(strings.toHost(left.imm) + strings.toHost(right.imm));
  // The host would merge a lone surrogate at the end of one with a lone surrogate at the start of the other.
  return strings.length(joined) === length ? b.graph.constant("pointer", joined) : undefined;
}

function newShortText(b: Builder): Node {
  const slots = new Array<Node>(1 + SHORT_LENGTH / 2).fill(b.graph.constant("tagged", 0));
  return b.newObject(TEXT_HEADER, b.i32(slots.length), slots);
}

function newRope(b: Builder, left: Node, right: Node, length: Node): Node {
  const slots = [b.boxObject(left, Tag.string), b.graph.constant("tagged", 0), b.boxObject(right, Tag.string)];
  const rope = b.newObject(ROPE_HEADER, length, slots);
  b.emit(ops.i32_store, [rope, firstCodePoint(b, left)], STRING_FIRST);
  return rope;
}

/** Copies a flat string that is not empty into the text, from index `at` on, and gives the text. */
function copyCodePoints(b: Builder, text: Node, at: Node, string: Node): Node {
  const length = stringLength(b, string);
  const store = (index: Node, codePoint: Node): Node => {
    b.emit(ops.store_element, [text, b.emit(ops.i32_add, [at, index]), codePoint], TEXT_DATA, Alias.freeText);
    return b.i32(1);
  };
  if (length.isConstant && length.imm === 1) {
    store(b.i32(0), firstCodePoint(b, string));
  } else {
    const [source, start] = [flatText(b, string), startOf(b, string)];
    b.whileBelow(length, (index) => store(index, codePointAt(b, source, start, index)));
  }
  return text;
}

function cachedDigitsOf(b: Builder, whole: Node): Node {
  // The last slot takes the strings of all larger numbers, and is never a hit.
  const isSmall = b.emit(ops.i32_lt_u, [whole, b.i32(CACHED_NUMBER_COUNT - 1)]);
  const index = b.emit(ops.select, [whole, b.i32(CACHED_NUMBER_COUNT - 1), isSmall], 0, 0, "i32");
  const cache = b.graph.constant("pointer", b.vm.strings.numberStrings);
  const cached = b.emit(ops.load_element, [cache, index], SLOTS, Alias.numberString, "tagged");
  const convert = (): Node => {
    const string = digitsOf(b, whole);
    b.emit(ops.store_element, [cache, index, b.boxObject(string, Tag.string)], SLOTS, Alias.numberString);
    return string;
  };
  const isHit = b.emit(ops.i32_and, [isSmall, b.hasTag(cached, Tag.string)]);
  return b.ifElse(isHit, 0.7, () => b.emit(ops.cast_object, [cached]), convert);
}

/** The digits fill a short text from its end. */
function digitsOf(b: Builder, whole: Node): Node {
  const text = newShortText(b);
  const loop = b.beginLoop(2 * b.block.frequency, [whole, b.i32(SHORT_LENGTH)]);
  const [rest, end] = loop.phis;
  const product = b.emit(ops.i64_mul, [
    b.emit(ops.i64_extend_i32_u, [rest]),
    b.graph.constant("i64", RECIPROCAL_OF_TEN),
  ]);
  const quotient = b.emit(ops.i32_wrap_i64, [
    b.emit(ops.i64_shr_u, [product, b.graph.constant("i64", RECIPROCAL_SHIFT)]),
  ]);
  const digit = b.emit(ops.i32_sub, [rest, b.emit(ops.i32_mul, [quotient, b.i32(10)])]);
  const codePoint = b.emit(ops.i32_add, [digit, b.i32(DIGIT_ZERO)]);
  const start = b.emit(ops.i32_sub, [end, b.i32(1)]);
  b.emit(ops.store_element, [text, start, codePoint], TEXT_DATA, Alias.freeText);
  const again = b.branch(quotient, 0.5);
  b.moveTo(again.yes);
  b.repeat(loop, [quotient, start]);
  b.moveTo(again.no);
  return newView(b, text, start, b.emit(ops.i32_sub, [b.i32(SHORT_LENGTH), start]), codePoint);
}
