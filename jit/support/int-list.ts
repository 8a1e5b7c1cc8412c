/** Flat storage for the many short lists of integers that analyses make. */

import { intArray } from "./int-array.ts";

/** The first index in `[from, to)` of an ascending array whose element is at least `least`; else `to`. */
export function lowerBound(sorted: ArrayLike<number>, least: number, from = 0, to = sorted.length): number {
  let low = from;
  let high = to;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** A copy of twice the length. */
export function enlarged(array: Int32Array): Int32Array {
  const larger = intArray(2 * array.length);
  larger.set(array);
  return larger;
}

/** One list for each key: that of `key` is `items[start[key]]` up to, but not including, `items[start[key + 1]]`. */
export class IntLists {
  constructor(
    readonly start: Int32Array,
    readonly items: Int32Array,
  ) {}

  /** A view, not a copy. */
  of(key: number): Int32Array {
    return this.items.subarray(this.start[key], this.start[key + 1]);
  }

  sizeOf(key: number): number {
    return this.start[key + 1] - this.start[key];
  }

  /** The list must be ascending. */
  has(key: number, item: number): boolean {
    const end = this.start[key + 1];
    const index = lowerBound(this.items, item, this.start[key], end);
    return index < end && this.items[index] === item;
  }

  /** For each item below `itemCount`, the keys that list it, ascending. */
  transposed(itemCount: number): IntLists {
    const { start, items } = this;
    const next = intArray(itemCount + 1);
    const count = start[start.length - 1];
    const keys = intArray(count);
    for (let i = 0; i < count; i++) next[items[i]]++;
    for (let item = 1; item <= itemCount; item++) next[item] += next[item - 1];
    for (let key = start.length - 2, i = count - 1; i >= 0; key--) {
      for (const first = start[key]; i >= first; i--) keys[--next[items[i]]] = key;
    }
    return new IntLists(next, keys);
  }
}

/** Collects items under keys in any order of keys. Each list keeps the order in which its items came. */
export class IntListsBuilder {
  private pairs: Int32Array;
  private length = 0;
  private readonly keyCount: number;

  constructor(keyCount: number, expectedItems = keyCount) {
    this.keyCount = keyCount;
    this.pairs = intArray(2 * expectedItems + 2);
  }

  add(key: number, item: number): void {
    if (this.length === this.pairs.length) this.pairs = enlarged(this.pairs);
    this.pairs[this.length++] = key;
    this.pairs[this.length++] = item;
  }

  finish(): IntLists {
    const { pairs, length, keyCount } = this;
    const start = intArray(keyCount + 1);
    for (let i = 0; i < length; i += 2) start[pairs[i]]++;
    for (let key = 1; key <= keyCount; key++) start[key] += start[key - 1];
    const items = intArray(length / 2);
    for (let i = length - 2; i >= 0; i -= 2) items[--start[pairs[i]]] = pairs[i + 1];
    return new IntLists(start, items);
  }
}
