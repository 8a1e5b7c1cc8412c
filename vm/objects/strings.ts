/**
 * The operations on strings; texts.ts has their two forms. A concatenation takes amortized constant time:
 *
 * - A short piece is written in place if the other string ends (or starts) where the used part of its text does. A
 *   text that is full is replaced with a larger one, but only once, so a string that is built in a loop stays flat.
 * - A short result is copied into a new text.
 * - Any other result is a rope.
 *
 * Pinned strings are interned: no two have the same content. The empty string and those of one ASCII character are
 * also unique: they exist only as their pinned string.
 */

import type { Heap, Space } from "../heap/heap.ts";
import { HAS_CUT_ROPE } from "../heap/layout.ts";
import type { Memory } from "../heap/memory.ts";
import {
  INFO,
  ROPE_LEFT,
  ROPE_RIGHT,
  SLOTS,
  STORAGE_HEADER,
  STRING_BYTES,
  STRING_FIRST,
  STRING_START,
  STRING_TEXT,
  TEXT_DATA,
  TEXT_USED_END,
  TEXT_USED_START,
} from "../heap/object-layout.ts";
import { Texts } from "./texts.ts";

export const ASCII_COUNT = 128;
export const MAX_CODE_POINT = 0x10ffff;
/** A concatenation of at most this many code points is copied into a text of this capacity. Every rope is longer. */
export const SHORT_LENGTH = 12;
/** The longest piece that a concatenation copies. */
export const MAX_PIECE_LENGTH = 64;
/** Compiled code does not count a comparison against the time limit, so it leaves longer ones to the runtime. */
export const MAX_COMPARED_LENGTH = 256;
/** Compiled code keeps the strings that it makes of whole numbers below this, as V8's number-string cache does. */
export const CACHED_NUMBER_COUNT = 2048;
/** The text of a longer string would not fit in the memory. */
const MAX_LENGTH = 2 ** 29 - 1;
/** A text that replaces a full one has room for half as many code points again, and for this many more. */
export const EXTRA_ROOM = 16;
/** As the bounds of a text's used range, these match no string, so nothing more is written at that side. */
export const CLOSED_START = -1;
export const CLOSED_END = 0;
/** A rope up to this length is cheaper to flatten than to descend. */
export const MAX_FLATTENED_LENGTH = 256;
/** Descending one level of a rope takes about as long as copying this many code points. */
const DESCENT_COST = 32;
/** Bounds the recursion of `cutRope`. */
const MAX_SPLIT_DEPTH = 200;
/** `String.fromCharCode` takes its code units on the stack. */
const DECODE_CHUNK = 4096;

export class Strings {
  readonly empty: number;
  /** The string of character 0. The others follow it, `STRING_BYTES` apart. */
  readonly ascii: number;
  /** A rope may be no longer than a flat string could be, although it takes less memory. */
  readonly maxLength: number;
  /** The cost of the descents into ropes that no flattening has yet been set against, in code points. */
  private descentCost = 0;
  private numberCache = 0;
  private readonly texts: Texts;
  private readonly interned = new Map<string, number>();
  private readonly internedSources = new Map<number, string>();

  constructor(
    private readonly memory: Memory,
    private readonly heap: Heap,
  ) {
    const texts = new Texts(memory, heap);
    this.texts = texts;
    this.maxLength = Math.min(MAX_LENGTH, Math.floor(heap.maxBytes / 4));
    const text = texts.newText(ASCII_COUNT, 0, ASCII_COUNT, "pinned");
    for (let code = 0; code < ASCII_COUNT; code++) memory.setWord(text + TEXT_DATA + 4 * code, code);
    this.empty = texts.newView(text, 0, 0, "pinned");
    this.ascii = this.empty + STRING_BYTES;
    for (let code = 0; code < ASCII_COUNT; code++) texts.newView(text, code, 1, "pinned");
  }

  /** Whether `substring` has met a rope. Until then, compiled code speculates that it will not. */
  get hasCutRope(): boolean {
    return this.memory.word(HAS_CUT_ROPE) !== 0;
  }

  length(string: number): number {
    return this.memory.word(string + INFO);
  }

  /** Whether no other string has the same content. */
  isUnique(string: number): boolean {
    return string >= this.empty && string < this.ascii + ASCII_COUNT * STRING_BYTES;
  }

  isRope(string: number): boolean {
    return this.texts.isRope(string);
  }

  /** The pinned string with this content. */
  intern(source: string): number {
    let string = this.interned.get(source);
    if (string === undefined) {
      string = this.encode(source, "pinned");
      this.interned.set(source, string);
      this.internedSources.set(string, source);
    }
    return string;
  }

  /** A pinned storage that holds, for each number below `CACHED_NUMBER_COUNT`, its string or nil. */
  get numberStrings(): number {
    if (this.numberCache === 0) {
      this.numberCache = this.heap.allocate(STORAGE_HEADER, CACHED_NUMBER_COUNT, "pinned");
      this.memory.fillNil(this.numberCache + SLOTS, CACHED_NUMBER_COUNT);
    }
    return this.numberCache;
  }

  fromHost(source: string): number {
    return this.encode(source, "young");
  }

  toHost(string: number): string {
    const source = this.heap.isPinned(string) ? this.internedSources.get(string) : undefined;
    if (source !== undefined) return source;
    const start = this.texts.dataOf(string) >> 2;
    const end = start + this.length(string);
    const { words } = this.memory;
    if (end - start === 1 && words[start] <= 0xffff) return String.fromCharCode(words[start]);
    let result = "";
    for (let at = start; at < end; at += DECODE_CHUNK) {
      const codes = new Array<number>(Math.min(DECODE_CHUNK, end - at));
      let allBits = 0;
      for (let i = 0; i < codes.length; i++) {
        codes[i] = words[at + i];
        allBits |= words[at + i];
      }
      // `fromCharCode` is several times faster.
      result += allBits > 0xffff ? String.fromCodePoint(...codes) : String.fromCharCode(...codes);
    }
    return result;
  }

  equal(a: number, b: number): boolean {
    if (a === b) return true;
    const { memory, heap, texts } = this;
    const length = this.length(a);
    if (length !== this.length(b) || memory.word(a + STRING_FIRST) !== memory.word(b + STRING_FIRST)) return false;
    if (heap.isPinned(a) && heap.isPinned(b)) return false;
    const left = texts.dataOf(a) >> 2;
    const right = texts.dataOf(b) >> 2;
    if (left === right) return true;
    const { words } = memory;
    // Names, keys and paths tend to share their start, so the comparison begins at the end.
    for (let i = length - 1; i > 0; i--) if (words[left + i] !== words[right + i]) return false;
    return true;
  }

  /** The range must lie inside the string. */
  substring(string: number, from: number, to: number): number {
    if (from === to) return this.empty;
    if (!this.texts.isRope(string)) return this.cutFlat(string, from, to);
    this.memory.setWord(HAS_CUT_ROPE, 1);
    const length = this.length(string);
    const part = this.cutRope(string, from, to, length, 0);
    if (part !== undefined) return part;
    this.descentCost = Math.max(0, this.descentCost - length);
    return this.cutFlat(string, from, to);
  }

  concatenate(left: number, right: number): number {
    const leftLength = this.length(left);
    const rightLength = this.length(right);
    if (leftLength === 0) return right;
    if (rightLength === 0) return left;
    const length = leftLength + rightLength;
    if (length > this.maxLength) throw this.heap.outOfMemory();
    return (
      this.append(left, right, length) ??
      (length <= SHORT_LENGTH ? this.copyBoth(left, right, 0, SHORT_LENGTH) : this.prepend(left, right, length)) ??
      this.texts.newRope(left, right, length)
    );
  }

  shareText(a: number, b: number): boolean {
    return this.memory.word(a + STRING_TEXT) === this.memory.word(b + STRING_TEXT);
  }

  private encode(source: string, space: Space): number {
    if (source.length === 0) return this.empty;
    if (source.length === 1 && source.charCodeAt(0) < ASCII_COUNT) {
      return this.ascii + source.charCodeAt(0) * STRING_BYTES;
    }
    const text = this.texts.newText(source.length, 0, source.length, space);
    const { words } = this.memory;
    const data = (text + TEXT_DATA) >> 2;
    let length = 0;
    for (let i = 0; i < source.length; i++) {
      const code = source.codePointAt(i) as number;
      if (code > 0xffff) i++;
      words[data + length++] = code;
    }
    this.memory.fillWords(text + TEXT_DATA + 4 * length, source.length - length, 0);
    return this.texts.newView(text, 0, length, space);
  }

  /** Undefined unless `right` is short and nothing has been written behind `left`. */
  private append(left: number, right: number, length: number): number | undefined {
    const { memory, texts } = this;
    if (this.length(right) > MAX_PIECE_LENGTH || texts.isRope(left)) return undefined;
    const text = memory.payload(left + STRING_TEXT);
    const start = memory.word(left + STRING_START);
    const end = start + this.length(left);
    if (end !== memory.word(text + TEXT_USED_END)) return undefined;
    if (start + length <= texts.capacityOf(text)) {
      texts.copyTo(text + TEXT_DATA + 4 * end, right);
      memory.setWord(text + TEXT_USED_END, start + length);
      return texts.newView(text, start, length, "young");
    }
    if (length <= SHORT_LENGTH) return undefined;
    memory.setWord(text + TEXT_USED_END, CLOSED_END);
    const room = (length >> 1) + EXTRA_ROOM;
    const before = Math.min(room, start);
    const result = this.copyBoth(left, right, before, before + length + room);
    // A finished text often gets one prefix, for which a rope is cheaper than a copy.
    if (before === 0) memory.setWord(memory.payload(result + STRING_TEXT) + TEXT_USED_START, CLOSED_START);
    return result;
  }

  /** Undefined unless `left` is short and nothing has been written before `right`. */
  private prepend(left: number, right: number, length: number): number | undefined {
    const { memory, texts } = this;
    const leftLength = this.length(left);
    if (leftLength > MAX_PIECE_LENGTH || 2 * leftLength > length || texts.isRope(right)) return undefined;
    const text = memory.payload(right + STRING_TEXT);
    const start = memory.word(right + STRING_START);
    if (start !== memory.word(text + TEXT_USED_START)) return undefined;
    if (leftLength <= start) {
      texts.copyTo(text + TEXT_DATA + 4 * (start - leftLength), left);
      memory.setWord(text + TEXT_USED_START, start - leftLength);
      return texts.newView(text, start - leftLength, length, "young");
    }
    memory.setWord(text + TEXT_USED_START, CLOSED_START);
    const room = (length >> 1) + EXTRA_ROOM;
    const after = Math.min(room, texts.capacityOf(text) - start - this.length(right));
    return this.copyBoth(left, right, room, room + length + after);
  }

  /** Copies the two strings into a new text, from index `start` on. */
  private copyBoth(left: number, right: number, start: number, capacity: number): number {
    const { texts } = this;
    const middle = start + this.length(left);
    const end = middle + this.length(right);
    const text = texts.newText(capacity, start, end, "young");
    texts.copyTo(text + TEXT_DATA + 4 * start, left);
    texts.copyTo(text + TEXT_DATA + 4 * middle, right);
    return texts.newView(text, start, end - start, "young");
  }

  /**
   * Takes a range out of a rope without flattening it, since a loop that edits a string would otherwise copy all of it
   * in each round. It gives up, with undefined, once descents have cost as much as `limit`, the cost of flattening.
   * That is the break-even rule for ski rental: whether the rope is edited or scanned, little time is lost.
   */
  private cutRope(rope: number, from: number, to: number, limit: number, depth: number): number | undefined {
    const { memory, texts } = this;
    let part = rope;
    let start = from;
    let end = to;
    while (texts.isRope(part) && this.length(part) > MAX_FLATTENED_LENGTH && end - start < this.length(part)) {
      this.descentCost += DESCENT_COST;
      if (this.descentCost >= limit || depth === MAX_SPLIT_DEPTH) return undefined;
      const left = memory.payload(part + ROPE_LEFT);
      const right = memory.payload(part + ROPE_RIGHT);
      const middle = this.length(left);
      if (start < middle && end > middle) {
        const head = this.cutRope(left, start, middle, limit, depth + 1);
        const tail = head && this.cutRope(right, 0, end - middle, limit, depth + 1);
        return head && tail && this.concatenate(head, tail);
      }
      part = end <= middle ? left : right;
      if (end > middle) {
        start -= middle;
        end -= middle;
      }
    }
    return end - start === this.length(part) ? part : this.cutFlat(part, start, end);
  }

  /** Flattens a rope first. The range must not be empty. */
  private cutFlat(string: number, from: number, to: number): number {
    const { memory, texts } = this;
    const first = memory.word(texts.dataOf(string) + 4 * from);
    if (to - from === 1 && first < ASCII_COUNT) return this.ascii + first * STRING_BYTES;
    const start = memory.word(string + STRING_START) + from;
    return texts.newView(memory.payload(string + STRING_TEXT), start, to - from, "young");
  }
}
