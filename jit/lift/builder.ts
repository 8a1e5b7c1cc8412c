/** Emits the nodes of one compilation, folding as it goes, and gives each guard the current frame state. */

import { HEADER } from "../../vm/heap/object-layout.ts";
import { isObjectTag, Special, type Tag } from "../../vm/heap/values.ts";
import type { Shape } from "../../vm/objects/shapes.ts";
import type { Profile } from "../../vm/profile.ts";
import type { Vm } from "../../vm/vm.ts";
import { hasFailed, type Reason } from "../deopt/reasons.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { NodeType, ValueType } from "../ir/types.ts";
import { type Emitter, fold } from "../passes/fold.ts";
import type { HelperName } from "../runtime-calls/helpers.ts";
import { Alias } from "../values/alias.ts";
import { specialConstant } from "../values/kinds.ts";
import { partOf } from "../values/object-parts.ts";
import { type LiftContext, type LiftPlan, Speculation } from "./plan.ts";
import type { Origin, Scope } from "./scope.ts";

/** The probabilities of a fast path and of a slow one, where no profile tells. */
export const LIKELY = 0.99;
export const UNLIKELY = 0.01;

const SHORT_LOOP_ROUNDS = 3;

/** A path that has computed a value and waits to be joined with others. */
export interface Arm {
  readonly block: Block;
  readonly value: Node;
}

export class Builder implements Emitter {
  readonly vm: Vm;
  readonly nil: Node;
  /** The base of an access at a fixed address. */
  readonly absolute: Node;
  /** What `Node.origin` indexes. */
  readonly origins: Origin[] = [];
  /** The shape that a tagged node probably has. It only chooses what to guard for. */
  readonly shapeHints = new Map<Node, Shape>();
  block: Block;
  private originScope: Scope | undefined = undefined;

  constructor(
    readonly graph: Graph,
    readonly context: LiftContext,
    readonly plan: LiftPlan,
    public scope: Scope,
  ) {
    this.vm = context.vm;
    this.nil = specialConstant(graph, Special.nil);
    this.absolute = graph.constant("pointer", 0);
    this.block = graph.addBlock();
  }

  /** Of the current method; undefined if the code does not speculate. */
  get profile(): Profile | undefined {
    return this.plan.speculation === Speculation.none ? undefined : this.scope.method.profile;
  }

  /** The `Seen` flags of the current instruction. */
  get seen(): number {
    return this.profile?.seen[this.scope.pc] ?? 0;
  }

  maySpeculate(reason: Reason): boolean {
    return (
      this.plan.speculation !== Speculation.none &&
      !hasFailed(this.context.failuresAt(this.scope.method, this.scope.pc), reason)
    );
  }

  emit(op: Operation, inputs: Node[], imm = 0, aux = 0, type = op.result as NodeType): Node {
    const node = this.graph.newNode(op, type, inputs, imm, aux);
    return fold(node, this) ?? this.append(node);
  }

  /** Adds the node as it is. */
  append(node: Node): Node {
    const { scope, origins } = this;
    if (this.originScope !== scope || origins[origins.length - 1].pc !== scope.pc) origins.push(scope.origin());
    this.originScope = scope;
    node.origin = origins.length - 1;
    if (node.op.effect === "exits" || node.op === ops.exit) this.attachState(node);
    return this.block.append(node);
  }

  attachState(node: Node): void {
    node.state = this.scope.state();
    this.plan.budget.charge(node.state.values.length);
  }

  i32(value: number): Node {
    return this.graph.i32(value);
  }

  guard(condition: Node, reason: Reason): void {
    this.emit(ops.guard, [condition], reason);
  }

  guardNot(condition: Node, reason: Reason): void {
    this.emit(ops.guard_not, [condition], reason);
  }

  /** Ends the block. */
  exit(reason: Reason): void {
    this.emit(ops.exit, [], reason);
  }

  jump(to: Block): void {
    this.emit(ops.jump, []);
    this.block.linkTo(to);
  }

  /** Ends the block, and gives the two that follow. */
  branch(condition: Node, probability: number): [Block, Block] {
    const { graph, block } = this;
    this.emit(ops.branch, [condition]);
    block.linkTo(graph.addBlock(block.frequency * probability));
    block.linkTo(graph.addBlock(block.frequency * (1 - probability)));
    return [block.successors[0], block.successors[1]];
  }

  ifElse(condition: Node, probability: number, then: () => Node, otherwise: () => Node): Node {
    if (condition.isConstant) return condition.imm === 0 ? otherwise() : then();
    const [yes, no] = this.branch(condition, probability);
    return this.join([this.arm(yes, then), this.arm(no, otherwise)]);
  }

  /** Runs `step` for each index from 0 below `count`, for as long as it gives 1. Tells whether it always did. */
  whileBelow(count: Node, step: (index: Node) => Node): Node {
    const header = this.graph.addBlock(SHORT_LOOP_ROUNDS * this.block.frequency);
    this.jump(header);
    this.block = header;
    const index = this.emit(ops.phi, [this.i32(0)], 0, 0, "i32");
    const [body, done] = this.branch(this.emit(ops.i32_lt_u, [index, count]), 1 - 1 / SHORT_LOOP_ROUNDS);
    const arms = [{ block: done, value: this.i32(1) }];
    this.block = body;
    const goesOn = step(index);
    if (!goesOn.isConstant) {
      const [next, stopped] = this.branch(goesOn, LIKELY);
      arms.push({ block: stopped, value: this.i32(0) });
      this.block = next;
    }
    index.inputs.push(this.emit(ops.i32_add, [index, this.i32(1)]));
    this.jump(header);
    return this.join(arms);
  }

  arm(block: Block, compute: () => Node): Arm {
    this.block = block;
    const value = compute();
    return { block: this.block, value };
  }

  /** Goes on after the arms. With none, what follows is unreachable. */
  join(arms: readonly Arm[]): Node {
    this.joinBlocks(arms.map(({ block }) => block));
    return arms.length === 0 ? this.nil : this.merge(arms.map(({ value }) => value));
  }

  joinBlocks(blocks: readonly Block[]): void {
    if (blocks.length === 1) {
      this.block = blocks[0];
      return;
    }
    const join = this.graph.addBlock(0);
    for (const block of blocks) {
      this.block = block;
      this.jump(join);
      join.frequency += block.frequency;
    }
    this.block = join;
  }

  /** One value for each predecessor of the current block. */
  merge(values: Node[]): Node {
    const [first] = values;
    return values.every((value) => value === first) ? first : this.emit(ops.phi, values, 0, 0, first.type);
  }

  checkNumber(value: Node): Node {
    return this.emit(ops.check_number, [value]);
  }

  checkObject(value: Node, tag: Tag): Node {
    return this.emit(ops.check_object, [value], tag);
  }

  checkIndex(value: Node): Node {
    return this.emit(ops.check_int, [this.checkNumber(value)], 1);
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
