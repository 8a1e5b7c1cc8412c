/** Lists: a length, and a storage that is replaced with a larger one when it is full. */

import type { Heap } from "../heap/heap.ts";
import type { Memory } from "../heap/memory.ts";
import { INFO, LIST_HEADER, LIST_STORAGE, STORAGE_HEADER, slotOffset } from "../heap/object-layout.ts";
import { Tag } from "../heap/values.ts";

/** An empty list is made to be pushed onto. */
export const EMPTY_LIST_CAPACITY = 4;

/** A full storage of `n` slots is replaced with one of `2 * n + EXTRA_CAPACITY`, until it is large. */
export const EXTRA_CAPACITY = 8;

export class Lists {
  constructor(
    private readonly memory: Memory,
    private readonly heap: Heap,
  ) {}

  /** A list of nils. */
  create(length: number): number {
    const storage = this.newStorage(length || EMPTY_LIST_CAPACITY);
    const list = this.heap.allocate(LIST_HEADER, length);
    this.memory.setBox(list + LIST_STORAGE, Tag.storage, storage);
    return list;
  }

  length(list: number): number {
    return this.memory.word(list + INFO);
  }

  /** The address of an element. Unchecked. */
  element(list: number, index: number): number {
    return this.memory.payload(list + LIST_STORAGE) + slotOffset(index);
  }

  push(list: number, value: number): void {
    const length = this.length(list);
    this.reserve(list + LIST_STORAGE, length + 1);
    this.memory.store(this.element(list, length), value);
    this.memory.setWord(list + INFO, length + 1);
  }

  /** The list must not be empty. */
  pop(list: number, result: number): void {
    const last = this.length(list) - 1;
    this.memory.copy(result, this.element(list, last));
    this.memory.setNil(this.element(list, last));
    this.memory.setWord(list + INFO, last);
  }

  newStorage(capacity: number): number {
    const storage = this.heap.allocate(STORAGE_HEADER, capacity);
    this.memory.fillNil(storage + slotOffset(0), capacity);
    return storage;
  }

  /** Makes the storage that the heap slot `holder` refers to hold at least `count` values. */
  reserve(holder: number, count: number): void {
    const { memory } = this;
    const old = memory.payload(holder);
    const capacity = memory.word(old + INFO);
    if (count <= capacity) return;
    const grown = Math.max(count, capacity < 1024 ? 2 * capacity + EXTRA_CAPACITY : capacity + (capacity >> 1));
    const storage = this.heap.allocate(STORAGE_HEADER, grown);
    memory.copyValues(storage + slotOffset(0), old + slotOffset(0), capacity);
    memory.fillNil(storage + slotOffset(capacity), grown - capacity);
    memory.setBox(holder, Tag.storage, storage);
    memory.markCard(holder);
  }
}
