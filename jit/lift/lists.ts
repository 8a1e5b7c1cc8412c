/** Making, indexing and resizing lists. */

import { INFO, LIST_HEADER, LIST_STORAGE, SLOTS, STORAGE_HEADER } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { EMPTY_LIST_CAPACITY, EXTRA_CAPACITY } from "../../vm/objects/lists.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { allocateSlots, fillSlots, hasRoomFor } from "./allocation.ts";
import type { Builder } from "./builder.ts";
import { LIKELY } from "./graph-builder.ts";

/** Larger objects are made by the runtime. */
export const MAX_INLINE_SLOTS = 256;

const MIN_SHARE_TO_GROW_INLINE = 0.25;

export function newList(b: Builder, items: readonly Node[]): Node {
  if (items.length > MAX_INLINE_SLOTS) {
    const list = b.callHelper("newList", [], items.length);
    const storage = storageOf(b, b.emit(ops.cast_object, [list]));
    for (const [index, item] of items.entries()) storeElement(b, storage, b.i32(index), item);
    return list;
  }
  const slots = items.length > 0 ? items : new Array<Node>(EMPTY_LIST_CAPACITY).fill(b.nil);
  const storage = b.boxObject(b.newObject(STORAGE_HEADER, b.i32(slots.length), slots), Tag.storage);
  return b.boxObject(b.newObject(LIST_HEADER, b.i32(items.length), [storage]), Tag.list);
}

/** Gives a pointer. `general` takes the lists that are empty or large, and reports a length that is out of range. */
export function newFilledList(b: Builder, length: Node, fill: Node, general: () => Node): Node {
  const inline = (): Node => {
    const storage = allocateSlots(b, b.i32(STORAGE_HEADER), length);
    fillSlots(b, storage, b.i32(0), length, () => fill);
    return b.newObject(LIST_HEADER, length, [b.boxObject(storage, Tag.storage)]);
  };
  const fits = b.emit(ops.i32_and, [b.emit(ops.i32_ne, [length, b.i32(0)]), hasRoomFor(b, length)]);
  return b.ifElse(fits, 0.9, inline, general);
}

export function lengthOf(b: Builder, list: Node): Node {
  return b.load("i32", list, INFO, Alias.length);
}

function storageOf(b: Builder, list: Node): Node {
  return b.load("pointer", list, LIST_STORAGE, Alias.storage);
}

function loadElement(b: Builder, storage: Node, index: Node): Node {
  return b.emit(ops.load_element, [storage, index], SLOTS, Alias.element, "tagged");
}

function storeElement(b: Builder, storage: Node, index: Node, value: Node): void {
  b.emit(ops.store_element, [storage, index, value], SLOTS, Alias.element);
}

function locate(b: Builder, target: Node, index: Node): [storage: Node, index: Node] {
  const list = b.checkObject(target, Tag.list);
  const checked = b.emit(ops.check_bounds, [b.checkIndex(index), lengthOf(b, list)]);
  return [storageOf(b, list), checked];
}

export function getIndex(b: Builder, target: Node, index: Node): Node {
  return loadElement(b, ...locate(b, target, index));
}

export function setIndex(b: Builder, target: Node, index: Node, value: Node): Node {
  storeElement(b, ...locate(b, target, index), value);
  return value;
}

function grownStorage(b: Builder, old: Node, length: Node, general: () => Node): Node {
  const capacity = b.emit(ops.i32_add, [b.emit(ops.i32_shl, [length, b.i32(1)]), b.i32(EXTRA_CAPACITY)]);
  const inline = (): Node => {
    const storage = allocateSlots(b, b.i32(STORAGE_HEADER), capacity);
    fillSlots(b, storage, b.i32(0), length, (index) => loadElement(b, old, index));
    fillSlots(b, storage, length, capacity, () => b.nil);
    return storage;
  };
  return b.ifElse(hasRoomFor(b, capacity), 0.9, inline, general);
}

export function push(b: Builder, target: Node, value: Node): Node {
  const list = b.checkObject(target, Tag.list);
  const length = lengthOf(b, list);
  const old = storageOf(b, list);
  // Growing inline makes a `push` several times as long, which pays only where it is among the hottest code.
  const growsInline = b.plan.inlines && b.share >= MIN_SHARE_TO_GROW_INLINE;
  const grow = (): Node => {
    const inRuntime = (): Node => b.emit(ops.cast_object, [b.callHelper("growList", [target])]);
    const grown = growsInline ? grownStorage(b, old, length, inRuntime) : inRuntime();
    // The helper stores it too, but the passes must see the change.
    b.store(list, LIST_STORAGE, Alias.storage, grown);
    return grown;
  };
  const hasRoom = b.emit(ops.i32_lt_u, [length, b.load("i32", old, INFO, Alias.immutable)]);
  const storage = b.ifElse(hasRoom, LIKELY, () => old, grow);
  storeElement(b, storage, length, value);
  b.store(list, INFO, Alias.length, b.emit(ops.i32_add, [length, b.i32(1)]));
  return b.nil;
}

export function pop(b: Builder, target: Node): Node {
  const list = b.checkObject(target, Tag.list);
  const length = lengthOf(b, list);
  const last = b.emit(ops.check_bounds, [b.emit(ops.i32_sub, [length, b.i32(1)]), length]);
  const storage = storageOf(b, list);
  const value = loadElement(b, storage, last);
  storeElement(b, storage, last, b.nil);
  b.store(list, INFO, Alias.length, last);
  return value;
}
