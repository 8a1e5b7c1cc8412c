/** The texts behind strings, for the stubs. This mirrors vm/objects/texts.ts, which has the reasons. */

import {
  INFO,
  ROPE_LEFT,
  ROPE_RIGHT,
  SLOTS,
  STRING_START,
  STRING_TEXT,
  TEXT_DATA,
  TEXT_HEADER,
  TEXT_USED_END,
  TEXT_USED_START,
} from "../../../vm/heap/object-layout.ts";
import { Special, Tag } from "../../../vm/heap/values.ts";
import { MAX_APPEND_DEPTH } from "../../../vm/objects/texts.ts";
import { EMPTY_BLOCK, I32 } from "../../support/wasm/codes.ts";
import {
  all,
  box,
  type Code,
  choose,
  i32,
  i64,
  type Local,
  returning,
  select,
  set,
  special,
  when,
  whileLoop,
} from "../assembly.ts";
import { allocate, callStub, fillSlots, type Stub, type StubContext, storeInHeap, writeHeader } from "./shared.ts";

export const lengthOf = (object: Code): Code => i32.load(object, INFO);
export const isRope = (string: Code): Code => i32.ne(i32.load(string, STRING_TEXT + 4), Tag.text);
export const capacityOf = (text: Code): Code => i32.shl(i32.sub(lengthOf(text), 1), 1);

/** The address of a text's code point, less `TEXT_DATA`. */
export const addressIn = (text: Code, index: Code): Code => i32.add(text, i32.shl(index, 2));

/** The same for a flat string. */
export function codePointAt(string: Code, index: Code): Code {
  return addressIn(i32.load(string, STRING_TEXT), i32.add(i32.load(string, STRING_START), index));
}

/** The code points of a new text, and the range of them that its maker will write. */
interface TextExtent {
  readonly capacity: Code;
  readonly start: Code;
  readonly end: Code;
}

/** Makes a cleared text, with room for an object of `behind` bytes just after it. `otherwise` must return. */
export function newText(context: StubContext, text: Local, extent: TextExtent, behind: number, otherwise: Code): Code {
  const [slots] = context.locals(I32, 1);
  return [
    set(slots, i32.shr_u(i32.add(extent.capacity, 3), 1)),
    allocate(text, i32.add(i32.shl(slots, 3), SLOTS + behind), otherwise),
    writeHeader(text, TEXT_HEADER, slots),
    fillSlots(context, text, i32.shl(slots, 3), i64.const(0)),
    i32.store(text, TEXT_USED_START, extent.start),
    i32.store(text, TEXT_USED_END, extent.end),
  ];
}

export const textStubs = {
  copyCodePoints(context, to, string) {
    const [left, right, from, end] = context.locals(I32, 4);
    const middle = addressIn(to, lengthOf(left));
    return [
      whileLoop(
        isRope(string),
        set(left, i32.load(string, ROPE_LEFT)),
        set(right, i32.load(string, ROPE_RIGHT)),
        choose(
          EMPTY_BLOCK,
          i32.lt_u(lengthOf(left), lengthOf(right)),
          [callStub("copyCodePoints", to, left), set(to, middle), set(string, right)],
          [callStub("copyCodePoints", middle, right), set(string, left)],
        ),
      ),
      set(from, codePointAt(string, 0)),
      set(end, addressIn(from, lengthOf(string))),
      whileLoop(
        i32.lt_u(from, end),
        i32.store(to, TEXT_DATA, i32.load(from, TEXT_DATA)),
        set(from, i32.add(from, 4)),
        set(to, i32.add(to, 4)),
      ),
    ];
  },

  flatten(context, rope) {
    const [leftmost, depth, text, slot] = context.locals(I32, 4);
    const length = lengthOf(rope);
    const wasAppendedTo = all(i32.eqz(isRope(leftmost)), i32.lt_u(length, i32.shl(lengthOf(leftmost), 1)));
    const capacity = i32.add(length, select(wasAppendedTo, i32.shr_u(length, 1), 0));
    return [
      set(leftmost, rope),
      whileLoop(
        all(i32.lt_u(depth, MAX_APPEND_DEPTH), isRope(leftmost)),
        set(leftmost, i32.load(leftmost, ROPE_LEFT)),
        set(depth, i32.add(depth, 1)),
      ),
      newText(context, text, { capacity, start: 0, end: length }, 0, returning(0)),
      callStub("copyCodePoints", text, rope),
      set(slot, i32.add(rope, STRING_TEXT)),
      storeInHeap(slot, box(text, Tag.text)),
      i64.store(rope, ROPE_RIGHT, special(Special.nil)),
      1,
    ];
  },
} satisfies Record<string, Stub>;

/** Flattens the string if it is a rope. `otherwise` runs if the nursery is full, and must return. */
export function flatten(string: Code, otherwise: Code): Code {
  return when(isRope(string), when(i32.eqz(callStub("flatten", string)), otherwise));
}
