/**
 * Allocation, and the decision to collect. There are two generations: a nursery that compiled code bumps inline,
 * and an old space.
 *
 * `allocate` never collects. When the nursery is full it uses old space, and the collection waits for the next
 * check of `isCollectionDue`, which is only made where all values are in roots. So the runtime may hold bare addresses
 * for the length of an operation.
 */

import { compact } from "./compact.ts";
import {
  CARD_SHIFT,
  CARDS,
  HEAP_LIMIT,
  HEAP_TOP,
  MB,
  NURSERY,
  NURSERY_END,
  OLD,
  PINNED,
  PINNED_END,
} from "./layout.ts";
import type { Memory } from "./memory.ts";
import { HEADER, INFO, slotCountOf, slotOffset, tagOfHeader } from "./object-layout.ts";
import type { Roots } from "./roots.ts";
import { Scavenger } from "./scavenge.ts";
import { Tag } from "./values.ts";

/** Small enough to stay in the cache. It doubles while many objects survive. */
const FIRST_NURSERY_BYTES = 2 * MB;
const MAX_NURSERY_BYTES = 16 * MB;
const MIN_MAJOR_BYTES = 16 * MB;
/**
 * Each minor collection promotes a few objects that are about to die. After this many, a major collection is cheap
 * beside the program's own work, and so comes at a smaller size.
 */
const MANY_MINORS = 64;
const EARLY_MAJOR_BYTES = 3 * MB;
const MAX_OUTSIDE_BYTES = 512 * MB;
const LARGE_OBJECT_BYTES = 128 * 1024;

/** Each minor collection samples this many objects from the start of the nursery. */
const SAMPLED_OBJECTS = 256;

export type Space = "young" | "pinned";

export interface HeapOwner {
  readonly roots: Roots;
  outOfMemory(): Error;
  /** Is shown a sample of the instances that were allocated lately. It must not allocate. */
  sampleInstance(instance: number): void;
}

export interface HeapOptions {
  /** The most that live objects may take, in bytes. */
  readonly maxBytes: number;
  /** Makes collections frequent, at points that these numbers in [0, 1) choose. */
  readonly stress: (() => number) | undefined;
}

export interface Collection {
  /** A major collection follows a minor one, and compacts the old space. */
  readonly kind: "minor" | "major";
  readonly ms: number;
}

export class Heap {
  onCollection: ((collection: Collection) => void) | undefined = undefined;
  readonly collections = { minor: 0, major: 0 };
  private readonly scavenger: Scavenger;
  private pinnedTop = PINNED;
  private oldTop = OLD;
  private nurseryBytes = FIRST_NURSERY_BYTES;
  private majorAt: number;
  private liveBytes = 0;
  private minorsSinceMajor = 0;
  private outsideBytes = 0;

  constructor(
    private readonly memory: Memory,
    private readonly owner: HeapOwner,
    private readonly options: HeapOptions,
  ) {
    this.scavenger = new Scavenger(memory);
    this.majorAt = this.nextMajorAt();
    this.resetNursery();
  }

  /** The caller fills all slots before the next collection; that needs no barrier. */
  allocate(header: number, info: number, space: Space = "young"): number {
    const bytes = slotOffset(slotCountOf(header, info));
    const object = space === "young" ? this.takeYoung(bytes) : this.pin(bytes);
    const { words } = this.memory;
    words[(object + HEADER) >> 2] = header;
    words[(object + INFO) >> 2] = info;
    if (object >= OLD) this.rememberOld(object, tagOfHeader(header), bytes);
    return object;
  }

  /** Room that never moves, for an object or for plain words whose high halves do not look like tags. */
  pin(bytes: number): number {
    const address = this.pinnedTop;
    if (address + bytes > PINNED_END) throw this.owner.outOfMemory();
    this.pinnedTop += bytes;
    this.markCards(address, bytes);
    return address;
  }

  /**
   * Counts what a program makes the runtime keep outside the heap. That is never freed, so the count starts anew after
   * a refusal, and later programs can still run.
   */
  chargeOutside(bytes: number): void {
    this.outsideBytes += bytes;
    if (this.outsideBytes <= Math.min(MAX_OUTSIDE_BYTES, Math.max(MIN_MAJOR_BYTES, this.options.maxBytes))) return;
    this.outsideBytes = 0;
    throw this.owner.outOfMemory();
  }

  get maxBytes(): number {
    return this.options.maxBytes;
  }

  outOfMemory(): Error {
    return this.owner.outOfMemory();
  }

  /** The start and end of each space's objects, dead ones included. */
  usedRanges(): [number, number][] {
    return [
      [PINNED, this.pinnedTop],
      [OLD, this.oldTop],
      [NURSERY, Math.min(this.memory.word(HEAP_TOP), NURSERY_END)],
    ];
  }

  isPinned(object: number): boolean {
    return object >= PINNED && object < PINNED_END;
  }

  get isCollectionDue(): boolean {
    const { words } = this.memory;
    return words[HEAP_TOP >> 2] > words[HEAP_LIMIT >> 2];
  }

  /** The slow path of an inline allocation. The object is young, as its code assumes. */
  collectAndTake(bytes: number): number {
    this.collect();
    this.memory.setWord(HEAP_TOP, NURSERY + bytes);
    return NURSERY;
  }

  collect(): void {
    let started = performance.now();
    const { memory, options } = this;
    const used = memory.word(HEAP_TOP) - NURSERY;
    if (!memory.extendTo(this.oldTop + used)) throw this.owner.outOfMemory();
    this.sampleNursery(used);
    const before = this.oldTop;
    this.oldTop = this.scavenger.collect(this.owner.roots, this.pinnedTop, before);
    this.collections.minor++;
    this.onCollection?.({ kind: "minor", ms: performance.now() - started });
    if (this.oldTop - before > used / 16) this.nurseryBytes = Math.min(MAX_NURSERY_BYTES, 2 * this.nurseryBytes);
    // A reference that the collection missed then leads to nonsense at once.
    if (options.stress) memory.words.fill(0x0bad0bad, NURSERY >> 2, (NURSERY + used) >> 2);
    this.resetNursery();

    this.minorsSinceMajor++;
    if (!this.isMajorDue && !(options.stress && options.stress() < 0.02)) return;
    started = performance.now();
    this.oldTop = compact(memory, this.owner.roots, this.pinnedTop, this.oldTop);
    this.collections.major++;
    this.onCollection?.({ kind: "major", ms: performance.now() - started });
    this.liveBytes = this.oldTop - OLD;
    this.minorsSinceMajor = 0;
    this.majorAt = this.nextMajorAt();
    if (this.liveBytes > options.maxBytes) throw this.owner.outOfMemory();
  }

  /** The walk stops short of the top, since the last allocation may have been counted but not written. */
  private sampleNursery(used: number): void {
    const { words } = this.memory;
    const end = NURSERY + used - LARGE_OBJECT_BYTES;
    for (let object = NURSERY, count = 0; object < end && count < SAMPLED_OBJECTS; count++) {
      const header = words[(object + HEADER) >> 2];
      if (tagOfHeader(header) === Tag.instance) this.owner.sampleInstance(object);
      object += slotOffset(slotCountOf(header, words[(object + INFO) >> 2]));
    }
  }

  private get isMajorDue(): boolean {
    if (this.oldTop >= this.majorAt) return true;
    return this.minorsSinceMajor >= MANY_MINORS && this.oldTop - OLD >= Math.max(EARLY_MAJOR_BYTES, 2 * this.liveBytes);
  }

  private nextMajorAt(): number {
    const live = this.liveBytes;
    const wanted = Math.max(MIN_MAJOR_BYTES, 2 * live);
    return OLD + Math.min(wanted, Math.max(this.options.maxBytes, live + live / 8));
  }

  private resetNursery(): void {
    const { stress } = this.options;
    // Under stress the gaps grow with the heap, so that large programs still end.
    const bytes = stress ? stress() ** 3 * (2048 + (this.oldTop - OLD) / 8) : this.nurseryBytes;
    this.memory.setWord(HEAP_TOP, NURSERY);
    this.memory.setWord(HEAP_LIMIT, NURSERY + Math.min(bytes, MAX_NURSERY_BYTES));
  }

  private takeYoung(bytes: number): number {
    const { words } = this.memory;
    const top = words[HEAP_TOP >> 2];
    if (bytes >= LARGE_OBJECT_BYTES || top + bytes > NURSERY_END) return this.takeOld(bytes);
    words[HEAP_TOP >> 2] = top + bytes;
    return top;
  }

  private takeOld(bytes: number): number {
    const address = this.oldTop;
    if (bytes > this.options.maxBytes || !this.memory.extendTo(address + bytes)) throw this.owner.outOfMemory();
    this.oldTop += bytes;
    if (this.oldTop >= this.majorAt) this.memory.setWord(HEAP_LIMIT, 0);
    return address;
  }

  /** An object that starts out in old space is filled without a barrier. A text holds no references. */
  private rememberOld(object: number, tag: Tag, bytes: number): void {
    if (tag !== Tag.text) this.markCards(object, bytes);
    if (tag === Tag.instance) this.scavenger.remember(object + INFO);
  }

  private markCards(address: number, bytes: number): void {
    this.memory.bytes.fill(1, CARDS + (address >> CARD_SHIFT), CARDS + ((address + bytes) >> CARD_SHIFT) + 1);
  }
}
