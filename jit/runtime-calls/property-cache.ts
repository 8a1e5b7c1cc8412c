/**
 * The cache behind megamorphic property sites (Deutsch and Schiffman's global method cache, 1984): a direct-mapped
 * table in linear memory, from the header of an instance or a class and an access to a slot. Compiled code reads it,
 * and helpers fill it on a miss. Shapes and class layouts never change, so no entry goes stale.
 */

import { PROPERTY_CACHE } from "../../vm/heap/layout.ts";
import type { Memory } from "../../vm/heap/memory.ts";
import { DETAIL_SHIFT } from "../../vm/heap/object-layout.ts";
import type { Shape } from "../../vm/objects/shapes.ts";

export const ENTRY_SHIFT = 4;
export const ENTRY_MASK = 4096 - 1;

/** The offsets of an entry's words. */
export enum Entry {
  header = 0,
  key = 4,
  /** For a field, its `fieldCode`; for a method or an initializer, its slot in the class or -1. */
  slot = 8,
  /** For a write, the header afterward; for a method, its id; for a call of a class, its `rootAddress`. */
  extra = 12,
}

export const STORAGE_SHIFT = 24;

/** The field's slot in the instance. Or its slot in the storage, and in the top byte one more than the storage's slot. */
export function fieldCode({ inlineCount }: Shape, index: number): number {
  return index < inlineCount ? index : ((inlineCount + 1) << STORAGE_SHIFT) | (index - inlineCount);
}

/** An entry's number is the shape's id plus this, masked. */
export function spreadKey(key: number): number {
  return Math.imul(key, 0x9e3779b1) >>> 20;
}

/** `key` stands for one kind of access to one name. */
export function fillEntry(memory: Memory, header: number, key: number, slot: number, extra: number): void {
  const entry = PROPERTY_CACHE + ((((header >> DETAIL_SHIFT) + spreadKey(key)) & ENTRY_MASK) << ENTRY_SHIFT);
  memory.setWord(entry + Entry.header, header);
  memory.setWord(entry + Entry.key, key);
  memory.setWord(entry + Entry.slot, slot);
  memory.setWord(entry + Entry.extra, extra);
}
