/** Calls: of a callee that is known, of the few that the profile has seen, or of anything. Small methods are inlined. */

import { ARITIES } from "../../vm/heap/layout.ts";
import { BOUND_CLOSURE, BOUND_RECEIVER, DETAIL_SHIFT, detailOf } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { ClassLayout, ClassMethod, NameId } from "../../vm/objects/shapes.ts";
import { CalleeKind, calleeId, calleeKind } from "../../vm/profile.ts";
import { ANY_ARITY } from "../../vm/state.ts";
import { Reason } from "../deopt/reasons.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { Alias } from "../values/alias.ts";
import { kindOf } from "../values/kinds.ts";
import type { Builder } from "./builder.ts";
import { dispatch, type Expected, expectedAt } from "./dispatch.ts";
import { LIKELY } from "./graph-builder.ts";
import { constructAny, getAnySuper } from "./megamorphic.ts";
import { bind, callDynamic, methodClosure } from "./methods.ts";
import { callNative } from "./natives.ts";
import { Speculation } from "./plan.ts";

const tagOfKind = {
  [CalleeKind.closure]: Tag.closure,
  [CalleeKind.boundMethod]: Tag.boundMethod,
  [CalleeKind.class]: Tag.class,
  [CalleeKind.native]: Tag.native,
};

export function callValue(b: Builder, callee: Node, args: Node[]): Node {
  const ofKind = (tag: number | undefined): Node | undefined => {
    if (tag === Tag.closure) return callClosure(b, b.checkObject(callee, tag), tag, [callee, ...args]);
    if (tag === Tag.boundMethod) return callBound(b, b.checkObject(callee, tag), args);
    if (tag === Tag.class) return construct(b, b.checkObject(callee, tag), callee, args);
    return tag === Tag.native ? callAnyNative(b, callee, args) : undefined;
  };
  const known = kindOf(callee);
  if (known !== undefined) return ofKind(known) ?? b.callHelper("call", [callee, ...args]);

  const site = b.profile?.callees[b.scope.pc];
  const tags = [...new Set(site?.cases.map((seen) => tagOfKind[calleeKind(seen)]))];
  if (tags.length === 1 && !site?.megamorphic) return ofKind(tags[0]) as Node;
  const chain = ([tag, ...rest]: Tag[]): Node =>
    tag === undefined
      ? b.callHelper("call", [callee, ...args])
      : b.ifElse(
          b.hasTag(callee, tag),
          rest.length === 0 ? LIKELY : 0.5,
          () => ofKind(tag) as Node,
          () => chain(rest),
        );
  return chain([...new Set([...tags, Tag.closure])]);
}

/** `closure` is computed only if the method has captures. `args` start with the receiver. */
export function callMethod(b: Builder, { id }: ClassMethod, closure: () => Node, args: Node[]): Node {
  const method = b.vm.program.methods[id];
  if (method.arity !== args.length - 1) return fail(b);
  const pointer = method.captureCount > 0 ? closure() : b.graph.constant("pointer", 0);
  return b.inline(method, pointer, args) ?? b.emit(ops.call, [pointer, ...args], method.id, b.site(), "tagged");
}

export function getSuper(b: Builder, name: NameId, receiver: Node, superclass: Node): Node {
  const generic = (): Node => getAnySuper(b, name, receiver, superclass);
  return withSuperMethod(b, name, superclass, generic, (_, closure) => bind(b, receiver, closure()));
}

export function invokeSuper(b: Builder, name: NameId, superclass: Node, [receiver, ...args]: Node[]): Node {
  const generic = (): Node => callBound(b, b.emit(ops.cast_object, [getAnySuper(b, name, receiver, superclass)]), args);
  return withSuperMethod(b, name, superclass, generic, (method, closure) =>
    callMethod(b, method, closure, [receiver, ...args]),
  );
}

function withSuperMethod(
  b: Builder,
  name: NameId,
  superclass: Node,
  generic: () => Node,
  use: (method: ClassMethod, closure: () => Node) => Node,
): Node {
  const classObject = b.checkObject(superclass, Tag.class);
  return byLayout(b, classObject, generic, (layout) => {
    const index = layout.methodIndex.get(name);
    return index === undefined ? generic() : use(layout.methods[index], () => methodClosure(b, classObject, index));
  });
}

/** The ids that the site has met with this tag. */
function expectedIds(b: Builder, tag: Tag): Expected<number> {
  const { cases, others } = expectedAt(b, b.profile?.callees[b.scope.pc]);
  const ids = cases
    .filter(({ choice }) => tagOfKind[calleeKind(choice)] === tag)
    .map(({ choice, weight }) => ({ choice: calleeId(choice), weight }));
  return { cases: ids, others };
}

/** Chooses by the method or layout whose id is in the object's header. */
function byHeader<Owner extends { readonly header: number }>(
  b: Builder,
  object: Node,
  tag: Tag,
  owners: readonly Owner[],
  generic: (header: Node) => Node,
  body: (owner: Owner) => Node,
): Node {
  const header = b.headerOf(object);
  if (header.isConstant) return body(owners[detailOf(header.imm)]);
  const test = (id: number): Node => b.emit(ops.i32_eq, [header, b.i32(owners[id].header)]);
  return dispatch(
    b,
    expectedIds(b, tag),
    test,
    (id) => body(owners[id]),
    () => generic(header),
  );
}

function byLayout(b: Builder, classObject: Node, generic: () => Node, body: (layout: ClassLayout) => Node): Node {
  return byHeader(b, classObject, Tag.class, b.vm.classes.layouts, generic, body);
}

function callClosure(b: Builder, closure: Node, calleeTag: Tag, args: Node[]): Node {
  const generic = (header: Node): Node => {
    const id = b.emit(ops.i32_shr_u, [header, b.i32(DETAIL_SHIFT)]);
    b.guard(b.emit(ops.i32_eq, [b.emit(ops.i32_load8_u, [id], ARITIES), b.i32(args.length - 1)]), Reason.target);
    return callDynamic(b, id, closure, args);
  };
  return byHeader(b, closure, calleeTag, b.vm.program.methods, generic, (method) =>
    callMethod(b, method, () => closure, args),
  );
}

function callBound(b: Builder, bound: Node, args: Node[]): Node {
  const receiver = b.load("tagged", bound, BOUND_RECEIVER, Alias.immutable);
  return callClosure(b, b.load("pointer", bound, BOUND_CLOSURE, Alias.immutable), Tag.boundMethod, [receiver, ...args]);
}

function construct(b: Builder, classObject: Node, callee: Node, args: Node[]): Node {
  const generic = (): Node => constructAny(b, classObject, [callee, ...args]);
  return byLayout(b, classObject, generic, ({ root, rootAddress, size, initializer, methods }) => {
    if (initializer < 0 && args.length > 0) return fail(b);
    const inline = (): Node => {
      const fields = new Array<Node>(root.capacity).fill(b.nil);
      const instance = b.boxObject(b.newObject(root.header, classObject, fields), Tag.instance);
      b.shapeHints.set(instance, root);
      if (initializer < 0) return instance;
      return callMethod(b, methods[initializer], () => methodClosure(b, classObject, initializer), [instance, ...args]);
    };
    if (!size.mayShrinkFrom(root.capacity)) return inline();
    // Code that went on allocating the old capacity could waste most of the heap.
    const isCurrent = b.emit(ops.i32_eq, [b.emit(ops.i32_load, [b.i32(0)], rootAddress), b.i32(root.header)]);
    if (b.plan.speculation === Speculation.none) return b.ifElse(isCurrent, LIKELY, inline, generic);
    b.guard(isCurrent, Reason.target);
    return inline();
  });
}

function callAnyNative(b: Builder, callee: Node, args: Node[]): Node {
  const call = (index: number): Node =>
    [args.length, ANY_ARITY].includes(b.vm.natives[index].arity) ? callNative(b, index, args) : fail(b);
  if (callee.isConstant) return call(callee.imm);
  const test = (index: number): Node => b.emit(ops.i64_eq, [callee, b.graph.constant("tagged", index, Tag.native)]);
  return dispatch(b, expectedIds(b, Tag.native), test, call, () => b.callHelper("call", [callee, ...args]));
}

/** The call is an error, which the interpreter will raise. */
function fail(b: Builder): Node {
  b.exit(Reason.target);
  return b.nil;
}
