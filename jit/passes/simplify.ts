/**
 * Folding, value numbering by dominance (Briggs, Cooper and Simpson, "Value Numbering", 1997), load elimination, and
 * the removal of repeated guards and decided branches. They share one walk, because each feeds the others.
 */

import { type BlockOrder, orderBlocks } from "../ir/block-order.ts";
import type { Dominators } from "../ir/dominators.ts";
import { applyReplacements, removeEdge, resolveInputs } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { NodeType } from "../ir/types.ts";
import type { Budget } from "../support/budget.ts";
import { isLoad, isStore, runsUnknownCode } from "../values/alias.ts";
import { partOf } from "../values/object-parts.ts";
import { type Emitter, fold } from "./fold.ts";
import { findLoopEffects, type LoopEffects } from "./loop-facts.ts";
import { MemoryClock } from "./memory-clock.ts";
import { mergeBlocks } from "./merge-blocks.ts";

export function simplify(graph: Graph, budget: Budget): void {
  const simplifier = new Simplifier(graph, orderBlocks(graph));
  for (const block of graph.blocks) {
    budget.charge(3 * (block.phis.length + block.nodes.length));
    simplifier.visit(block);
  }
  applyReplacements(graph);
  mergeBlocks(graph, budget);
}

/** A store hashes like a load of the same place. */
function hashOf(node: Node): number {
  const stores = isStore(node);
  let hash = Math.imul(stores || isLoad(node) ? 0 : node.op.index, 0x9e3779b1) + Math.imul(node.imm, 31) + node.aux;
  const count = node.inputs.length - Number(stores);
  for (let i = 0; i < count; i++) hash = Math.imul(hash ^ node.inputs[i].id, 0x85ebca6b) + i;
  // Small enough that the engine need not box it.
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}

/** Whether `earlier` has the node's immediates and starts with its inputs. */
function matches(earlier: Node, node: Node): boolean {
  if (earlier.imm !== node.imm || earlier.aux !== node.aux) return false;
  for (let i = 0; i < node.inputs.length; i++) if (earlier.inputs[i] !== node.inputs[i]) return false;
  return true;
}

class Simplifier implements Emitter {
  private readonly dominators: Dominators<Block>;
  private readonly effects: LoopEffects[];
  private readonly clock = new MemoryClock();
  /** Only the latest node of each hash is kept: an earlier one that dominated it would have replaced it. */
  private readonly available = new Map<number, Node>();
  /** Conditions that a guard or a branch has decided, for the blocks that `from` dominates. */
  private readonly decided = new Map<Node, { readonly from: Block; readonly holds: boolean }>();
  private block: Block;

  constructor(
    readonly graph: Graph,
    private readonly forest: BlockOrder,
  ) {
    this.dominators = forest.dominators;
    this.effects = findLoopEffects(forest);
    this.block = graph.blocks[0];
  }

  emit(op: Operation, inputs: Node[]): Node {
    const node = this.graph.newNode(op, op.result as NodeType, inputs);
    return this.equalOf(node) ?? this.block.append(node);
  }

  visit(block: Block): void {
    this.block = block;
    const { nodes, predecessors } = block;
    if (block.id > 0 && predecessors.every((from) => this.dominators.dominates(block, from))) {
      this.cutSuccessors();
      return;
    }
    this.enter();
    block.nodes = [];
    for (const node of nodes) {
      resolveInputs(node);
      node.replacement = this.equalOf(node);
      if (node.replacement !== undefined) continue;
      block.append(node);
      if (node.op === ops.branch) this.simplifyBranch(node);
      if ((node.op === ops.guard || node.op === ops.guard_not) && node.inputs[0].isConstant) {
        node.op = ops.exit;
        node.inputs = [];
        this.cutSuccessors();
        return;
      }
    }
  }

  private cutSuccessors(): void {
    for (const successor of [...this.block.successors]) removeEdge(this.block, successor);
  }

  private enter(): void {
    const { block } = this;
    const { predecessors } = block;
    const loop = this.forest.loopOf[block.id];
    if (loop?.header === block) this.clock.noteLoop(this.effects[loop.id]);
    if (predecessors.some((from) => from.id > block.id && !this.dominators.dominates(block, from))) {
      this.clock.noteAnything();
    }
    for (const phi of block.phis) {
      resolveInputs(phi);
      if (phi.inputs.every((input) => input === phi.inputs[0]) && phi.inputs[0] !== phi)
        phi.replacement = phi.inputs[0];
    }
    const [from] = predecessors;
    if (predecessors.length === 1 && from.id < block.id && from.terminator.op === ops.branch) {
      this.decided.set(from.terminator.inputs[0], { from: block, holds: from.successors[0] === block });
    }
  }

  private isHere(block: Block | undefined): boolean {
    return block !== undefined && this.dominators.dominates(block, this.block);
  }

  private decide(condition: Node): Node {
    const decision = this.decided.get(condition);
    return decision !== undefined && this.isHere(decision.from) ? this.graph.i32(Number(decision.holds)) : condition;
  }

  private simplifyBranch(branch: Node): void {
    const { block } = this;
    while (branch.inputs[0].op === ops.i32_eqz) {
      branch.inputs[0] = branch.inputs[0].inputs[0];
      block.successors.reverse();
    }
    const condition = this.decide(branch.inputs[0]);
    if (!condition.isConstant) return;
    removeEdge(block, block.successors[condition.imm === 0 ? 0 : 1]);
    branch.op = ops.jump;
    branch.inputs = [];
  }

  /** An earlier or simpler node with the same value. If there is none, this one is remembered. */
  private equalOf(node: Node): Node | undefined {
    const folded = fold(node, this);
    if (folded !== undefined) return folded;
    const { op } = node;
    if (op === ops.guard || op === ops.guard_not) return this.equalGuard(node);
    if (isLoad(node)) return this.loadedValue(node);
    if (isStore(node)) {
      this.clock.noteStore(node.aux);
      this.remember(node);
    } else if (op === ops.new_object) {
      this.clock.stamp(node);
    } else if (runsUnknownCode(node)) {
      this.clock.noteCall();
    } else if (op.effect === "pure" || op === ops.cast_object || (op.effect === "exits" && node.type !== "void")) {
      const hash = hashOf(node);
      const earlier = this.available.get(hash);
      if (earlier?.op === op && earlier.type === node.type && matches(earlier, node) && this.isHere(earlier.block)) {
        return earlier;
      }
      this.available.set(hash, node);
    }
    return undefined;
  }

  private equalGuard(guard: Node): Node | undefined {
    const [condition] = guard.inputs;
    guard.inputs[0] = this.decide(condition);
    if (guard.inputs[0].isConstant) return fold(guard, this);
    this.decided.set(condition, { from: this.block, holds: guard.op === ops.guard });
    return undefined;
  }

  private remember(access: Node): void {
    this.available.set(hashOf(access), access);
    this.clock.stamp(access);
  }

  private loadedValue(load: Node): Node | undefined {
    const [object] = load.inputs;
    const earlier = this.available.get(hashOf(load));
    let value: Node | undefined;
    if (earlier !== undefined && this.isHere(earlier.block) && this.clock.isUnchangedSince(earlier, load.aux)) {
      const store = load.op === ops.load ? ops.store : ops.store_element;
      if (earlier.op === load.op && matches(earlier, load)) value = earlier;
      else if (earlier.op === store && matches(earlier, load)) value = earlier.inputs[earlier.inputs.length - 1];
    }
    if (load.op === ops.load && object.op === ops.new_object && this.clock.isUnchangedSince(object, load.aux)) {
      value ??= partOf(object, load.imm);
    }
    if (value?.type === load.type) return value;
    if (value?.type === "tagged" && load.type === "pointer") return this.emit(ops.cast_object, [value]);
    this.remember(load);
    return undefined;
  }
}
