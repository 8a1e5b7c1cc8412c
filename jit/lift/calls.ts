/** Calls: of a callee that is known, of the few that the profile has seen, or of anything. Small methods are inlined. */

import { ARITIES } from "../../vm/heap/layout.ts";
import { BOUND_CLOSURE, BOUND_RECEIVER, DETAIL_SHIFT, detailOf } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { Method } from "../../vm/method.ts";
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
import { bind, methodClosure } from "./methods.ts";
import { callNative } from "./natives.ts";
import { Speculation } from "./plan.ts";

/** Lifts the method in place and gives its result, or declines. `args` start with the receiver. */
export type Inliner = (method: Method, closure: Node, args: Node[]) => Node | undefined;

const tagOfKind = {
  [CalleeKind.closure]: Tag.closure,
  [CalleeKind.boundMethod]: Tag.boundMethod,
  [CalleeKind.class]: Tag.class,
  [CalleeKind.native]: Tag.native,
};

export class Calls {
  constructor(
    private readonly b: Builder,
    private readonly inline: Inliner,
  ) {}

  value(callee: Node, args: Node[]): Node {
    const { b } = this;
    const ofKind = (tag: number | undefined): Node | undefined => {
      if (tag === Tag.closure) return this.closure(b.checkObject(callee, tag), tag, [callee, ...args]);
      if (tag === Tag.boundMethod) return this.boundMethod(b.checkObject(callee, tag), args);
      if (tag === Tag.class) return this.construct(b.checkObject(callee, tag), callee, args);
      return tag === Tag.native ? this.native(callee, args) : undefined;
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
  method({ id }: ClassMethod, closure: () => Node, args: Node[]): Node {
    const { b } = this;
    const method = b.vm.program.methods[id];
    if (method.arity !== args.length - 1) return this.fail();
    const pointer = method.captureCount > 0 ? closure() : b.graph.constant("pointer", 0);
    return this.inline(method, pointer, args) ?? b.emit(ops.call, [pointer, ...args], method.id, b.site(), "tagged");
  }

  dynamic(id: Node, closure: Node, args: Node[]): Node {
    return this.b.emit(ops.call_dynamic, [id, closure, ...args], 0, this.b.site(), "tagged");
  }

  getSuper(name: NameId, receiver: Node, superclass: Node): Node {
    const { b } = this;
    const generic = (): Node => getAnySuper(b, name, receiver, superclass);
    return this.withSuperMethod(name, superclass, generic, (_, closure) => bind(b, receiver, closure()));
  }

  invokeSuper(name: NameId, superclass: Node, [receiver, ...args]: Node[]): Node {
    const { b } = this;
    const generic = (): Node =>
      this.boundMethod(b.emit(ops.cast_object, [getAnySuper(b, name, receiver, superclass)]), args);
    return this.withSuperMethod(name, superclass, generic, (method, closure) =>
      this.method(method, closure, [receiver, ...args]),
    );
  }

  private withSuperMethod(
    name: NameId,
    superclass: Node,
    generic: () => Node,
    use: (method: ClassMethod, closure: () => Node) => Node,
  ): Node {
    const classObject = this.b.checkObject(superclass, Tag.class);
    return this.byLayout(classObject, generic, (layout) => {
      const index = layout.methodIndex.get(name);
      return index === undefined
        ? generic()
        : use(layout.methods[index], () => methodClosure(this.b, classObject, index));
    });
  }

  /** The ids that the site has met with this tag. */
  private expected(tag: Tag): Expected<number> {
    const { cases, others } = expectedAt(this.b, this.b.profile?.callees[this.b.scope.pc]);
    const ids = cases
      .filter(({ choice }) => tagOfKind[calleeKind(choice)] === tag)
      .map(({ choice, weight }) => ({ choice: calleeId(choice), weight }));
    return { cases: ids, others };
  }

  /** Chooses by the method or layout whose id is in the object's header. */
  private byHeader<Owner extends { readonly header: number }>(
    object: Node,
    tag: Tag,
    owners: readonly Owner[],
    generic: (header: Node) => Node,
    body: (owner: Owner) => Node,
  ): Node {
    const { b } = this;
    const header = b.headerOf(object);
    if (header.isConstant) return body(owners[detailOf(header.imm)]);
    const test = (id: number): Node => b.emit(ops.i32_eq, [header, b.i32(owners[id].header)]);
    return dispatch(
      b,
      this.expected(tag),
      test,
      (id) => body(owners[id]),
      () => generic(header),
    );
  }

  private byLayout(classObject: Node, generic: () => Node, body: (layout: ClassLayout) => Node): Node {
    return this.byHeader(classObject, Tag.class, this.b.vm.classes.layouts, generic, body);
  }

  private closure(closure: Node, calleeTag: Tag, args: Node[]): Node {
    const { b } = this;
    const generic = (header: Node): Node => {
      const id = b.emit(ops.i32_shr_u, [header, b.i32(DETAIL_SHIFT)]);
      b.guard(b.emit(ops.i32_eq, [b.emit(ops.i32_load8_u, [id], ARITIES), b.i32(args.length - 1)]), Reason.target);
      return this.dynamic(id, closure, args);
    };
    return this.byHeader(closure, calleeTag, b.vm.program.methods, generic, (method) =>
      this.method(method, () => closure, args),
    );
  }

  private boundMethod(bound: Node, args: Node[]): Node {
    const { b } = this;
    const receiver = b.load("tagged", bound, BOUND_RECEIVER, Alias.immutable);
    return this.closure(b.load("pointer", bound, BOUND_CLOSURE, Alias.immutable), Tag.boundMethod, [receiver, ...args]);
  }

  private construct(classObject: Node, callee: Node, args: Node[]): Node {
    const { b } = this;
    const generic = (): Node => constructAny(b, classObject, [callee, ...args], this.dynamic.bind(this));
    return this.byLayout(classObject, generic, ({ root, rootAddress, size, initializer, methods }) => {
      if (initializer < 0 && args.length > 0) return this.fail();
      const inline = (): Node => {
        const fields = new Array<Node>(root.capacity).fill(b.nil);
        const instance = b.boxObject(b.newObject(root.header, classObject, fields), Tag.instance);
        b.shapeHints.set(instance, root);
        if (initializer < 0) return instance;
        return this.method(methods[initializer], () => methodClosure(b, classObject, initializer), [instance, ...args]);
      };
      if (!size.mayShrinkFrom(root.capacity)) return inline();
      // Code that went on allocating the old capacity could waste most of the heap.
      const isCurrent = b.emit(ops.i32_eq, [b.emit(ops.i32_load, [b.i32(0)], rootAddress), b.i32(root.header)]);
      if (b.plan.speculation === Speculation.none) return b.ifElse(isCurrent, LIKELY, inline, generic);
      b.guard(isCurrent, Reason.target);
      return inline();
    });
  }

  private native(callee: Node, args: Node[]): Node {
    const { b } = this;
    const call = (index: number): Node =>
      [args.length, ANY_ARITY].includes(b.vm.natives[index].arity) ? callNative(b, index, args) : this.fail();
    if (callee.isConstant) return call(callee.imm);
    const test = (index: number): Node => b.emit(ops.i64_eq, [callee, b.graph.constant("tagged", index, Tag.native)]);
    return dispatch(b, this.expected(Tag.native), test, call, () => b.callHelper("call", [callee, ...args]));
  }

  /** The call is an error, which the interpreter will raise. */
  private fail(): Node {
    this.b.exit(Reason.target);
    return this.b.nil;
  }
}
