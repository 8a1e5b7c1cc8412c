/**
 * Loop-invariant code motion, innermost loops first. Guards move too, and take the state of the loop's entry. That is
 * a speculation that they would have run, and one that has failed at this loop is not made again.
 *
 * A load of a field has no input that ties it to the test of the shape. So an object whose test stays in the loop
 * keeps its loads there, and likewise a value that the loop branches on keeps its checks.
 */

import { HEADER } from "../../vm/heap/object-layout.ts";
import { isFailure, Reason, reasonOf } from "../deopt/reasons.ts";
import { orderBlocks } from "../ir/block-order.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import type { Loop } from "../ir/loops.ts";
import { ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
import { isLoad } from "../values/alias.ts";
import {
  findLoopEffects,
  isOutside,
  type LoopEffects,
  maySpeculateAt,
  placeBefore,
  soleEntryOf,
} from "./loop-facts.ts";

export function hoistInvariants(graph: Graph, budget: Budget): void {
  if (!graph.mayHave(ops.loop_entry)) return;
  const forest = orderBlocks(graph);
  const effects = findLoopEffects(forest);
  const { dominators } = forest;
  for (const loop of forest.loops.slice().reverse()) {
    const entry = soleEntryOf(loop);
    if (entry === undefined) continue;
    const hoister = keepingClass(new Hoister(loop, entry, effects[loop.id]));
    const latch = loop.header.predecessors.slice(1).reduce((a, b) => dominators.common(a, b));
    for (let id = loop.start; id < loop.end; id++) {
      const block = graph.blocks[id];
      budget.charge(2 * block.nodes.length);
      hoister.visit(block, dominators.dominates(block, latch));
    }
    if (hoister.hasMoved) graph.isSimplified = false;
  }
}

class Hoister {
  hasMoved = false;
  /** The values that a test in the loop has asked about. */
  private readonly tested = new Set<Node>();

  constructor(
    private readonly loop: Loop<Block>,
    private readonly entry: Node,
    private readonly effects: LoopEffects,
  ) {}

  visit(block: Block, runsEveryTime: boolean): void {
    const isWorthIt = runsEveryTime || block.frequency > (this.entry.block as Block).frequency;
    const staying: Node[] = [];
    for (let i = 0; i < block.nodes.length; i++) {
      const node = block.nodes[i];
      if (isWorthIt && this.isInvariant(node) && this.mayMove(node, runsEveryTime)) {
        placeBefore(this.entry, node);
        this.hasMoved = true;
        continue;
      }
      staying.push(node);
      if (node.op === ops.branch || node.op === ops.guard || node.op === ops.guard_not) this.noteTest(node.inputs[0]);
    }
    block.nodes = staying;
  }

  private isInvariant({ inputs }: Node): boolean {
    for (let i = 0; i < inputs.length; i++) if (!isOutside(inputs[i], this.loop)) return false;
    return true;
  }

  private mayMove(node: Node, runsEveryTime: boolean): boolean {
    const { op } = node;
    if (isLoad(node)) return !this.effects.changes(node.aux) && (isHeader(node) || !this.restsOnTest(node.inputs[0]));
    if (op.effect !== "exits") return op.effect === "pure";
    const reason = reasonOf(node);
    if (op === ops.loop_entry || !isFailure(reason) || !maySpeculateAt(this.entry, reason)) return false;
    if (runsEveryTime) return true;
    return op.highLevel && (reason === Reason.type || op === ops.check_int) && !this.tested.has(node.inputs[0]);
  }

  /** An instance's shape also tells how large its class and its storage are, which may have been loaded earlier. */
  private restsOnTest(object: Node): boolean {
    return this.tested.has(object) || (isLoad(object) && this.tested.has(object.inputs[0]));
  }

  private noteTest(condition: Node): void {
    const { op, inputs } = condition;
    if (op === ops.i32_or || op === ops.i32_eq || op === ops.i32_eqz) {
      for (const input of inputs)
        if (input.op.compares || input.op === ops.i32_or || isHeader(input)) this.noteTest(input);
    } else if (isHeader(condition) || inputs[0]?.type === "tagged") {
      this.tested.add(inputs[0]);
    }
  }
}

function isHeader({ op, imm }: Node): boolean {
  return op === ops.load && imm === HEADER;
}
