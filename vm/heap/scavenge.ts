/**
 * The minor collection: Cheney's copying scan ("A Nonrecursive List Compacting Algorithm", 1970) from the nursery
 * into old space, where every survivor stays. Old objects that may point into the nursery are found by their cards.
 * A copied object's header becomes 0 and its info word the new address.
 */

import { CARD_SHIFT, CARDS, NURSERY, NURSERY_END, OLD, PINNED } from "./layout.ts";
import type { Memory } from "./memory.ts";
import { slotCountOf, tagOfHeader } from "./object-layout.ts";
import type { Roots, RootVisitor } from "./roots.ts";
import { isObjectTag, Tag } from "./values.ts";

const CARD_BYTES = 1 << CARD_SHIFT;

export class Scavenger implements RootVisitor {
  private top = 0;
  /** The addresses of bare pointers in old space, which a card does not reveal. */
  private readonly remembered: number[] = [];

  constructor(private readonly memory: Memory) {}

  /** Makes the next collection update the bare pointer at this address. */
  remember(address: number): void {
    this.remembered.push(address);
  }

  /** Gives the new top of old space, which must have room for the whole nursery. */
  collect(roots: Roots, pinnedTop: number, oldTop: number): number {
    this.top = oldTop;
    roots(this);
    for (const address of this.remembered.splice(0)) this.pointer(address);
    this.scanCards(PINNED, pinnedTop);
    this.scanCards(OLD, oldTop);
    for (let scanned = oldTop; scanned < this.top; ) {
      const end = Math.min(this.top, scanned + 8 * CARD_BYTES);
      this.scan(scanned, end);
      scanned = end;
    }
    return this.top;
  }

  tagged(address: number): void {
    this.scan(address, address + 8);
  }

  pointer(address: number): void {
    const { words } = this.memory;
    const object = words[address >> 2];
    if (object >= NURSERY && object < NURSERY_END) words[address >> 2] = this.promote(words, object >> 2);
  }

  private scanCards(start: number, end: number): void {
    const { words, bytes } = this.memory;
    for (let group = start; group < end; group += 4 * CARD_BYTES) {
      const cards = CARDS + (group >> CARD_SHIFT);
      if (words[cards >> 2] === 0) continue;
      for (let i = 0; i < 4; i++) {
        if (bytes[cards + i] !== 0) this.scan(group + i * CARD_BYTES, Math.min(end, group + (i + 1) * CARD_BYTES));
      }
      words[cards >> 2] = 0;
    }
  }

  private scan(start: number, end: number): void {
    const { words } = this.memory;
    for (let at = start >> 2; at < end >> 2; at += 2) {
      if (isObjectTag(words[at + 1]) && words[at] < NURSERY_END) words[at] = this.promote(words, words[at] >> 2);
    }
  }

  /** `from` is the object's index in `words`. */
  private promote(words: Int32Array, from: number): number {
    const header = words[from];
    const info = words[from + 1];
    if (header === 0) return info;
    const address = this.top;
    const to = address >> 2;
    const length = 2 + 2 * slotCountOf(header, info);
    for (let i = 0; i < length; i += 2) {
      words[to + i] = words[from + i];
      words[to + i + 1] = words[from + i + 1];
    }
    this.top = address + 4 * length;
    words[from] = 0;
    words[from + 1] = address;
    // The scan would take the bare pointer to an instance's class for a number.
    if (tagOfHeader(header) === Tag.instance && info < NURSERY_END) words[to + 1] = this.promote(words, info >> 2);
    return address;
  }
}
