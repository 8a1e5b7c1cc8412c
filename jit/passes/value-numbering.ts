/**
 * Value numbering by dominance (Briggs, Cooper and Simpson, "Value Numbering", 1997), with folding, load elimination
 * and the conditions that guards and branches have decided. They share one table, because each feeds the others.
 *
 * The lifter asks about each node before it adds it, so most redundant nodes never enter the graph. `simplify` asks
 * again after other passes have changed the graph.
 */

import { DominatorPath } from "../ir/dominator-path.ts";
import type { Block, Facts, Graph, Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import { isStore, runsUnknownCode } from "../values/alias.ts";
import { checkedKind, type Kind, kindOf } from "../values/kinds.ts";
import { partOf } from "../values/object-parts.ts";
import { type Emitter, fold } from "./fold.ts";
import type { LoopEffects } from "./loop-facts.ts";
import { MemoryClock } from "./memory-clock.ts";

/** `count` says how many of the inputs take part. */
function hashOf(seed: number, { imm, aux, inputs }: Node, count: number): number {
  let hash = (seed + 251 * (imm & 0xffff) + 8191 * (aux & 0xffff)) & 0xffffff;
  for (let i = 0; i < count; i++) {
    const { id } = inputs[i];
    hash = (hash << 5) ^ (hash >> 19) ^ (id << 8) ^ id;
  }
  return hash;
}

/** Whether `earlier` has the node's immediates and starts with its inputs. */
function matches(earlier: Node, { imm, aux, inputs }: Node): boolean {
  if (earlier.imm !== imm || earlier.aux !== aux) return false;
  for (let i = 0; i < inputs.length; i++) if (earlier.inputs[i] !== inputs[i]) return false;
  return true;
}

export class ValueNumbering {
  private readonly dominators: DominatorPath;
  private readonly clock = new MemoryClock();
  /** Only the latest node of each hash is kept: an earlier one that dominated it would have replaced it. */
  private readonly available = new Map<number, Node>();
  private readonly walk: number;
  private block: Block;

  constructor(
    private readonly graph: Graph,
    private readonly out: Emitter,
  ) {
    this.walk = ++graph.walks;
    this.block = graph.blocks[0];
    this.clock.add(this.block);
    this.dominators = new DominatorPath(this.block);
  }

  /** Announces a block, once its forward predecessors are complete. */
  add(block: Block): void {
    this.dominators.add(block);
    this.clock.add(block);
    if (block.predecessors.length !== 1) return;
    const { terminator, successors } = block.predecessors[0];
    if (terminator.op === ops.branch) this.learn(terminator.inputs[0], successors[0] === block, block);
  }

  /** Without `effects`, the loop may change any memory. */
  addLoopHeader(header: Block, effects: LoopEffects | undefined): void {
    this.add(header);
    if (effects === undefined) {
      this.clock.noteAnything();
      return;
    }
    if (effects.calls) this.clock.noteCall(header);
    for (const alias of effects.stored) this.clock.noteStore(header, alias);
  }

  /** A block with a retreating edge from a block that it may not dominate. */
  addIrreducibleHeader(header: Block): void {
    this.dominators.addUnder(header);
    this.clock.add(header);
    this.clock.noteAnything();
  }

  moveTo(block: Block): void {
    this.block = block;
    this.dominators.moveTo(block);
  }

  /** A constant if the condition's truth is known here, and otherwise the condition. */
  decide(condition: Node): Node {
    const { facts } = condition;
    if (facts?.walk !== this.walk) return condition;
    if (this.dominators.contains(facts.trueFrom)) return this.graph.i32(1);
    return this.dominators.contains(facts.falseFrom) ? this.graph.i32(0) : condition;
  }

  /** A check that has unboxed the tagged value on every path to here. */
  checkOf({ facts }: Node): Node | undefined {
    const check = facts?.walk === this.walk ? facts.check : undefined;
    return check !== undefined && this.dominators.contains(check.block) ? check : undefined;
  }

  /** What the tagged value is known to hold here, from the node itself or from a check above. */
  kindOf(value: Node): Kind | undefined {
    const own = kindOf(value);
    const check = own === undefined ? this.checkOf(value) : undefined;
    return check === undefined ? own : checkedKind(check);
  }

  /** An earlier or simpler node with the same value. If there is none, the caller must add this one to the block. */
  equalOf(node: Node): Node | undefined {
    const folded = fold(node, this.out);
    if (folded !== undefined) return folded;
    const { op } = node;
    switch (op.effect) {
      case "pure":
        // Lowering makes a box at each use anyway.
        if (op === ops.box_number || op === ops.box_boolean) return undefined;
        return op === ops.i32_eq ? this.equalComparison(node) : this.numbered(node);
      case "exits":
        if (op === ops.guard || op === ops.guard_not) return this.equalGuard(node);
        if (op === ops.check_number || op === ops.check_object) return this.equalCheck(node);
        return node.type === "void" ? undefined : this.numbered(node);
      case "reads":
        return op.highLevel ? this.loadedValue(node) : undefined;
      case "writes":
        this.noteWrite(node);
        return undefined;
      default:
        return op === ops.cast_object ? this.numbered(node) : undefined;
    }
  }

  private numbered(node: Node): Node | undefined {
    const { op } = node;
    const hash = hashOf(op.index, node, node.inputs.length);
    const earlier = this.available.get(hash);
    if (earlier?.op === op && earlier.type === node.type && matches(earlier, node)) {
      if (this.dominators.contains(earlier.block)) return earlier;
    }
    this.available.set(hash, node);
    return undefined;
  }

  private factsOf(value: Node): Facts {
    const { walk } = this;
    if (value.facts?.walk !== walk) {
      value.facts = { walk, check: undefined, trueFrom: undefined, falseFrom: undefined, equality: undefined };
    }
    return value.facts;
  }

  private learn(condition: Node, holds: boolean, from: Block): void {
    const { op, inputs } = condition;
    if (holds) this.factsOf(condition).trueFrom = from;
    else this.factsOf(condition).falseFrom = from;
    if (holds && op === ops.i32_eq && inputs[1].isConstant) this.factsOf(inputs[0]).equality = condition;
  }

  /** Once a dispatch has found a header to be one shape, its comparisons with all others are decided. */
  private equalComparison(node: Node): Node | undefined {
    const { inputs } = node;
    const { facts } = inputs[0];
    const known = facts?.walk === this.walk && inputs[1].isConstant ? facts.equality : undefined;
    if (known === undefined || !this.dominators.contains(known.facts?.trueFrom)) return this.numbered(node);
    return this.graph.i32(known.inputs[1].imm === inputs[1].imm ? 1 : 0);
  }

  private equalGuard(guard: Node): Node | undefined {
    const condition = guard.inputs[0];
    guard.inputs[0] = this.decide(condition);
    if (guard.inputs[0].isConstant) return fold(guard, this.out);
    this.learn(condition, guard.op === ops.guard, this.block);
    return undefined;
  }

  private equalCheck(check: Node): Node | undefined {
    const earlier = this.checkOf(check.inputs[0]);
    if (earlier?.op === check.op && earlier.imm === check.imm) return earlier;
    this.factsOf(check.inputs[0]).check = check;
    return undefined;
  }

  private noteWrite(node: Node): void {
    if (isStore(node)) {
      this.clock.noteStore(this.block, node.aux, node.inputs[0]);
      // A store hashes like a load of the same place.
      this.remember(node, hashOf(0, node, node.inputs.length - 1));
    } else if (node.op === ops.new_object) {
      this.clock.stamp(node);
    } else if (runsUnknownCode(node)) {
      this.clock.noteCall(this.block);
    }
  }

  private remember(access: Node, hash: number): void {
    this.available.set(hash, access);
    this.clock.stamp(access);
  }

  private loadedValue(load: Node): Node | undefined {
    const { op, inputs, aux: alias } = load;
    const { clock, block } = this;
    const hash = hashOf(0, load, inputs.length);
    const earlier = this.available.get(hash);
    let value: Node | undefined;
    if (earlier !== undefined && this.dominators.contains(earlier.block) && matches(earlier, load)) {
      if (earlier.op === op) value = earlier;
      else if (earlier.op === (op === ops.load ? ops.store : ops.store_element)) value = earlier.inputs[inputs.length];
      if (!clock.isUnchanged(earlier, block, alias)) value = undefined;
    }
    if (op === ops.load && inputs[0].op === ops.new_object && clock.isUnchanged(inputs[0], block, alias)) {
      value ??= partOf(inputs[0], load.imm);
    }
    if (value?.type === load.type) return value;
    if (value?.type === "tagged" && load.type === "pointer") return this.out.emit(ops.cast_object, [value]);
    this.remember(load, hash);
    return undefined;
  }
}
