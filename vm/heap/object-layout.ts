/**
 * An object is a header, an info word, and slots of eight bytes:
 *
 *   header    detail (20 bits) | slot count (7 bits) | kind (4 bits, the tag negated)
 *
 *   kind          detail      info          slots
 *   string        -           length        text; start index and first code point
 *   string (rope) -           length        left part; 0 and first code point; right part; see texts.ts
 *   text          -           slot count    the used range; then two code points a slot
 *   list          -           length        storage
 *   storage       -           slot count    elements, nil past the list's length
 *   instance      shape id    class         fields; see shapes.ts
 *   class         layout id   slot count    methods, inherited ones included
 *   closure       method id   slot count    captures
 *   bound method  -           -             receiver, closure
 *   cell          -           -             value
 *
 * A slot count of 0 in the header means that the info word has it. Every eight bytes of an object read as a valid
 * value, because all else has a small high half and so looks like a number. The collector can therefore scan any
 * range of the heap without knowing where objects start.
 */

import { Tag } from "./values.ts";

export const HEADER = 0;
export const INFO = 4;
export const SLOTS = 8;

export const SLOT_COUNT_SHIFT = 4;
export const DETAIL_SHIFT = 11;
export const MAX_DETAILS = 1 << 20;
export const MAX_HEADER_SLOTS = 127;

export function makeHeader(tag: Tag, slotCount = 0, detail = 0): number {
  return (detail << DETAIL_SHIFT) | (slotCount << SLOT_COUNT_SHIFT) | -tag;
}

export function tagOfHeader(header: number): Tag {
  return -(header & 15);
}

export function detailOf(header: number): number {
  return header >> DETAIL_SHIFT;
}

export function slotCountOf(header: number, info: number): number {
  return (header >> SLOT_COUNT_SHIFT) & MAX_HEADER_SLOTS || info;
}

export function slotOffset(index: number): number {
  return SLOTS + 8 * index;
}

export const STRING_HEADER = makeHeader(Tag.string, 2);
export const STRING_BYTES = slotOffset(2);
export const STRING_TEXT = SLOTS;
export const STRING_START = SLOTS + 8;
export const STRING_FIRST = SLOTS + 12;

/** A string is a rope unless its `STRING_TEXT` slot has the tag of a text. */
export const ROPE_HEADER = makeHeader(Tag.string, 3);
export const ROPE_LEFT = STRING_TEXT;
export const ROPE_RIGHT = SLOTS + 16;

export const TEXT_HEADER = makeHeader(Tag.text);
export const TEXT_USED_START = SLOTS;
export const TEXT_USED_END = SLOTS + 4;
export const TEXT_DATA = SLOTS + 8;

export const LIST_HEADER = makeHeader(Tag.list, 1);
export const LIST_STORAGE = SLOTS;
export const STORAGE_HEADER = makeHeader(Tag.storage);

export const BOUND_HEADER = makeHeader(Tag.boundMethod, 2);
export const BOUND_RECEIVER = SLOTS;
export const BOUND_CLOSURE = SLOTS + 8;

export const CELL_HEADER = makeHeader(Tag.cell, 1);
export const CELL_VALUE = SLOTS;
