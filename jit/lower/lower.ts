/** Replaces the high-level operations with machine ones, and frame states with exit records. After it, the graph knows no VM. */

import { MAX_EXIT_VALUES, STRESS_COUNTER } from "../../vm/heap/layout.ts";
import { type CapturedState, captureState } from "../deopt/capture.ts";
import type { ExitRecord } from "../deopt/exit-record.ts";
import { isFailure, Reason, reasonOf } from "../deopt/reasons.ts";
import { orderBlocks } from "../ir/block-order.ts";
import type { Dominators } from "../ir/dominators.ts";
import { applyReplacements } from "../ir/edit.ts";
import type { Block, FrameState, Graph, Node } from "../ir/graph.ts";
import { loopDepth } from "../ir/loops.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import { CheckedValues } from "../passes/checked-values.ts";
import { removeDeadCode } from "../passes/dead-code.ts";
import { type Budget, BudgetExceeded } from "../support/budget.ts";
import { checkedKind, type Kind, kindOf } from "../values/kinds.ts";
import { findNumericLoads, type MemoryOutput, memoryLowerings, type SplitLoad } from "./memory.ts";
import { Output } from "./output.ts";
import { valueLowerings } from "./values.ts";

export interface LowerOptions {
  /** The number of the first exit. */
  readonly firstExit: number;
  /** Lets every guard fail on purpose when `STRESS_COUNTER` runs out. */
  readonly stress: boolean;
  readonly budget: Budget;
}

const lowerings = allOps.map(({ name }) => memoryLowerings[name] ?? valueLowerings[name]);

/** Gives the record of each exit, in the order of their numbers. */
export function lower(graph: Graph, options: LowerOptions): ExitRecord[] {
  const forest = orderBlocks(graph);
  const lowerer = new Lowerer(graph, forest.dominators, options);
  for (const block of graph.blocks) lowerer.lowerBlock(block, loopDepth(forest, block));
  applyReplacements(graph);
  removeDeadCode(graph, options.budget);
  return lowerer.exits;
}

/** High-level nodes keep their inputs until the end, so that later nodes can still see what they were. */
class Lowerer extends Output implements MemoryOutput {
  readonly exits: ExitRecord[] = [];
  fresh: MemoryOutput["fresh"] = undefined;
  numericLoads: ReadonlySet<Node> = new Set();
  readonly splitLoads = new Map<Node, SplitLoad>();
  private readonly checked: CheckedValues;
  private latest: { state: FrameState; block: Block; captured: CapturedState } | undefined = undefined;

  constructor(
    graph: Graph,
    dominators: Dominators<Block>,
    private readonly options: LowerOptions,
  ) {
    super(graph);
    this.checked = new CheckedValues(dominators);
  }

  lowerBlock(block: Block, depth: number): void {
    const { nodes } = block;
    this.options.budget.charge(3 * nodes.length);
    this.block = block;
    this.fresh = undefined;
    this.numericLoads = findNumericLoads(nodes);
    block.nodes = [];
    for (const node of nodes) {
      const { op } = node;
      if (op === ops.loop_entry || op === ops.in_bounds) continue;
      this.source = node;
      if (this.options.stress && op.effect === "exits" && isFailure(reasonOf(node))) this.addStressGuard();
      const lowering = lowerings[op.index];
      if (lowering !== undefined) {
        node.replacement = lowering(this, node);
        this.checked.add(node);
        continue;
      }
      if (op === ops.poll) node.aux = depth;
      if (op.rest === "state") this.addExit(node, reasonOf(node));
      node.state = undefined;
      block.append(node);
    }
  }

  exitUnless(condition: Node, op: Operation = ops.guard): void {
    this.addExit(this.emit(op, condition), reasonOf(this.source));
  }

  kindOfInput(index: number): Kind | undefined {
    const input = this.source.inputs[index];
    const check = this.checked.find(input, this.block);
    return check === undefined ? kindOf(input) : checkedKind(check);
  }

  bitsOfInput(index: number): Node {
    const input = this.source.inputs[index];
    if (input.op === ops.box_number) return input.inputs[0];
    const check = this.checked.find(input, this.block);
    return check?.op === ops.check_number ? check : input;
  }

  private unboxedForm(value: Node): Node | undefined {
    return this.splitLoads.get(value)?.bits ?? this.checked.find(value, this.block);
  }

  private addExit(exit: Node, reason: Reason): void {
    const { block, options } = this;
    const state = this.source.state as FrameState;
    if (this.latest?.state !== state || this.latest.block !== block) {
      this.latest = { state, block, captured: captureState(state, (value) => this.unboxedForm(value)) };
    }
    const { values, frames } = this.latest.captured;
    options.budget.charge(state.values.length + values.length);
    if (values.length > MAX_EXIT_VALUES)
      throw new BudgetExceeded(`has more than ${MAX_EXIT_VALUES} values live at once`);
    exit.imm = options.firstExit + this.exits.push({ reason, frames }) - 1;
    for (const value of values) exit.inputs.push(value);
  }

  private addStressGuard(): void {
    const left = this.emit(ops.i32_sub, this.emitAs("i32", ops.i32_load, [this.i32(0)], STRESS_COUNTER), this.i32(1));
    this.emitAs("void", ops.i32_store, [this.i32(0), left], STRESS_COUNTER);
    this.addExit(this.emit(ops.guard, this.emit(ops.i32_gt_s, left, this.i32(0))), Reason.stress);
  }
}
