/** What the lifting of an instruction is written with: its profile, and the operations on the VM's values and objects. */

import { HEADER } from "../../vm/heap/object-layout.ts";
import { isObjectTag, Tag } from "../../vm/heap/values.ts";
import type { Method } from "../../vm/method.ts";
import type { Shape } from "../../vm/objects/shapes.ts";
import type { Profile } from "../../vm/profile.ts";
import type { Vm } from "../../vm/vm.ts";
import { hasFailed, Reason } from "../deopt/reasons.ts";
import type { Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { ValueType } from "../ir/types.ts";
import type { HelperName } from "../runtime-calls/helpers.ts";
import { Alias } from "../values/alias.ts";
import { Primitive } from "../values/kinds.ts";
import { partOf } from "../values/object-parts.ts";
import { GraphBuilder } from "./graph-builder.ts";
import { type LiftContext, type LiftPlan, Speculation } from "./plan.ts";
import type { Scope } from "./scope.ts";

export class Builder extends GraphBuilder {
  readonly vm: Vm;
  /** The base of an access at a fixed address. */
  readonly absolute: Node;
  /** The shape that a tagged node probably has. It only chooses what to guard for. */
  readonly shapeHints = new Map<Node, Shape>();
  /** For a pointer to the string of one ASCII character, the code point from which it was computed. */
  readonly asciiCodes = new Map<Node, Node>();

  constructor(
    graph: Graph,
    readonly context: LiftContext,
    plan: LiftPlan,
    scope: Scope,
    private readonly peakFrequency: number,
    /** Lifts the method in place and gives its result, or declines. `args` start with the receiver. */
    readonly inline: (method: Method, closure: Node, args: Node[]) => Node | undefined,
  ) {
    super(graph, plan, scope);
    this.vm = context.vm;
    this.absolute = graph.constant("pointer", 0);
  }

  /** Of the current method; undefined if the code does not speculate. */
  get profile(): Profile | undefined {
    return this.plan.speculation === Speculation.none ? undefined : this.scope.method.profile;
  }

  /** The `Seen` flags of the current instruction. */
  get seen(): number {
    return this.profile?.seen[this.scope.pc] ?? 0;
  }

  /** How often the current block runs, as a share of the compilation's hottest instruction. */
  get share(): number {
    return this.block.frequency / this.peakFrequency;
  }

  maySpeculate(reason: Reason): boolean {
    return (
      this.plan.speculation !== Speculation.none &&
      !hasFailed(this.context.failuresAt(this.scope.method, this.scope.pc), reason)
    );
  }

  /** Most checks fold, and these two are common enough to find that out before they make a node. */
  checkNumber(value: Node): Node {
    if (this.kindOf(value) === Primitive.number) return this.contentsOf(value);
    return this.emit(ops.check_number, [value]);
  }

  checkObject(value: Node, tag: Tag): Node {
    return this.kindOf(value) === tag ? this.contentsOf(value) : this.emit(ops.check_object, [value], tag);
  }

  /** Negative zero is a valid index, but the check that refuses it is quicker, and also serves for arithmetic. */
  checkIndex(value: Node): Node {
    return this.emit(ops.check_int, [this.checkNumber(value)], Number(!this.maySpeculate(Reason.integer)));
  }

  hasTag(value: Node, tag: Tag): Node {
    return this.emit(ops.has_tag, [value], tag);
  }

  boxNumber(value: Node): Node {
    return this.emit(ops.box_number, [value]);
  }

  boxInteger(value: Node): Node {
    return this.boxNumber(this.emit(ops.f64_convert_i32_s, [value]));
  }

  boxObject(pointer: Node, tag: Tag): Node {
    return this.emit(ops.box_object, [pointer], tag);
  }

  /** The value at this address as a constant, unless it refers to an object that can move. */
  constantAt(address: number): Node | undefined {
    const { memory, heap } = this.vm;
    if (isObjectTag(memory.tag(address)) && !heap.isPinned(memory.payload(address))) return undefined;
    return this.graph.constant("tagged", memory.payload(address), memory.tag(address));
  }

  load(type: ValueType, object: Node, offset: number, alias: number): Node {
    const known = alias === Alias.immutable ? this.immutablePart(type, object, offset) : undefined;
    return known ?? this.emit(ops.load, [object], offset, alias, type);
  }

  /** Gives the instance and its header, which names its shape. */
  checkInstance(value: Node): { instance: Node; header: Node } {
    const instance = this.checkObject(value, Tag.instance);
    return { instance, header: this.load("i32", instance, HEADER, Alias.header) };
  }

  /** Of an object that is not an instance. */
  headerOf(object: Node): Node {
    return this.load("i32", object, HEADER, Alias.immutable);
  }

  store(object: Node, offset: number, alias: number, value: Node): void {
    this.emit(ops.store, [object, value], offset, alias);
  }

  newObject(header: number, info: Node, slots: readonly Node[]): Node {
    return this.emit(ops.new_object, [this.i32(header), info, ...slots], 0, this.site());
  }

  callHelper(name: HelperName, args: Node[], operand = 0): Node {
    const { id, isLeaf } = this.context.helpers.entry(name, args.length, operand);
    return this.emit(isLeaf ? ops.call_leaf : ops.call_helper, args, id, this.site());
  }

  /** The number by which a stack trace finds the current instruction. */
  site(): number {
    return this.context.sites.push(this.scope.origin()) - 1;
  }

  private immutablePart(type: ValueType, object: Node, offset: number): Node | undefined {
    if (object.op === ops.new_object) {
      const part = partOf(object, offset);
      return part?.type === type ? part : undefined;
    }
    const { memory, heap } = this.vm;
    if (!object.isConstant || !heap.isPinned(object.imm)) return undefined;
    const address = object.imm + offset;
    if (type === "tagged") return this.constantAt(address);
    const word = memory.word(address);
    return type === "i32" || heap.isPinned(word) ? this.graph.constant(type, word) : undefined;
  }
}
