/**
 * The linear memory and its views. A boxed value must not pass through a JavaScript number, which may drop a NaN's
 * payload, so values are named by the address that holds them and copied as two words.
 */

import { CARD_SHIFT, CARDS, MEMORY_END, OLD } from "./layout.ts";
import { isNumberTag, Special, Tag } from "./values.ts";

const PAGE_BYTES = 65536;
/** Growing is slow and spoils the host's optimized code, so it happens in large steps. */
const GROWTH_BYTES = 256 * 1024 * 1024;

export class Memory {
  readonly wasm = new WebAssembly.Memory({ initial: (OLD + GROWTH_BYTES) / PAGE_BYTES });
  /** Growing replaces the views: read them again after anything that may allocate. */
  words = new Int32Array(this.wasm.buffer);
  doubles = new Float64Array(this.wasm.buffer);
  bytes = new Uint8Array(this.wasm.buffer);

  /** Makes the addresses below `end` usable, if it can. */
  extendTo(end: number): boolean {
    if (end <= this.bytes.length) return true;
    if (end > MEMORY_END) return false;
    try {
      this.wasm.grow(Math.ceil((Math.min(MEMORY_END, end + GROWTH_BYTES) - this.bytes.length) / PAGE_BYTES));
    } catch (error) {
      if (error instanceof RangeError) return false;
      throw error;
    }
    this.words = new Int32Array(this.wasm.buffer);
    this.doubles = new Float64Array(this.wasm.buffer);
    this.bytes = new Uint8Array(this.wasm.buffer);
    return true;
  }

  /** Zeroes a region that is filled from its start, up to the first run of zeros that is as long as a page. */
  clearUsedPart(start: number): void {
    const { words } = this;
    const pageWords = PAGE_BYTES >> 2;
    let end = start >> 2;
    for (let at = end; at < words.length && at < end + pageWords; at++) if (words[at] !== 0) end = at + 1;
    words.fill(0, start >> 2, end);
  }

  word(address: number): number {
    return this.words[address >> 2];
  }

  setWord(address: number, word: number): void {
    this.words[address >> 2] = word;
  }

  /** For a number, its high half. */
  tag(address: number): Tag {
    return this.words[(address >> 2) + 1];
  }

  payload(address: number): number {
    return this.words[address >> 2];
  }

  isNumber(address: number): boolean {
    return isNumberTag(this.tag(address));
  }

  isSpecial(address: number, special: Special): boolean {
    return this.tag(address) === Tag.special && this.payload(address) === special;
  }

  /** Unchecked. */
  number(address: number): number {
    return this.doubles[address >> 3];
  }

  setNumber(address: number, value: number): void {
    this.doubles[address >> 3] = value;
  }

  /** For a number that the VM did not compute, whose NaN payload could pass for a tag. */
  setForeignNumber(address: number, value: number): void {
    if (Number.isNaN(value)) this.setWords(address, 0x7ff80000, 0);
    else this.setNumber(address, value);
  }

  setBox(address: number, tag: Tag, payload: number): void {
    this.setWords(address, tag, payload);
  }

  setWords(address: number, high: number, low: number): void {
    this.words[address >> 2] = low;
    this.words[(address >> 2) + 1] = high;
  }

  setNil(address: number): void {
    this.setBox(address, Tag.special, Special.nil);
  }

  setBoolean(address: number, value: boolean): void {
    this.setBox(address, Tag.special, value ? Special.true : Special.false);
  }

  /** Both halves of nil are -1. */
  fillNil(address: number, count: number): void {
    this.fillWords(address, 2 * count, -1);
  }

  fillWords(address: number, count: number, word: number): void {
    const { words } = this;
    const start = address >> 2;
    if (count > 32) words.fill(word, start, start + count);
    else for (let i = 0; i < count; i++) words[start + i] = word;
  }

  /** Copies a value to a place outside the heap, or into an object that was just allocated. */
  copy(to: number, from: number): void {
    const { words } = this;
    words[to >> 2] = words[from >> 2];
    words[(to >> 2) + 1] = words[(from >> 2) + 1];
  }

  copyValues(to: number, from: number, count: number): void {
    this.copyWords(to, from, 2 * count);
  }

  /** The ranges may overlap only if `to` is the lower. */
  copyWords(to: number, from: number, count: number): void {
    const { words } = this;
    const target = to >> 2;
    const source = from >> 2;
    if (count > 32) words.copyWithin(target, source, source + count);
    else for (let i = 0; i < count; i++) words[target + i] = words[source + i];
  }

  /** Copies a value into a heap object of any age. */
  store(to: number, from: number): void {
    this.copy(to, from);
    this.markCard(to);
  }

  /** The write barrier: tells the next minor collection to look at this address. */
  markCard(address: number): void {
    this.bytes[CARDS + (address >> CARD_SHIFT)] = 1;
  }
}
