/**
 * What a site does that has met too many shapes or classes: it probes the property cache. On a miss a helper does the
 * whole operation and fills the cache.
 */

import { PROPERTY_CACHE } from "../../vm/heap/layout.ts";
import { DETAIL_SHIFT, HEADER, MAX_HEADER_SLOTS, SLOT_COUNT_SHIFT, SLOTS } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { NameId } from "../../vm/objects/shapes.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { HelperName } from "../runtime-calls/helpers.ts";
import { ENTRY_MASK, ENTRY_SHIFT, Entry, STORAGE_SHIFT, spreadKey } from "../runtime-calls/property-cache.ts";
import { Alias, fieldAlias } from "../values/alias.ts";
import { allocateSlots, fillSlots, hasRoomFor } from "./allocation.ts";
import type { Builder } from "./builder.ts";
import { LIKELY, UNLIKELY } from "./graph-builder.ts";
import { bind, callDynamic, classOf } from "./methods.ts";

type ReadEntry = (word: Entry) => Node;

function keyOf(b: Builder, helper: HelperName, argumentCount: number, operand: number): number {
  return b.context.helpers.entry(helper, argumentCount, operand).id;
}

function probe(
  b: Builder,
  header: Node,
  key: number,
  hit: (read: ReadEntry) => Node,
  miss: () => Node,
  hitRate = LIKELY,
): Node {
  const hash = b.emit(ops.i32_add, [b.emit(ops.i32_shr_u, [header, b.i32(DETAIL_SHIFT)]), b.i32(spreadKey(key))]);
  const entry = b.emit(ops.i32_shl, [b.emit(ops.i32_and, [hash, b.i32(ENTRY_MASK)]), b.i32(ENTRY_SHIFT)]);
  const read: ReadEntry = (word) => b.emit(ops.i32_load, [entry], PROPERTY_CACHE + word);
  const difference = b.emit(ops.i32_or, [
    b.emit(ops.i32_xor, [read(Entry.header), header]),
    b.emit(ops.i32_xor, [read(Entry.key), b.i32(key)]),
  ]);
  return b.ifElse(b.emit(ops.i32_eqz, [difference]), hitRate, () => hit(read), miss);
}

/** The object and the slot that a `fieldCode` stands for. */
function cachedPlace(b: Builder, instance: Node, code: Node): [object: Node, slot: Node] {
  const holder = b.emit(ops.i32_shr_u, [code, b.i32(STORAGE_SHIFT)]);
  const storage = (): Node =>
    b.emit(ops.cast_object, [b.emit(ops.load_element, [instance, holder], SLOTS - 8, Alias.storage, "tagged")]);
  return [
    b.ifElse(holder, UNLIKELY, storage, () => instance),
    b.emit(ops.i32_and, [code, b.i32(2 ** STORAGE_SHIFT - 1)]),
  ];
}

function cachedField(b: Builder, instance: Node, read: ReadEntry, name: NameId): Node {
  return b.emit(ops.load_element, cachedPlace(b, instance, read(Entry.slot)), SLOTS, fieldAlias(name), "tagged");
}

function closureAt(b: Builder, classObject: Node, slot: Node): Node {
  return b.emit(ops.cast_object, [b.emit(ops.load_element, [classObject, slot], SLOTS, Alias.immutable, "tagged")]);
}

/** Looks for a field, and then for a method to bind, if any class has such a method. */
export function getAnyField(b: Builder, receiver: Node, name: NameId): Node {
  const { instance, header } = b.checkInstance(receiver);
  const general = (): Node => b.callHelper("getField", [receiver], name);
  const bindMethod = (read: ReadEntry): Node => bind(b, receiver, closureAt(b, classOf(b, instance), read(Entry.slot)));
  const miss = (): Node =>
    b.vm.classes.isMethodName(name) ? probe(b, header, keyOf(b, "getSuper", 2, name), bindMethod, general) : general();
  return probe(b, header, keyOf(b, "getField", 1, name), (read) => cachedField(b, instance, read, name), miss);
}

export function setAnyField(b: Builder, receiver: Node, name: NameId, value: Node): void {
  const { instance, header } = b.checkInstance(receiver);
  const write = (read: ReadEntry): Node => {
    b.emit(ops.store_element, [...cachedPlace(b, instance, read(Entry.slot)), value], SLOTS, fieldAlias(name));
    b.store(instance, HEADER, Alias.header, read(Entry.extra));
    return b.nil;
  };
  probe(b, header, keyOf(b, "setField", 2, name), write, () => b.callHelper("setField", [receiver, value], name));
}

/** Looks for a method, and then for a function in a field, if any instance has such a field. */
export function invokeAny(b: Builder, name: NameId, args: Node[], callField: (callee: Node) => Node): Node {
  const { instance, header } = b.checkInstance(args[0]);
  const general = (): Node => b.callHelper("invoke", args, name);
  const method = (read: ReadEntry): Node =>
    callDynamic(b, read(Entry.extra), closureAt(b, classOf(b, instance), read(Entry.slot)), args);
  const field = (read: ReadEntry): Node => callField(cachedField(b, instance, read, name));
  const miss = (): Node =>
    b.vm.classes.isFieldName(name) ? probe(b, header, keyOf(b, "getField", 1, name), field, general) : general();
  const hasCalledField = b.profile?.callees[b.scope.pc] !== undefined;
  return probe(b, header, keyOf(b, "invoke", args.length, name), method, miss, hasCalledField ? 0.5 : LIKELY);
}

/** Gives the method of any superclass, bound to the receiver. */
export function getAnySuper(b: Builder, name: NameId, receiver: Node, superclass: Node): Node {
  const classObject = b.checkObject(superclass, Tag.class);
  const hit = (read: ReadEntry): Node => bind(b, receiver, closureAt(b, classObject, read(Entry.slot)));
  const general = (): Node => b.callHelper("getSuper", [receiver, superclass], name);
  return probe(b, b.headerOf(classObject), keyOf(b, "getSuper", 2, name), hit, general);
}

/** Calls any class. `args` start with the class, as a value. */
export function constructAny(b: Builder, classObject: Node, args: Node[]): Node {
  const general = (): Node => b.callHelper("construct", args);
  const hit = (read: ReadEntry): Node => {
    const root = b.emit(ops.i32_load, [read(Entry.extra)]);
    const capacity = b.emit(ops.i32_and, [
      b.emit(ops.i32_shr_u, [root, b.i32(SLOT_COUNT_SHIFT)]),
      b.i32(MAX_HEADER_SLOTS),
    ]);
    const inline = (): Node => {
      const object = allocateSlots(b, root, capacity, classObject);
      fillSlots(b, object, b.i32(0), capacity, () => b.nil);
      const instance = b.boxObject(object, Tag.instance);
      const slot = read(Entry.slot);
      const initialize = (): Node => {
        const closure = closureAt(b, classObject, slot);
        const id = b.emit(ops.i32_shr_u, [b.headerOf(closure), b.i32(DETAIL_SHIFT)]);
        return callDynamic(b, id, closure, [instance, ...args.slice(1)]);
      };
      return b.ifElse(b.emit(ops.i32_ge_s, [slot, b.i32(0)]), 0.9, initialize, () => instance);
    };
    return b.ifElse(hasRoomFor(b, capacity), LIKELY, inline, general);
  };
  return probe(b, b.headerOf(classObject), keyOf(b, "construct", args.length, 0), hit, general);
}
