/** Applies value numbering to a whole graph, and removes trivial phis and the paths that it finds are never taken. */

import { type BlockOrder, orderBlocks } from "../ir/block-order.ts";
import { markTrivialPhis, removeEdge, removeUnreachableBlocks, resolveInputs, resolvePhis } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import { areSame } from "../ir/slot-tree.ts";
import type { NodeType } from "../ir/types.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
import type { Kind } from "../values/kinds.ts";
import type { Emitter } from "./fold.ts";
import { findLoopEffects, type LoopEffects } from "./loop-facts.ts";
import { mergeBlocks } from "./merge-blocks.ts";
import { ValueNumbering } from "./value-numbering.ts";

export function simplify(graph: Graph, budget: Budget): void {
  if (graph.isSimplified) return;
  const simplifier = keepingClass(new Simplifier(graph, orderBlocks(graph)));
  const { blocks } = graph;
  markTrivialPhis(graph);
  for (let id = 0; id < blocks.length; id++) {
    budget.charge(3 * (blocks[id].phis.length + blocks[id].nodes.length));
    simplifier.visit(blocks[id]);
  }
  resolvePhis(graph);
  if (simplifier.hasCutEdges) {
    removeUnreachableBlocks(graph);
    mergeBlocks(graph, budget);
  }
  graph.isSimplified = true;
}

class Simplifier implements Emitter {
  hasCutEdges = false;
  private readonly numbering: ValueNumbering;
  private readonly effects: LoopEffects[];
  private block: Block;

  constructor(
    readonly graph: Graph,
    private readonly order: BlockOrder,
  ) {
    this.numbering = new ValueNumbering(graph, this);
    this.effects = findLoopEffects(order);
    this.block = graph.blocks[0];
  }

  emit(op: Operation, inputs: Node[]): Node {
    const node = this.graph.newNode(op, op.result as NodeType, inputs);
    return this.numbering.equalOf(node) ?? this.block.append(node);
  }

  kindOf(value: Node): Kind | undefined {
    return this.numbering.kindOf(value);
  }

  visit(block: Block): void {
    const { nodes, phis } = block;
    this.block = block;
    if (block.id > 0 && !this.enter()) {
      this.cutSuccessors();
      return;
    }
    for (let i = 0; i < phis.length; i++) {
      const phi = phis[i];
      resolveInputs(phi);
      if (phi.replacement === undefined && areSame(phi.inputs) && phi.inputs[0] !== phi)
        phi.replacement = phi.inputs[0];
    }
    const { numbering } = this;
    const kept: Node[] = [];
    block.nodes = kept;
    for (let i = 0, end = nodes.length; i < end; i++) {
      const node = nodes[i];
      resolveInputs(node);
      const equal = numbering.equalOf(node);
      node.replacement = equal;
      if (equal !== undefined) continue;
      kept.push(node);
      const { op } = node;
      if (op === ops.branch) {
        this.simplifyBranch(node);
      } else if ((op === ops.guard || op === ops.guard_not) && node.inputs[0].isConstant) {
        node.op = ops.exit;
        node.inputs = [];
        this.cutSuccessors();
        return;
      }
    }
  }

  /** False if all the ways into the block have been cut. */
  private enter(): boolean {
    const { block, numbering, order } = this;
    const { predecessors, id } = block;
    const loop = order.loopOf[id];
    let forward = 0;
    let isIrreducible = false;
    for (let i = 0; i < predecessors.length; i++) {
      const from = predecessors[i].id;
      if (from < id) forward++;
      else if (loop?.header !== block || from >= loop.end) isIrreducible = true;
    }
    if (isIrreducible) numbering.addIrreducibleHeader(block);
    else if (forward === 0) return false;
    else if (forward < predecessors.length) numbering.addLoopHeader(block, loop && this.effects[loop.id]);
    else numbering.add(block);
    numbering.moveTo(block);
    return true;
  }

  private cutSuccessors(): void {
    for (const successor of [...this.block.successors]) removeEdge(this.block, successor);
    this.hasCutEdges = true;
  }

  private simplifyBranch(branch: Node): void {
    const { block } = this;
    while (branch.inputs[0].op === ops.i32_eqz) {
      branch.inputs[0] = branch.inputs[0].inputs[0];
      block.successors.reverse();
    }
    const condition = this.numbering.decide(branch.inputs[0]);
    if (!condition.isConstant) return;
    removeEdge(block, block.successors[condition.imm === 0 ? 0 : 1]);
    this.hasCutEdges = true;
    branch.op = ops.jump;
    branch.inputs = [];
  }
}
