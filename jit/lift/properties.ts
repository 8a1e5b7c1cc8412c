/** Reading, writing and invoking properties: by shape where the site has met few, and else through the property cache. */

import { PROPERTY_CACHE } from "../../vm/heap/layout.ts";
import { DETAIL_SHIFT, HEADER, INFO, SLOTS, slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { NameId, Shape } from "../../vm/objects/shapes.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { HelperName } from "../runtime-calls/helpers.ts";
import { ENTRY_MASK, ENTRY_SHIFT, Entry, STORAGE_SHIFT, spreadKey } from "../runtime-calls/property-cache.ts";
import { Alias, fieldAlias } from "../values/alias.ts";
import { type Builder, LIKELY, UNLIKELY } from "./builder.ts";
import type { Calls } from "./calls.ts";
import { casesOf, dispatch, type Weighted } from "./dispatch.ts";
import { bind, methodClosure } from "./methods.ts";

/** The shapes to expect of the receiver; undefined if there are too many or none. */
function expectedShapes(b: Builder, receiver: Node): Weighted<Shape>[] | undefined {
  const site = b.profile?.properties[b.scope.pc];
  const hint = b.shapeHints.get(receiver);
  if (hint !== undefined && (site?.megamorphic || site?.cases.includes(hint)) && b.maySpeculate(Reason.target)) {
    return [{ choice: hint, weight: 1 }];
  }
  return casesOf(site);
}

/** Shapes with the same `key` are treated alike, and share one arm, which gets them all. */
function byShape(
  b: Builder,
  instance: Node,
  shapes: readonly Weighted<Shape>[],
  key: (shape: Shape) => unknown,
  body: (shapes: Shape[]) => Node,
): Node {
  const groups = new Map<unknown, { choice: Shape[]; weight: number }>();
  for (const { choice, weight } of shapes) {
    const group = groups.get(key(choice)) ?? { choice: [], weight: 0 };
    groups.set(key(choice), group);
    group.choice.push(choice);
    group.weight += weight;
  }
  const header = b.load("i32", instance, HEADER, Alias.header);
  const test = (group: Shape[]): Node =>
    group
      .map((shape) => b.emit(ops.i32_eq, [header, b.i32(shape.header)]))
      .reduce((x, y) => b.emit(ops.i32_or, [x, y]));
  return dispatch(b, [...groups.values()], test, body);
}

/** The slot of a field in the instance itself; for any other property, the shape. */
function inlineSlotOr(shape: Shape, name: NameId): number | Shape {
  const index = shape.fieldIndex(name);
  return index >= 0 && index < shape.inlineCount ? index : shape;
}

function fieldPlace(b: Builder, instance: Node, shape: Shape, index: number): [object: Node, offset: number] {
  const { inlineCount } = shape;
  if (index < inlineCount) return [instance, slotOffset(index)];
  return [b.load("pointer", instance, slotOffset(inlineCount), Alias.storage), slotOffset(index - inlineCount)];
}

function loadField(b: Builder, instance: Node, shape: Shape, name: NameId): Node {
  return b.load("tagged", ...fieldPlace(b, instance, shape, shape.fieldIndex(name)), fieldAlias(name));
}

function classOf(b: Builder, instance: Node): Node {
  return b.load("pointer", instance, INFO, Alias.immutable);
}

/** `args` start with the receiver. On a miss the helper by default does the whole operation, and fills the cache. */
function throughCache(
  b: Builder,
  helper: HelperName,
  name: NameId,
  args: Node[],
  hit: (instance: Node, read: (word: Entry) => Node) => Node,
  miss = (): Node => b.callHelper(helper, args, name),
  hitRate = LIKELY,
): Node {
  const key = b.context.helpers.entry(helper, args.length, name).id;
  const instance = b.checkObject(args[0], Tag.instance);
  const header = b.load("i32", instance, HEADER, Alias.header);
  const hash = b.emit(ops.i32_add, [b.emit(ops.i32_shr_u, [header, b.i32(DETAIL_SHIFT)]), b.i32(spreadKey(key))]);
  const entry = b.emit(ops.i32_shl, [b.emit(ops.i32_and, [hash, b.i32(ENTRY_MASK)]), b.i32(ENTRY_SHIFT)]);
  const read = (word: Entry): Node => b.emit(ops.i32_load, [entry], PROPERTY_CACHE + word);
  const difference = b.emit(ops.i32_or, [
    b.emit(ops.i32_xor, [read(Entry.header), header]),
    b.emit(ops.i32_xor, [read(Entry.key), b.i32(key)]),
  ]);
  return b.ifElse(b.emit(ops.i32_eqz, [difference]), hitRate, () => hit(instance, read), miss);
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

function loadCachedField(b: Builder, instance: Node, code: Node, name: NameId): Node {
  return b.emit(ops.load_element, cachedPlace(b, instance, code), SLOTS, fieldAlias(name), "tagged");
}

export function getField(b: Builder, receiver: Node, name: NameId): Node {
  const shapes = expectedShapes(b, receiver);
  if (shapes === undefined) {
    return throughCache(b, "getField", name, [receiver], (instance, read) =>
      loadCachedField(b, instance, read(Entry.slot), name),
    );
  }
  const instance = b.checkObject(receiver, Tag.instance);
  const read = ([shape]: Shape[]): Node => {
    if (shape.fieldIndex(name) >= 0) return loadField(b, instance, shape, name);
    const index = shape.layout.methodIndex.get(name);
    if (index === undefined) return b.callHelper("getField", [receiver], name);
    return bind(b, receiver, methodClosure(b, classOf(b, instance), index));
  };
  return byShape(b, instance, shapes, (shape) => inlineSlotOr(shape, name), read);
}

export function setField(b: Builder, receiver: Node, name: NameId, value: Node): Node {
  const shapes = expectedShapes(b, receiver);
  if (shapes === undefined) {
    b.shapeHints.delete(receiver);
    throughCache(b, "setField", name, [receiver, value], (instance, read) => {
      b.emit(ops.store_element, [...cachedPlace(b, instance, read(Entry.slot)), value], SLOTS, fieldAlias(name));
      b.store(instance, HEADER, Alias.header, read(Entry.extra));
      return b.nil;
    });
    return value;
  }
  const instance = b.checkObject(receiver, Tag.instance);
  const write = ([shape]: Shape[]): Node => {
    const after = shape.fieldIndex(name) >= 0 ? shape : shape.transitions.get(name);
    if (after === undefined || (after !== shape && after.fieldCount > after.capacity)) {
      b.callHelper("setField", [receiver, value], name);
    } else {
      if (after !== shape) b.store(instance, HEADER, Alias.header, b.i32(after.header));
      b.store(...fieldPlace(b, instance, after, after.fieldIndex(name)), fieldAlias(name), value);
    }
    if (after !== undefined && b.shapeHints.get(receiver) === shape) b.shapeHints.set(receiver, after);
    return value;
  };
  return byShape(b, instance, shapes, (shape) => inlineSlotOr(shape, name), write);
}

/** Looks for a method in the cache, and then for a function in a field, if any instance has such a field. */
function invokeThroughCache(b: Builder, calls: Calls, name: NameId, receiver: Node, args: Node[]): Node {
  const callMethod = (instance: Node, read: (word: Entry) => Node): Node => {
    const closure = b.emit(
      ops.load_element,
      [classOf(b, instance), read(Entry.slot)],
      SLOTS,
      Alias.immutable,
      "tagged",
    );
    return calls.dynamic(read(Entry.extra), b.emit(ops.cast_object, [closure]), [receiver, ...args]);
  };
  if (!b.vm.classes.isFieldName(name)) return throughCache(b, "invoke", name, [receiver, ...args], callMethod);
  const callField = (): Node =>
    throughCache(
      b,
      "getField",
      name,
      [receiver],
      (instance, read) => calls.value(loadCachedField(b, instance, read(Entry.slot), name), args),
      () => b.callHelper("invoke", [receiver, ...args], name),
    );
  const hasCalledField = b.profile?.callees[b.scope.pc] !== undefined;
  return throughCache(b, "invoke", name, [receiver, ...args], callMethod, callField, hasCalledField ? 0.5 : LIKELY);
}

export function invoke(b: Builder, calls: Calls, name: NameId, [receiver, ...args]: Node[]): Node {
  const shapes = expectedShapes(b, receiver);
  if (shapes === undefined) return invokeThroughCache(b, calls, name, receiver, args);
  const instance = b.checkObject(receiver, Tag.instance);
  const methodIndex = (shape: Shape): number | undefined =>
    shape.fieldIndex(name) >= 0 ? undefined : shape.layout.methodIndex.get(name);
  const key = (shape: Shape): unknown => {
    const index = methodIndex(shape);
    return index === undefined ? inlineSlotOr(shape, name) : `${index} ${shape.layout.methods[index].id}`;
  };
  return byShape(b, instance, shapes, key, ([shape, ...others]) => {
    if (shape.fieldIndex(name) >= 0) return calls.value(loadField(b, instance, shape, name), args);
    const index = methodIndex(shape);
    if (index === undefined) return b.callHelper("invoke", [receiver, ...args], name);
    // A box of this arm's own carries the hint into the callee, and no further.
    const self = b.append(b.graph.newNode(ops.box_object, "tagged", [instance], Tag.instance));
    if (others.length === 0) b.shapeHints.set(self, shape);
    return calls.method(shape.layout.methods[index], () => methodClosure(b, classOf(b, instance), index), [
      self,
      ...args,
    ]);
  });
}
