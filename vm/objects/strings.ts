/**
 * A string is a view of a range of code points in a text. Substrings share the text, and joining writes in place
 * when the string ends (or starts) where the text's used part does, so appending in a loop takes linear time in all
 * and no string ever needs flattening.
 *
 * The empty string and those of one ASCII character exist once, pinned, so their addresses tell them apart.
 */

import type { Heap, Space } from "../heap/heap.ts";
import type { Memory } from "../heap/memory.ts";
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
  TEXT_USED_START,
} from "../heap/object-layout.ts";
import { Tag } from "../heap/values.ts";

export const ASCII_COUNT = 128;
/** The least room that a join leaves behind a string that grew at its end. */
const MIN_ROOM = 10;
/** `String.fromCodePoint` takes its code points on the stack. */
const DECODE_CHUNK = 4096;

export class Strings {
  readonly empty: number;
  /** The string of character 0. The others follow it, `STRING_BYTES` apart. */
  readonly ascii: number;
  private readonly memory: Memory;
  private readonly heap: Heap;

  constructor(memory: Memory, heap: Heap) {
    this.memory = memory;
    this.heap = heap;
    const text = this.newText(ASCII_COUNT, 0, ASCII_COUNT, "pinned");
    for (let code = 0; code < ASCII_COUNT; code++) memory.setWord(text + TEXT_DATA + 4 * code, code);
    this.empty = this.newView(text, 0, 0, "pinned");
    this.ascii = this.empty + STRING_BYTES;
    for (let code = 0; code < ASCII_COUNT; code++) this.newView(text, code, 1, "pinned");
  }

  length(string: number): number {
    return this.memory.word(string + INFO);
  }

  /** Whether no other string has the same content. */
  isUnique(string: number): boolean {
    return string >= this.empty && string < this.ascii + ASCII_COUNT * STRING_BYTES;
  }

  fromHost(source: string, space: Space = "young"): number {
    if (source.length === 0) return this.empty;
    if (source.length === 1 && source.charCodeAt(0) < ASCII_COUNT)
      return this.ascii + source.charCodeAt(0) * STRING_BYTES;
    const text = this.newText(source.length, 0, source.length, space);
    const { words } = this.memory;
    const data = (text + TEXT_DATA) >> 2;
    let length = 0;
    for (let i = 0; i < source.length; i++) {
      const code = source.codePointAt(i) as number;
      if (code > 0xffff) i++;
      words[data + length++] = code;
    }
    words.fill(0, data + length, data + source.length);
    return this.newView(text, 0, length, space);
  }

  toHost(string: number): string {
    const start = this.dataOf(string) >> 2;
    const end = start + this.length(string);
    let result = "";
    for (let at = start; at < end; at += DECODE_CHUNK) {
      result += Reflect.apply(
        String.fromCodePoint,
        null,
        this.memory.words.subarray(at, Math.min(end, at + DECODE_CHUNK)),
      );
    }
    return result;
  }

  equal(a: number, b: number): boolean {
    if (a === b) return true;
    const length = this.length(a);
    if (length !== this.length(b)) return false;
    const { words } = this.memory;
    const left = this.dataOf(a) >> 2;
    const right = this.dataOf(b) >> 2;
    for (let i = 0; i < length; i++) if (words[left + i] !== words[right + i]) return false;
    return true;
  }

  /** The range must lie inside the string. */
  substring(string: number, from: number, to: number): number {
    if (from === to) return this.empty;
    const first = this.memory.word(this.dataOf(string) + 4 * from);
    if (to - from === 1 && first < ASCII_COUNT) return this.ascii + first * STRING_BYTES;
    return this.newView(this.textOf(string), this.startOf(string) + from, to - from, "young");
  }

  concatenate(left: number, right: number): number {
    const { memory } = this;
    const leftLength = this.length(left);
    const rightLength = this.length(right);
    if (leftLength === 0) return right;
    if (rightLength === 0) return left;
    const length = leftLength + rightLength;

    const leftText = this.textOf(left);
    const leftEnd = this.startOf(left) + leftLength;
    const leftIsLast = leftEnd === memory.word(leftText + TEXT_USED_END);
    if (leftIsLast && leftEnd + rightLength <= this.capacityOf(leftText)) {
      memory.copyWords(leftText + TEXT_DATA + 4 * leftEnd, this.dataOf(right), rightLength);
      memory.setWord(leftText + TEXT_USED_END, leftEnd + rightLength);
      return this.newView(leftText, leftEnd - leftLength, length, "young");
    }

    const rightText = this.textOf(right);
    const rightStart = this.startOf(right);
    const rightIsFirst = rightStart === memory.word(rightText + TEXT_USED_START);
    if (rightIsFirst && leftLength <= rightStart) {
      memory.copyWords(rightText + TEXT_DATA + 4 * (rightStart - leftLength), this.dataOf(left), leftLength);
      memory.setWord(rightText + TEXT_USED_START, rightStart - leftLength);
      return this.newView(rightText, rightStart - leftLength, length, "young");
    }

    // Leave room on the side where the longer part grew, and keep what room it had on the other.
    const room = length >> 1;
    const grewAtEnd = leftLength >= rightLength;
    const roomBehindRight = this.capacityOf(rightText) - rightStart - rightLength;
    const before = grewAtEnd ? Math.min(room, leftEnd - leftLength) : room;
    const after = grewAtEnd ? Math.max(room, MIN_ROOM) : Math.min(room, roomBehindRight);
    const text = this.newText(before + length + after, before, before + length, "young");
    memory.copyWords(text + TEXT_DATA + 4 * before, this.dataOf(left), leftLength);
    memory.copyWords(text + TEXT_DATA + 4 * (before + leftLength), this.dataOf(right), rightLength);
    return this.newView(text, before, length, "young");
  }

  /** Whether the second is the first with more written behind it, in place. */
  isExtendedBy(string: number, longer: number): boolean {
    return string !== longer && this.dataOf(string) === this.dataOf(longer) && !this.isUnique(string);
  }

  private textOf(string: number): number {
    return this.memory.payload(string + STRING_TEXT);
  }

  private startOf(string: number): number {
    return this.memory.word(string + STRING_START);
  }

  private dataOf(string: number): number {
    return this.textOf(string) + TEXT_DATA + 4 * this.startOf(string);
  }

  private capacityOf(text: number): number {
    return 2 * (this.memory.word(text + INFO) - 1);
  }

  /** The caller fills the used range. The rest is cleared, lest stale bytes look like references. */
  private newText(capacity: number, usedStart: number, usedEnd: number, space: Space): number {
    const pairs = Math.ceil(capacity / 2);
    const text = this.heap.allocate(TEXT_HEADER, 1 + pairs, space);
    const { words } = this.memory;
    words[(text + TEXT_USED_START) >> 2] = usedStart;
    words[(text + TEXT_USED_END) >> 2] = usedEnd;
    const data = (text + TEXT_DATA) >> 2;
    for (let i = 0; i < usedStart; i++) words[data + i] = 0;
    for (let i = usedEnd; i < 2 * pairs; i++) words[data + i] = 0;
    return text;
  }

  private newView(text: number, start: number, length: number, space: Space): number {
    const string = this.heap.allocate(STRING_HEADER, length, space);
    const { memory } = this;
    memory.setBox(string + STRING_TEXT, Tag.text, text);
    memory.setWord(string + STRING_START, start);
    memory.setWord(string + STRING_FIRST, memory.word(text + TEXT_DATA + 4 * start));
    return string;
  }
}
