/**
 * Replaces the high-level operations with machine ones, and frame states with exit records. After it, the graph knows
 * no VM. A box is made where it is used, so one that only frame states name costs nothing.
 */

import { MAX_EXIT_VALUES, STRESS_COUNTER } from "../../vm/heap/layout.ts";
import { type CaptureContext, type SplitLoad, StateCapturer } from "../deopt/capture.ts";
import type { ExitRecord } from "../deopt/exit-record.ts";
import { isFailure, Reason, reasonOf } from "../deopt/reasons.ts";
import { isWide } from "../deopt/wide-frames.ts";
import { type BlockOrder, orderBlocks } from "../ir/block-order.ts";
import type { Block, FrameState, Graph, Node } from "../ir/graph.ts";
import { loopDepth } from "../ir/loops.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import type { SlotTree } from "../ir/slot-tree.ts";
import type { NodeType } from "../ir/types.ts";
import { CheckedValues } from "../passes/checked-values.ts";
import { removeDeadCode } from "../passes/dead-code.ts";
import { keepingClass } from "../support/hidden-classes.ts";
import { SizeLimitExceeded } from "../support/size-limit.ts";
import { checkedKind, type Kind, kindOf } from "../values/kinds.ts";
import { plainOps } from "../values/speculative-ops.ts";
import { findCheckedLoads, lowerCall, type MemoryOutput, memoryLowerings } from "./memory.ts";
import { needsLowering, Output } from "./output.ts";
import { SavedSlots, type SavingOptions } from "./saved-slots.ts";
import { valueLowerings } from "./values.ts";

export interface LowerOptions extends SavingOptions {
  /** The number of the first exit. */
  readonly firstExit: number;
  /** The site for allocations that belong to no instruction. */
  readonly entrySite: number;
  /** Lets every guard fail on purpose when `STRESS_COUNTER` runs out. */
  readonly stress: boolean;
}

const RARE_USE = 4;

const lowerings = allOps.map(({ name }) => memoryLowerings[name] ?? valueLowerings[name]);

const BOXES = [ops.box_number, ops.box_object, ops.box_boolean];
const isBoxByIndex = allOps.map((op) => BOXES.includes(op));
/** By operation, whether its nodes give no code where they stand. */
const isDroppedByIndex = allOps.map((op) => BOXES.includes(op) || op === ops.loop_entry || op === ops.in_bounds);

/** Gives the record of each exit, in the order of their numbers. */
export function lower(graph: Graph, options: LowerOptions): ExitRecord[] {
  const order = orderBlocks(graph);
  const { blocks } = graph;
  const lowerer = keepingClass(new Lowerer(graph, order, options));
  for (let id = 0; id < blocks.length; id++) lowerer.lowerBlock(blocks[id]);
  for (let id = 0; id < blocks.length; id++) if (blocks[id].phis.length > 0) lowerer.lowerPhis(blocks[id]);
  removeDeadCode(graph, options.budget);
  return lowerer.exits;
}

/** High-level nodes keep their inputs, so that later nodes can still see what they were. */
class Lowerer extends Output implements MemoryOutput, CaptureContext {
  readonly exits: ExitRecord[] = [];
  fresh: MemoryOutput["fresh"] = undefined;
  readonly checkedLoads = new Map<Node, Node>();
  readonly splitLoads = new Map<Node, SplitLoad>();
  /** By the id of a high-level node, its machine value. */
  private readonly results: (Node | undefined)[];
  private readonly checked: CheckedValues;
  private readonly capturer = new StateCapturer(this);
  private savedSlots: SavedSlots | undefined = undefined;

  constructor(
    graph: Graph,
    private readonly order: BlockOrder,
    private readonly options: LowerOptions,
  ) {
    super(graph);
    this.results = new Array(graph.nodeCount);
    this.checked = new CheckedValues(order);
  }

  lowerBlock(block: Block): void {
    const { nodes, predecessors } = block;
    this.options.budget.charge(3 * nodes.length);
    if (predecessors.length !== 1 || predecessors[0] !== this.block) this.capturer.forget();
    this.block = block;
    this.fresh = undefined;
    findCheckedLoads(nodes, this.checkedLoads);
    block.nodes = [];
    for (let i = 0, end = nodes.length; i < end; i++) {
      const node = nodes[i];
      const { op, state } = node;
      if (isDroppedByIndex[op.index]) continue;
      this.source = node;
      if (state !== undefined) this.prepareExit(node, state);
      if (op.highLevel) this.replace(node);
      else this.keep(node);
    }
  }

  lowerPhis({ phis, predecessors }: Block): void {
    for (let edge = 0; edge < predecessors.length; edge++) {
      const terminator = this.reopen(predecessors[edge]);
      for (let i = 0; i < phis.length; i++) phis[i].inputs[edge] = this.lowered(phis[i].inputs[edge]);
      this.block.nodes.push(terminator);
    }
  }

  lowered(input: Node): Node {
    if (!input.op.highLevel) return input.op === ops.f64_convert_i32_s ? this.conversion(input) : input;
    const result = this.results[input.id];
    return isBoxByIndex[input.op.index] && result?.block !== this.block ? this.replace(input) : (result as Node);
  }

  emitExit(op: Operation, ...inputs: Node[]): Node {
    const exit = this.emitAs(op.result as NodeType, op, inputs);
    this.addExit(exit, reasonOf(this.source));
    return exit;
  }

  kindOf(input: Node): Kind | undefined {
    const check = this.checkOf(input);
    return check === undefined ? kindOf(input) : checkedKind(check);
  }

  bitsOf(input: Node): Node {
    if (input.op === ops.box_number) return input.inputs[0];
    const check = this.checkOf(input);
    return check?.type === "f64" ? check : input;
  }

  checkOf(value: Node): Node | undefined {
    return this.checked.find(value, this.block);
  }

  savedIn(slots: SlotTree<Node>): Node | undefined {
    return this.savedSlots?.objectOf(slots, this.block);
  }

  /** A use that is much rarer than the conversion repeats it, so a loop does not convert what only its exit needs. */
  private conversion(node: Node): Node {
    const isRarer = RARE_USE * this.block.frequency < (node.block as Block).frequency;
    return isRarer ? this.emit(node.op, node.inputs[0]) : node;
  }

  /** Comparing with a constant again is cheaper than keeping the outcome in a register since another block. */
  private condition(node: Node): Node {
    const { op, inputs } = node;
    const repeats = op.compares && node.block !== this.block && inputs.length === 2 && inputs[1].isConstant;
    return repeats ? this.emit(op, inputs[0], inputs[1]) : node;
  }

  private replace(node: Node): Node {
    const { op, inputs } = node;
    // A helper may have no input, and does not look at these two.
    const count = inputs.length;
    const a = count > 0 ? inputs[0] : node;
    const b = count > 0 ? inputs[count - 1] : node;
    const lowering = lowerings[op.index];
    const given = lowering === undefined ? this.emit(plainOps.get(op) as Operation, a, b) : lowering(this, a, b, node);
    if (given === undefined) return node;
    const result = needsLowering[given.op.index] ? this.lowered(given) : given;
    this.results[node.id] = result;
    if (checkedKind(node) !== undefined) {
      this.checked.add(node);
      if (this.capturer.lists(this.splitLoads.get(a)?.tag ?? this.results[a.id] ?? a)) this.capturer.forget();
    }
    return result;
  }

  private keep(node: Node): void {
    const { op, inputs } = node;
    if (op === ops.call || op === ops.call_dynamic) lowerCall(this, node);
    for (let i = 0; i < inputs.length; i++) if (needsLowering[inputs[i].op.index]) inputs[i] = this.lowered(inputs[i]);
    if (op === ops.branch || op === ops.guard || op === ops.guard_not) inputs[0] = this.condition(inputs[0]);
    if (op === ops.poll) node.aux = loopDepth(this.order, this.block);
    if (op.rest === "state") this.addExit(node, reasonOf(node));
    node.state = undefined;
    this.block.nodes.push(node);
  }

  /** Goes on before the terminator of a finished block, which the caller must put back. */
  private reopen(block: Block): Node {
    this.block = block;
    this.source = block.terminator;
    return block.nodes.pop() as Node;
  }

  private prepareExit(node: Node, state: FrameState): void {
    if (isWide(state)) {
      this.savedSlots ??= new SavedSlots(this.graph, this.order, this.options, (object) => this.saveSlots(object));
      this.savedSlots.prepare(state, this.block);
    }
    if (this.options.stress && node.op.effect === "exits" && isFailure(reasonOf(node))) this.addStressGuard();
  }

  private saveSlots(object: Node): void {
    const { block, source, fresh } = this;
    this.options.budget.charge(3 * object.inputs.length);
    this.capturer.forget();
    object.aux = this.options.entrySite;
    if (object.block === block) {
      this.replace(object);
      return;
    }
    const terminator = this.reopen(object.block as Block);
    this.fresh = undefined;
    this.replace(object);
    this.block.nodes.push(terminator);
    this.block = block;
    this.source = source;
    this.fresh = fresh;
  }

  private addExit(exit: Node, reason: Reason): void {
    const { capturer, options } = this;
    const frames = capturer.capture(this.source.state as FrameState);
    const { values, valueCount } = capturer;
    options.budget.charge(frames[frames.length - 1].slots.length + valueCount);
    if (valueCount > MAX_EXIT_VALUES) {
      throw new SizeLimitExceeded(`has more than ${MAX_EXIT_VALUES} values live at once`);
    }
    exit.imm = options.firstExit + this.exits.push({ reason, frames }) - 1;
    const { inputs } = exit;
    for (let i = 0; i < valueCount; i++) inputs.push(values[i]);
  }

  private addStressGuard(): void {
    const left = this.emit(ops.i32_sub, this.emitAs("i32", ops.i32_load, [this.i32(0)], STRESS_COUNTER), this.i32(1));
    this.emitAs("void", ops.i32_store, [this.i32(0), left], STRESS_COUNTER);
    this.addExit(this.emit(ops.guard, this.emit(ops.i32_gt_s, left, this.i32(0))), Reason.stress);
  }
}
