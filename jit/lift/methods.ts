/** A class's methods as values, which both property reads and calls need. */

import { BOUND_HEADER, INFO, slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import type { Builder } from "./builder.ts";

export function classOf(b: Builder, instance: Node): Node {
  return b.load("pointer", instance, INFO, Alias.immutable);
}

export function methodClosure(b: Builder, classObject: Node, index: number): Node {
  return b.load("pointer", classObject, slotOffset(index), Alias.immutable);
}

export function bind(b: Builder, receiver: Node, closure: Node): Node {
  const bound = b.newObject(BOUND_HEADER, b.i32(0), [receiver, b.boxObject(closure, Tag.closure)]);
  return b.boxObject(bound, Tag.boundMethod);
}

/** Calls the method with this id. `args` start with the receiver. */
export function callDynamic(b: Builder, id: Node, closure: Node, args: Node[]): Node {
  return b.emit(ops.call_dynamic, [id, closure, ...args], 0, b.site(), "tagged");
}
