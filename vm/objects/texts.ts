/**
 * The two forms of a string, and the texts behind them. A flat string is a view of a range of code points in a text. A
 * rope is the unevaluated concatenation of two strings (Boehm, Atkinson and Plass, "Ropes: an Alternative to Strings",
 * 1995). It becomes flat, in place, when its code points are first read.
 *
 * Flattening changes only the `STRING_TEXT` slot that compiled code reads. Code that still holds the slot's old value
 * sees a rope, which is slower but correct.
 */

import type { Heap, Space } from "../heap/heap.ts";
import type { Memory } from "../heap/memory.ts";
import {
  INFO,
  ROPE_HEADER,
  ROPE_LEFT,
  ROPE_RIGHT,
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

/** How many levels down the left side of a rope `flatten` looks for the string that was appended to. */
export const MAX_APPEND_DEPTH = 8;

export class Texts {
  constructor(
    private readonly memory: Memory,
    private readonly heap: Heap,
  ) {}

  isRope(string: number): boolean {
    return this.memory.words[((string + STRING_TEXT) >> 2) + 1] !== Tag.text;
  }

  /** The address of the string's first code point. A rope is flattened, which may grow the memory. */
  dataOf(string: number): number {
    if (this.isRope(string)) this.flatten(string);
    const { words } = this.memory;
    return words[(string + STRING_TEXT) >> 2] + TEXT_DATA + 4 * words[(string + STRING_START) >> 2];
  }

  /** In code points. */
  capacityOf(text: number): number {
    return 2 * (this.memory.words[(text + INFO) >> 2] - 1);
  }

  /** The caller fills the used range. The rest is cleared, so that no stale bytes look like references. */
  newText(capacity: number, usedStart: number, usedEnd: number, space: Space): number {
    const pairs = (capacity + 1) >> 1;
    const text = this.heap.allocate(TEXT_HEADER, 1 + pairs, space);
    const { memory } = this;
    memory.setWord(text + TEXT_USED_START, usedStart);
    memory.setWord(text + TEXT_USED_END, usedEnd);
    memory.fillWords(text + TEXT_DATA, usedStart, 0);
    memory.fillWords(text + TEXT_DATA + 4 * usedEnd, 2 * pairs - usedEnd, 0);
    return text;
  }

  newView(text: number, start: number, length: number, space: Space): number {
    const string = this.heap.allocate(STRING_HEADER, length, space);
    const { words } = this.memory;
    words[(string + STRING_TEXT) >> 2] = text;
    words[((string + STRING_TEXT) >> 2) + 1] = Tag.text;
    words[(string + STRING_START) >> 2] = start;
    words[(string + STRING_FIRST) >> 2] = words[((text + TEXT_DATA) >> 2) + start];
    return string;
  }

  /** Neither part may be empty. */
  newRope(left: number, right: number, length: number): number {
    const rope = this.heap.allocate(ROPE_HEADER, length);
    const { memory } = this;
    memory.setBox(rope + ROPE_LEFT, Tag.string, left);
    memory.setWord(rope + STRING_START, 0);
    memory.setWord(rope + STRING_FIRST, memory.word(left + STRING_FIRST));
    memory.setBox(rope + ROPE_RIGHT, Tag.string, right);
    return rope;
  }

  /** Copies the code points of a string of either form. Only the shorter side recurses, so the depth is logarithmic. */
  copyTo(address: number, string: number): void {
    const { memory } = this;
    const { words } = memory;
    let to = address;
    let rest = string;
    while (this.isRope(rest)) {
      const left = words[(rest + ROPE_LEFT) >> 2];
      const right = words[(rest + ROPE_RIGHT) >> 2];
      const leftLength = words[(left + INFO) >> 2];
      if (leftLength < words[(right + INFO) >> 2]) {
        this.copyTo(to, left);
        to += 4 * leftLength;
        rest = right;
      } else {
        this.copyTo(to + 4 * leftLength, right);
        rest = left;
      }
    }
    memory.copyWords(to, this.dataOf(rest), words[(rest + INFO) >> 2]);
  }

  private flatten(rope: number): void {
    const { memory } = this;
    const length = memory.word(rope + INFO);
    // A string that is appended to and read in turn gets room, so that it is not copied in each round.
    let leftmost = rope;
    for (let depth = 0; depth < MAX_APPEND_DEPTH && this.isRope(leftmost); depth++) {
      leftmost = memory.payload(leftmost + ROPE_LEFT);
    }
    const wasAppendedTo = !this.isRope(leftmost) && 2 * memory.word(leftmost + INFO) > length;
    const text = this.newText(wasAppendedTo ? length + (length >> 1) : length, 0, length, "young");
    this.copyTo(text + TEXT_DATA, rope);
    memory.setBox(rope + STRING_TEXT, Tag.text, text);
    memory.markCard(rope + STRING_TEXT);
    memory.setNil(rope + ROPE_RIGHT);
  }
}
