/**
 * The major collection: mark, then slide the survivors of old space together in one pass, after Kermany and Petrank
 * ("The Compressor", 2006). A bitmap has a bit for every eight live bytes, so an object's new address is the number
 * of bits before it, and no second space is needed. It runs when the nursery is empty. What lies below the first gap
 * (the dense prefix) stays where it is, and long-lived objects gather there.
 */

import { OLD, PINNED } from "./layout.ts";
import type { Memory } from "./memory.ts";
import { slotCountOf, tagOfHeader } from "./object-layout.ts";
import type { Roots } from "./roots.ts";
import { isObjectTag, Tag } from "./values.ts";

/** Gives the new top of old space. */
export function compact(memory: Memory, roots: Roots, pinnedTop: number, oldTop: number): number {
  const { words } = memory;
  const live = new LiveMap(oldTop);
  const forEachRoot = (visit: (index: number) => void): void => {
    const tagged = (address: number): void => {
      if (isObjectTag(memory.tag(address))) visit(address >> 2);
    };
    roots({ tagged, pointer: (address) => visit(address >> 2) });
    for (let address = PINNED; address < pinnedTop; address += 8) tagged(address);
  };

  const pending: number[] = [];
  forEachRoot((index) => pending.push(words[index]));
  mark(words, live, pending);
  live.countBits();
  if (live.denseEnd === oldTop) return oldTop;
  forEachRoot((index) => {
    words[index] = live.forward(words[index]);
  });
  return slide(words, live, oldTop);
}

function mark(words: Int32Array, live: LiveMap, pending: number[]): void {
  while (pending.length > 0) {
    const object = pending.pop() as number;
    if (object < OLD || live.has(object)) continue;
    const at = object >> 2;
    const slotCount = slotCountOf(words[at], words[at + 1]);
    live.add(object, slotCount + 1);
    const tag = tagOfHeader(words[at]);
    if (tag === Tag.text) continue;
    if (tag === Tag.instance && words[at + 1] >= OLD) pending.push(words[at + 1]);
    for (let slot = at + 2 * slotCount; slot > at; slot -= 2) {
      if (isObjectTag(words[slot + 1])) pending.push(words[slot]);
    }
  }
}

function slide(words: Int32Array, live: LiveMap, oldTop: number): number {
  const { denseEnd } = live;
  for (let at = OLD >> 2; at < denseEnd >> 2; ) {
    const tag = tagOfHeader(words[at]);
    const end = at + 2 + 2 * slotCountOf(words[at], words[at + 1]);
    if (tag === Tag.instance && words[at + 1] >= denseEnd) words[at + 1] = live.forward(words[at + 1]);
    for (let slot = tag === Tag.text ? end : at + 2; slot < end; slot += 2) {
      if (words[slot] >= denseEnd && isObjectTag(words[slot + 1])) words[slot] = live.forward(words[slot]);
    }
    at = end;
  }

  let to = denseEnd >> 2;
  for (let object = live.next(denseEnd, oldTop); object < oldTop; ) {
    const from = object >> 2;
    const header = words[from];
    const info = words[from + 1];
    const length = 2 + 2 * slotCountOf(header, info);
    words[to] = header;
    words[to + 1] = tagOfHeader(header) === Tag.instance ? live.forward(info) : info;
    for (let i = 2; i < length; i += 2) {
      const high = words[from + i + 1];
      words[to + i] = isObjectTag(high) ? live.forward(words[from + i]) : words[from + i];
      words[to + i + 1] = high;
    }
    to += length;
    object = live.next(object + 4 * length, oldTop);
  }
  return to << 2;
}

function bitCount(bits: number): number {
  const pairs = bits - ((bits >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** `bits` stand for word `index` of the bitmap. */
function addressOfLowestBit(index: number, bits: number): number {
  return OLD + (((index << 5) + 31 - Math.clz32(bits & -bits)) << 3);
}

class LiveMap {
  /** The first address that is not live, once the bits are counted. */
  denseEnd = OLD;
  private readonly bits: Int32Array;
  /** For each word of `bits`, the set bits before it. */
  private readonly before: Int32Array;

  constructor(oldTop: number) {
    this.bits = new Int32Array(((oldTop - OLD) >> 8) + 2);
    this.before = new Int32Array(this.bits.length);
  }

  has(object: number): boolean {
    const bit = (object - OLD) >> 3;
    return ((this.bits[bit >> 5] >> bit) & 1) !== 0;
  }

  add(object: number, count: number): void {
    let bit = (object - OLD) >> 3;
    for (let left = count; left > 0; ) {
      const run = Math.min(left, 32 - (bit & 31));
      this.bits[bit >> 5] |= (-1 >>> (32 - run)) << bit;
      bit += run;
      left -= run;
    }
  }

  /** The first live address from `address` on, or `end`. */
  next(address: number, end: number): number {
    const bit = (address - OLD) >> 3;
    let index = bit >> 5;
    let bits = this.bits[index] & (-1 << bit);
    while (bits === 0) {
      if (++index === this.bits.length) return end;
      bits = this.bits[index];
    }
    return addressOfLowestBit(index, bits);
  }

  countBits(): void {
    for (let i = 1; i < this.bits.length; i++) this.before[i] = this.before[i - 1] + bitCount(this.bits[i - 1]);
    const index = this.bits.findIndex((bits) => bits !== -1);
    this.denseEnd = addressOfLowestBit(index, ~this.bits[index]);
  }

  forward(object: number): number {
    if (object < this.denseEnd) return object;
    const bit = (object - OLD) >> 3;
    return OLD + ((this.before[bit >> 5] + bitCount(this.bits[bit >> 5] & ~(-1 << bit))) << 3);
  }
}
