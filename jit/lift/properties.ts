/** Reading, writing and invoking properties: by shape where the site has met few, and else through the property cache. */

import { HEADER, INFO, STORAGE_HEADER, slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import { FIRST_STORAGE_CAPACITY, type NameId, type Shape } from "../../vm/objects/shapes.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias, fieldAlias } from "../values/alias.ts";
import type { Builder } from "./builder.ts";
import { callMethod, callValue } from "./calls.ts";
import { dispatch, type Expected, expectedAt } from "./dispatch.ts";
import { getAnyField, invokeAny, setAnyField } from "./megamorphic.ts";
import { bind, classOf, methodClosure } from "./methods.ts";

function expectedShapes(b: Builder, receiver: Node): Expected<Shape> {
  const site = b.profile?.properties[b.scope.pc];
  const hint = b.shapeHints.get(receiver);
  if (hint !== undefined && (site?.megamorphic || site?.cases.includes(hint)) && b.maySpeculate(Reason.target)) {
    return { cases: [{ choice: hint, weight: 1 }], others: 0 };
  }
  return expectedAt(b, site);
}

function hasShape(b: Builder, header: Node, shape: Shape): Node {
  return b.emit(ops.i32_eq, [header, b.i32(shape.header)]);
}

/** Shapes with the same `key` are treated alike, and share one arm, which gets them all. */
function byShape(
  b: Builder,
  receiver: Node,
  key: (shape: Shape) => unknown,
  body: (instance: Node, shape: Shape, isSole: boolean) => Node,
  generic: () => Node,
): Node {
  const { cases, others } = expectedShapes(b, receiver);
  const { instance, header } = b.checkInstance(receiver);
  if (cases.length === 1 && others === 0) {
    // Most sites are monomorphic, and need neither groups nor a dispatch.
    b.guard(hasShape(b, header, cases[0].choice), Reason.target);
    return b.isReachable ? body(instance, cases[0].choice, true) : b.nil;
  }
  const groups: { choice: Shape[]; weight: number }[] = [];
  for (const { choice, weight } of cases) {
    let group = groups.find((other) => key(other.choice[0]) === key(choice));
    if (group === undefined) {
      group = { choice: [], weight: 0 };
      groups.push(group);
    }
    group.choice.push(choice);
    group.weight += weight;
  }
  const test = (group: Shape[]): Node => {
    let isAny = hasShape(b, header, group[0]);
    for (let i = 1; i < group.length; i++) isAny = b.emit(ops.i32_or, [isAny, hasShape(b, header, group[i])]);
    return isAny;
  };
  return dispatch(b, { cases: groups, others }, test, (group) => body(instance, group[0], group.length === 1), generic);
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
  const read = (instance: Node, shape: Shape): Node => {
    if (shape.fieldIndex(name) >= 0) return loadField(b, instance, shape, name);
    const index = shape.layout.methodIndex.get(name);
    if (index === undefined) return b.callHelper("getField", [receiver], name);
    return bind(b, receiver, methodClosure(b, classOf(b, instance), index));
  };
  const readAny = (): Node => getAnyField(b, receiver, name);
  return byShape(b, receiver, (shape) => inlineSlotOr(shape, name), read, readAny);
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
  const writeAny = (): Node => {
    b.shapeHints.delete(receiver);
    setAnyField(b, receiver, name, value);
    return value;
  };
  const write = (instance: Node, shape: Shape): Node => {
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
  return byShape(b, receiver, (shape) => inlineSlotOr(shape, name), write, writeAny);
}

export function invoke(b: Builder, name: NameId, operands: Node[]): Node {
  const receiver = operands[0];
  const args = operands.slice(1);
  const methodIndex = (shape: Shape): number | undefined =>
    shape.fieldIndex(name) >= 0 ? undefined : shape.layout.methodIndex.get(name);
  const key = (shape: Shape): unknown => {
    const index = methodIndex(shape);
    return index === undefined ? inlineSlotOr(shape, name) : `${index} ${shape.layout.methods[index].id}`;
  };
  const call = (instance: Node, shape: Shape, isSole: boolean): Node => {
    if (shape.fieldIndex(name) >= 0) return callValue(b, loadField(b, instance, shape, name), args);
    const index = methodIndex(shape);
    if (index === undefined) return b.callHelper("invoke", operands, name);
    // A box of this arm's own carries the hint into the callee, and no further.
    const self = b.append(b.graph.newNode(ops.box_object, "tagged", [instance], Tag.instance));
    if (isSole) b.shapeHints.set(self, shape);
    const closure = (): Node => methodClosure(b, classOf(b, instance), index);
    return callMethod(b, shape.layout.methods[index], closure, operands.with(0, self));
  };
  return byShape(b, receiver, key, call, () => invokeAny(b, name, operands, (callee) => callValue(b, callee, args)));
}
