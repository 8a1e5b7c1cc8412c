/** Reading, writing and invoking properties: by shape where the site has met few, and else through the property cache. */

import { HEADER, INFO, STORAGE_HEADER, slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { FIRST_STORAGE_CAPACITY, type NameId, type Shape } from "../../vm/objects/shapes.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias, fieldAlias } from "../values/alias.ts";
import type { Builder } from "./builder.ts";
import type { Calls } from "./calls.ts";
import { casesOf, dispatch, type Weighted } from "./dispatch.ts";
import { getAnyField, invokeAny, setAnyField } from "./megamorphic.ts";
import { bind, classOf, methodClosure } from "./methods.ts";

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

export function getField(b: Builder, receiver: Node, name: NameId): Node {
  const shapes = expectedShapes(b, receiver);
  if (shapes === undefined) return getAnyField(b, receiver, name);
  const instance = b.checkObject(receiver, Tag.instance);
  const read = ([shape]: Shape[]): Node => {
    if (shape.fieldIndex(name) >= 0) return loadField(b, instance, shape, name);
    const index = shape.layout.methodIndex.get(name);
    if (index === undefined) return b.callHelper("getField", [receiver], name);
    return bind(b, receiver, methodClosure(b, classOf(b, instance), index));
  };
  return byShape(b, instance, shapes, (shape) => inlineSlotOr(shape, name), read);
}

/** Moves the last field of a full instance into a new storage, which takes its slot. */
function addStorage(b: Builder, instance: Node, { capacity }: Shape): void {
  const lastSlot = slotOffset(capacity - 1);
  const slots = new Array<Node>(FIRST_STORAGE_CAPACITY).fill(b.nil);
  slots[0] = b.emit(ops.i64_load, [instance], lastSlot, 0, "tagged");
  const storage = b.newObject(STORAGE_HEADER, b.i32(slots.length), slots);
  b.store(instance, lastSlot, Alias.storage, b.boxObject(storage, Tag.storage));
}

export function setField(b: Builder, receiver: Node, name: NameId, value: Node): Node {
  const shapes = expectedShapes(b, receiver);
  if (shapes === undefined) {
    b.shapeHints.delete(receiver);
    setAnyField(b, receiver, name, value);
    return value;
  }
  const instance = b.checkObject(receiver, Tag.instance);
  const write = ([shape]: Shape[]): Node => {
    const after = shape.fieldIndex(name) >= 0 ? shape : shape.transitions.get(name);
    const general = (): Node => b.callHelper("setField", [receiver, value], name);
    const store = (next: Shape): Node => {
      if (next !== shape) b.store(instance, HEADER, Alias.header, b.i32(next.header));
      b.store(...fieldPlace(b, instance, next, next.fieldIndex(name)), fieldAlias(name), value);
      return b.nil;
    };
    if (after === undefined) {
      general();
    } else if (after === shape || shape.fieldCount <= shape.capacity) {
      if (after !== shape && shape.fieldCount === shape.capacity) addStorage(b, instance, shape);
      store(after);
    } else {
      const [storage] = fieldPlace(b, instance, after, shape.fieldCount);
      const used = b.i32(shape.fieldCount - shape.inlineCount);
      const hasRoom = b.emit(ops.i32_lt_u, [used, b.load("i32", storage, INFO, Alias.immutable)]);
      b.ifElse(hasRoom, 0.8, () => store(after), general);
    }
    if (after !== undefined && b.shapeHints.get(receiver) === shape) b.shapeHints.set(receiver, after);
    return value;
  };
  return byShape(b, instance, shapes, (shape) => inlineSlotOr(shape, name), write);
}

export function invoke(b: Builder, calls: Calls, name: NameId, [receiver, ...args]: Node[]): Node {
  const shapes = expectedShapes(b, receiver);
  if (shapes === undefined) {
    return invokeAny(b, name, [receiver, ...args], calls.dynamic.bind(calls), (callee) => calls.value(callee, args));
  }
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
