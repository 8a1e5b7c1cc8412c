/**
 * Emits the nodes and blocks of one compilation, simplifying as it goes, and gives each guard the current frame state.
 * A branch whose condition is known makes no blocks, so the graph never has an unreachable one.
 */

import { Special } from "../../vm/heap/values.ts";
import type { Reason } from "../deopt/reasons.ts";
import { Block, type Graph, type Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import { areSame } from "../ir/slot-tree.ts";
import type { NodeType } from "../ir/types.ts";
import { type Emitter, fold } from "../passes/fold.ts";
import { ValueNumbering } from "../passes/value-numbering.ts";
import { boxOf, type Kind, kindOf, specialConstant, unboxed } from "../values/kinds.ts";
import type { LiftPlan } from "./plan.ts";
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

/**
 * A `natural` loop of the bytecode is entered only through its header, and an `irreducible` one may not be. A `local`
 * one belongs to a single instruction: it has no guard, makes no call, and stores nothing that a `load` reads.
 */
export type LoopKind = "natural" | "irreducible" | "local";

export interface OpenLoop {
  readonly header: Block;
  readonly phis: readonly Node[];
}

export class GraphBuilder implements Emitter {
  readonly nil: Node;
  /** What `Node.origin` indexes. */
  readonly origins: Origin[] = [];
  /** The branches before which lowering may add an allocation. Before others, an object may be half made. */
  readonly safepointBranches: Node[] = [];
  /** Changed by `moveTo` alone. */
  block: Block;
  /** False after an exit and in an arm that cannot be taken. What is emitted then never enters the graph. */
  isReachable = true;
  /** The nodes in the graph so far. */
  size = 0;
  private latestJoin: { block: Block; values: Node[]; result: Node; size: number } | undefined = undefined;
  private readonly nowhere = new Block(-1, 0);
  private readonly numbering: ValueNumbering | undefined;

  constructor(
    readonly graph: Graph,
    readonly plan: LiftPlan,
    public scope: Scope,
  ) {
    this.nil = specialConstant(graph, Special.nil);
    this.block = graph.addBlock();
    this.numbering = plan.numbersValues ? new ValueNumbering(graph, this) : undefined;
    graph.isSimplified = plan.numbersValues;
  }

  emit(op: Operation, inputs: Node[], imm = 0, aux = 0, type = op.result as NodeType): Node {
    const node = this.graph.newNode(op, type, inputs, imm, aux);
    const { numbering } = this;
    const equal = numbering !== undefined && this.isReachable ? numbering.equalOf(node) : fold(node, this);
    return equal ?? this.append(node);
  }

  /** Adds the node as it is. */
  append(node: Node): Node {
    const { scope } = this;
    if (scope.originIndex < 0) scope.originIndex = this.origins.push(scope.origin()) - 1;
    node.origin = scope.originIndex;
    const { op } = node;
    if (op.effect === "exits" || op === ops.exit) node.state = scope.state();
    if (this.isReachable) this.size++;
    return this.block.append(node);
  }

  i32(value: number): Node {
    return this.graph.constant("i32", value);
  }

  guard(condition: Node, reason: Reason, op = ops.guard): void {
    const guard = this.emit(op, [condition], reason);
    if (guard.isConstant || !guard.inputs[0].isConstant) return;
    guard.op = ops.exit;
    guard.inputs = [];
    this.moveTo(this.nowhere);
  }

  guardNot(condition: Node, reason: Reason): void {
    this.guard(condition, reason, ops.guard_not);
  }

  exit(reason: Reason): void {
    this.emit(ops.exit, [], reason);
    this.moveTo(this.nowhere);
  }

  /** Goes on at the end of a block that has no terminator yet. */
  moveTo(block: Block): void {
    this.block = block;
    this.isReachable = block !== this.nowhere;
    if (this.isReachable) this.numbering?.moveTo(block);
  }

  /** Gives the block in which each outcome goes on. `isSafepoint` is for a place where a guard could stand. */
  branch(test: Node, probability: number, isSafepoint = false): { yes: Block; no: Block } {
    const { block, nowhere } = this;
    if (test.op === ops.i32_eqz) {
      const { yes, no } = this.branch(test.inputs[0], 1 - probability, isSafepoint);
      return { yes: no, no: yes };
    }
    const condition = this.numbering?.decide(test) ?? test;
    if (condition.isConstant || !this.isReachable) {
      return condition.imm === 0 ? { yes: nowhere, no: block } : { yes: block, no: nowhere };
    }
    const branch = this.append(this.graph.newNode(ops.branch, "void", [condition]));
    if (isSafepoint) this.safepointBranches.push(branch);
    return { yes: this.addSuccessor(probability), no: this.addSuccessor(1 - probability) };
  }

  ifElse(condition: Node, probability: number, then: () => Node, otherwise: () => Node): Node {
    const { yes, no } = this.branch(condition, probability);
    return this.join([this.arm(yes, then), this.arm(no, otherwise)]);
  }

  /** Goes on in a new loop header, with a phi for each first value. */
  beginLoop(frequency: number, firstValues: readonly Node[], kind: LoopKind = "local"): OpenLoop {
    if (!this.isReachable) return { header: this.nowhere, phis: firstValues };
    const header = this.graph.addBlock(frequency);
    this.jump(this.block, header);
    if (kind === "local") this.numbering?.add(header);
    else if (kind === "natural") this.numbering?.addLoopHeader(header, undefined);
    else this.numbering?.addIrreducibleHeader(header);
    // What the loop will store is not known yet, so `simplify` must look at its loads again.
    if (kind !== "local") this.graph.isSimplified = false;
    this.moveTo(header);
    return { header, phis: firstValues.map((value) => this.phi([value])) };
  }

  /** Ends the block with a back edge, which brings a value for each phi. */
  repeat({ header, phis }: OpenLoop, values: readonly Node[]): void {
    if (!this.isReachable) return;
    for (let i = 0; i < phis.length; i++) phis[i].inputs.push(values[i]);
    this.jump(this.block, header);
  }

  /** Runs `step` for each index from 0 below `count`, for as long as it gives 1. Tells whether it always did. */
  whileBelow(count: Node, step: (index: Node) => Node): Node {
    const loop = this.beginLoop(SHORT_LOOP_ROUNDS * this.block.frequency, [this.i32(0)]);
    const index = loop.phis[0];
    const body = this.branch(this.emit(ops.i32_lt_u, [index, count]), 1 - 1 / SHORT_LOOP_ROUNDS);
    this.moveTo(body.yes);
    const next = this.branch(step(index), LIKELY);
    this.moveTo(next.yes);
    this.repeat(loop, [this.emit(ops.i32_add, [index, this.i32(1)])]);
    return this.join([
      { block: body.no, value: this.i32(1) },
      { block: next.no, value: this.i32(0) },
    ]);
  }

  arm(block: Block, compute: () => Node): Arm {
    this.moveTo(block);
    const value = this.isReachable ? compute() : this.nil;
    return { block: this.block, value };
  }

  /** Goes on after the arms. If none of them can be reached, neither can what follows. */
  join(arms: readonly Arm[]): Node {
    const blocks: Block[] = [];
    const values: Node[] = [];
    for (let i = 0; i < arms.length; i++) {
      if (arms[i].block === this.nowhere) continue;
      blocks.push(arms[i].block);
      values.push(arms[i].value);
    }
    if (blocks.length <= 1) {
      this.moveTo(blocks.length === 0 ? this.nowhere : blocks[0]);
      return blocks.length === 0 ? this.nil : values[0];
    }
    this.joinBlocks(blocks);
    const result = this.merge(values);
    this.latestJoin = { block: this.block, values, result, size: this.size };
    return result;
  }

  /**
   * Takes back the join that has just given this value, if it was made after the graph had `since` nodes and
   * `isWorthIt` says so of one of its inputs. Nothing but the caller may know of the value yet.
   */
  undoJoin(result: Node, since: number, isWorthIt: (value: Node) => boolean): Arm[] | undefined {
    const { latestJoin: join, block, graph } = this;
    if (join?.result !== result || join.size !== this.size || join.size <= since) return undefined;
    if (join.block !== block || graph.blocks.at(-1) !== block || !join.values.some(isWorthIt)) return undefined;
    graph.blocks.pop();
    return block.predecessors.map((from, index) => {
      from.nodes.pop();
      from.successors = [];
      return { block: from, value: join.values[index] };
    });
  }

  joinBlocks(blocks: readonly Block[]): void {
    const join = this.graph.addBlock(0);
    for (let i = 0; i < blocks.length; i++) {
      this.jump(blocks[i], join);
      join.frequency += blocks[i].frequency;
    }
    this.numbering?.add(join);
    this.moveTo(join);
  }

  /** Takes one value for each predecessor of the current block. Values of one kind are merged unboxed. */
  merge(values: Node[]): Node {
    const first = values[0];
    if (areSame(values)) return first;
    this.plan.budget.charge(values.length);
    const kind = first.type === "tagged" ? this.kindOf(first) : undefined;
    const box = kind === undefined ? undefined : boxOf(kind);
    if (box === undefined) return this.phi(values);
    const contents: Node[] = [];
    for (let i = 0; i < values.length; i++) {
      if (this.kindOf(values[i]) !== kind) return this.phi(values);
      contents.push(this.contentsOf(values[i]));
    }
    return this.emit(box, [this.merge(contents)], box === ops.box_object ? kind : 0);
  }

  kindOf(value: Node): Kind | undefined {
    return this.numbering === undefined ? kindOf(value) : this.numbering.kindOf(value);
  }

  /** The unboxed form of a value whose kind is known. */
  protected contentsOf(value: Node): Node {
    return kindOf(value) === undefined ? (this.numbering?.checkOf(value) as Node) : unboxed(this.graph, value);
  }

  private phi(values: Node[]): Node {
    return this.append(this.graph.newNode(ops.phi, values[0].type, values));
  }

  private jump(from: Block, to: Block): void {
    this.block = from;
    this.isReachable = true;
    this.append(this.graph.newNode(ops.jump, "void", []));
    from.linkTo(to);
  }

  private addSuccessor(probability: number): Block {
    const successor = this.graph.addBlock(this.block.frequency * probability);
    this.block.linkTo(successor);
    this.numbering?.add(successor);
    return successor;
  }
}
