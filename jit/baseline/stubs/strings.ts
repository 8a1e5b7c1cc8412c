/** The common cases of the operations on strings. vm/objects/strings.ts has their layout, and the other cases. */

import { EMPTY_STRING, HAS_CUT_ROPE, MAX_STRING_LENGTH } from "../../../vm/heap/layout.ts";
import {
  ROPE_HEADER,
  ROPE_RIGHT,
  SLOTS,
  STRING_BYTES,
  STRING_FIRST,
  STRING_HEADER,
  STRING_START,
  STRING_TEXT,
  slotOffset,
  TEXT_DATA,
  TEXT_HEADER,
  TEXT_USED_END,
  TEXT_USED_START,
} from "../../../vm/heap/object-layout.ts";
import { Tag } from "../../../vm/heap/values.ts";
import {
  ASCII_COUNT,
  CLOSED_END,
  CLOSED_START,
  EXTRA_ROOM,
  MAX_COMPARED_LENGTH,
  MAX_FLATTENED_LENGTH,
  MAX_PIECE_LENGTH,
  SHORT_LENGTH,
} from "../../../vm/objects/strings.ts";
import { Seen } from "../../../vm/profile.ts";
import { I32 } from "../../support/wasm/codes.ts";
import { all, box, type Code, i32, i64, type Local, returning, select, set, when, whileLoop } from "../assembly.ts";
import { allocate, callStub, recordSeen, type StubContext, writeHeader } from "./shared.ts";
import { addressIn, capacityOf, codePointAt, flatten, isRope, lengthOf, newText } from "./texts.ts";

/** The runtime copies longer strings faster, and may put them in old space. */
const MAX_COPIED_LENGTH = 4096;

/** The unique strings lie one after another: the empty one, and then those of one character. */
export const emptyString = i32.load(0, EMPTY_STRING);
export const UNIQUE_BYTES = (1 + ASCII_COUNT) * STRING_BYTES;

/** Whether a string other than this one can have the same content. */
export function isLong(string: Code): Code {
  return i32.lt_u(UNIQUE_BYTES - 1, i32.sub(string, emptyString));
}

export function asciiString(code: Code): Code {
  return box(i32.add(i32.mul(i32.add(code, 1), STRING_BYTES), emptyString), Tag.string);
}

/** `contents` is the boxed text of a flat string, or the left part of a rope. */
function writeString(string: Local, header: number, length: Code, contents: Code, start: Code, first: Code): Code {
  return [
    writeHeader(string, header, length),
    i64.store(string, STRING_TEXT, contents),
    i32.store(string, STRING_START, start),
    i32.store(string, STRING_FIRST, first),
  ];
}

/** Returns 1 or 0 for two strings at different addresses, unless it leaves them to `otherwise`. */
export function compareStrings(context: StubContext, left: Local, right: Local, otherwise: Code): Code {
  const [index, length] = context.locals(I32, 2);
  const differs = (read: (string: Local) => Code): Code => i32.ne(read(left), read(right));
  const firstOf = (string: Local): Code => i32.load(string, STRING_FIRST);
  const currentOf = (string: Local): Code => i32.load(codePointAt(string, index), TEXT_DATA);
  return [
    when(i32.or(differs(lengthOf), differs(firstOf)), returning(0)),
    set(length, lengthOf(left)),
    when(i32.lt_u(MAX_COMPARED_LENGTH, length), otherwise),
    flatten(left, otherwise),
    flatten(right, otherwise),
    set(index, 1),
    whileLoop(i32.lt_u(index, length), when(differs(currentOf), returning(0)), set(index, i32.add(index, 1))),
    returning(1),
  ];
}

/** Returns the part of the string, which has this range. `otherwise` must return. */
export function substring(
  context: StubContext,
  site: Local,
  [string, from, to]: readonly Code[],
  otherwise: Code,
): Code {
  const [first, view] = context.locals(I32, 2);
  const length = i32.sub(to, from);
  const start = i32.add(i32.load(string, STRING_START), from);
  return [
    when(i32.eq(from, to), returning(box(emptyString, Tag.string))),
    when(
      isRope(string),
      when(i32.lt_u(MAX_FLATTENED_LENGTH, lengthOf(string)), otherwise),
      i32.store(0, HAS_CUT_ROPE, 1),
      flatten(string, otherwise),
    ),
    set(first, i32.load(codePointAt(string, from), TEXT_DATA)),
    when(all(i32.eq(length, 1), i32.lt_u(first, ASCII_COUNT)), returning(asciiString(first))),
    allocate(view, STRING_BYTES, otherwise),
    writeString(view, STRING_HEADER, length, i64.load(string, STRING_TEXT), start, first),
    recordSeen(site, Seen.longString),
    returning(box(view, Tag.string)),
  ];
}

/** Takes the room for a string, and makes a short text for it whose first `length` code points are still to be written. */
function allocateShort(string: Local, text: Local, length: Code, otherwise: Code): Code {
  const slots = 1 + SHORT_LENGTH / 2;
  return [
    allocate(string, STRING_BYTES + slotOffset(slots), otherwise),
    set(text, i32.add(string, STRING_BYTES)),
    writeHeader(text, TEXT_HEADER, slots),
    Array.from({ length: slots }, (_, slot) => i64.store(text, slotOffset(slot), i64.const(0))),
    i32.store(text, TEXT_USED_END, length),
  ];
}

/** Returns the sign and the digits of an integer. `otherwise` must return. */
export function integerToString(context: StubContext, site: Local, integer: Local, otherwise: Code): Code {
  const [length, rest, string, text, to] = context.locals(I32, 5);
  const digit = i32.add(i32.rem_u(integer, 10), "0".charCodeAt(0));
  return [
    when(i32.lt_u(integer, 10), returning(asciiString(digit))),
    when(i32.lt_s(integer, 0), set(length, 1), set(integer, i32.sub(0, integer))),
    set(rest, integer),
    whileLoop(rest, set(length, i32.add(length, 1)), set(rest, i32.div_u(rest, 10))),
    allocateShort(string, text, length, otherwise),
    // If there is no sign, the first digit overwrites this.
    i32.store(text, TEXT_DATA, "-".charCodeAt(0)),
    set(to, addressIn(text, length)),
    whileLoop(integer, set(to, i32.sub(to, 4)), i32.store(to, TEXT_DATA, digit), set(integer, i32.div_u(integer, 10))),
    writeString(string, STRING_HEADER, length, box(text, Tag.text), 0, i32.load(text, TEXT_DATA)),
    recordSeen(site, Seen.longString),
    returning(box(string, Tag.string)),
  ];
}

const least = (a: Code, b: Code): Code => select(i32.lt_u(a, b), a, b);

/** Returns what `Strings.concatenate` gives, unless that takes a long copy or a collection. `otherwise` must return. */
export function concatenate(context: StubContext, site: Local, left: Local, right: Local, otherwise: Code): Code {
  const [length, result, text, start, larger] = context.locals(I32, 5);
  const isPiece = (string: Local): Code => i32.lt_u(lengthOf(string), MAX_PIECE_LENGTH + 1);
  const isShort = i32.lt_u(length, SHORT_LENGTH + 1);
  const room = i32.add(i32.shr_u(length, 1), EXTRA_ROOM);
  const end = i32.add(start, length);
  const finish = (string: Local, seen: Seen): Code => [
    recordSeen(site, Seen.string | seen),
    returning(box(string, Tag.string)),
  ];
  const finishNew = (header: number, contents: Code, seen: Seen): Code => [
    writeString(result, header, length, contents, start, i32.load(left, STRING_FIRST)),
    finish(result, seen),
  ];
  const finishFlat = (holder: Local, seen: Seen): Code => finishNew(STRING_HEADER, box(holder, Tag.text), seen);
  const copyLeft = (to: Local): Code => callStub("copyCodePoints", addressIn(to, start), left);
  const copyRight = (to: Local): Code =>
    callStub("copyCodePoints", addressIn(to, i32.add(start, lengthOf(left))), right);
  const copyToLarger = (after: Code): Code => [
    when(i32.lt_u(MAX_COPIED_LENGTH, length), otherwise),
    newText(context, larger, { capacity: i32.add(end, after), start, end }, STRING_BYTES, otherwise),
    set(result, i32.add(larger, i32.add(i32.shl(lengthOf(larger), 3), SLOTS))),
    copyLeft(larger),
    copyRight(larger),
  ];

  const append = [
    when(
      i32.eqz(i32.lt_u(capacityOf(text), end)),
      allocate(result, STRING_BYTES, otherwise),
      copyRight(text),
      i32.store(text, TEXT_USED_END, end),
      finishFlat(text, Seen.append),
    ),
    when(
      i32.eqz(isShort),
      set(start, least(room, start)),
      copyToLarger(room),
      i32.store(text, TEXT_USED_END, CLOSED_END),
      when(i32.eqz(start), i32.store(larger, TEXT_USED_START, CLOSED_START)),
      finishFlat(larger, Seen.largerText),
    ),
  ];
  const rightStart = i32.load(right, STRING_START);
  const prepend = [
    set(start, i32.sub(rightStart, lengthOf(left))),
    when(
      i32.lt_s(start, 0),
      set(start, room),
      copyToLarger(least(room, i32.sub(capacityOf(text), i32.add(rightStart, lengthOf(right))))),
      i32.store(text, TEXT_USED_START, CLOSED_START),
      finishFlat(larger, Seen.largerText),
    ),
    allocate(result, STRING_BYTES, otherwise),
    copyLeft(text),
    i32.store(text, TEXT_USED_START, start),
    finishFlat(text, Seen.prepend),
  ];
  return [
    when(i32.eqz(lengthOf(left)), finish(right, Seen.shortJoin)),
    when(i32.eqz(lengthOf(right)), finish(left, Seen.shortJoin)),
    set(length, i32.add(lengthOf(left), lengthOf(right))),
    when(i32.lt_u(i32.load(0, MAX_STRING_LENGTH), length), otherwise),
    set(text, i32.load(left, STRING_TEXT)),
    set(start, i32.load(left, STRING_START)),
    when(
      all(isPiece(right), i32.eqz(isRope(left)), i32.eq(i32.add(start, lengthOf(left)), i32.load(text, TEXT_USED_END))),
      append,
    ),
    set(start, 0),
    when(
      isShort,
      allocateShort(result, text, length, otherwise),
      copyLeft(text),
      copyRight(text),
      finishFlat(text, Seen.shortJoin),
    ),
    set(text, i32.load(right, STRING_TEXT)),
    when(
      all(
        isPiece(left),
        i32.eqz(i32.or(isRope(right), i32.lt_u(lengthOf(right), lengthOf(left)))),
        i32.eq(rightStart, i32.load(text, TEXT_USED_START)),
      ),
      prepend,
    ),
    allocate(result, ROPE_RIGHT + 8, otherwise),
    i64.store(result, ROPE_RIGHT, box(right, Tag.string)),
    finishNew(ROPE_HEADER, box(left, Tag.string), Seen.rope),
  ];
}
