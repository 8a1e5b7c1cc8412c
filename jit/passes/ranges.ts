/**
 * Removes overflow and bounds checks that cannot fail. Each integer gets an interval, in one walk: a phi of a loop is
 * taken to be non-negative if an optimistic analysis shows it, and comparisons that dominate a use narrow it there.
 * An index is in bounds if it is not negative and has been found less than the very length. A check that
 * cannot be proven may still move before its loop; see hoist-bounds.ts.
 */

import { type BlockOrder, orderBlocks } from "../ir/block-order.ts";
import { resolve, resolveInputs, resolvePhis } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
import { appended, EMPTY_LIST } from "../support/lists.ts";
import { Alias } from "../values/alias.ts";
import { phisOf, shrinkUntilStable } from "./fixpoint.ts";
import { hoistBoundsCheck } from "./hoist-bounds.ts";

interface Range {
  readonly low: number;
  readonly high: number;
}

const MIN = -(2 ** 31);
const MAX = 2 ** 31 - 1;
const ANY: Range = { low: MIN, high: MAX };
const NON_NEGATIVE: Range = { low: 0, high: MAX };
const LENGTH: Range = { low: 0, high: 2 ** 29 };
/** Only the latest facts about a value are searched, which keeps the pass linear. */
const FACTS_KEPT = 6;

/** `value + gap <= bound`, or the reverse for a lower bound, in the blocks that `from` dominates. */
interface Fact {
  readonly from: Block;
  readonly bound: Node;
  readonly gap: number;
  readonly isUpper: boolean;
  /** Whether the program compares the two itself, so that the value may well reach the bound. */
  readonly isTested: boolean;
}

/** Whether the first input is the lesser, and by at least how much, where the comparison holds. */
const orderings = new Map<Operation, readonly [firstIsLess: boolean, gap: number]>([
  [ops.i32_lt_s, [true, 1]],
  [ops.i32_le_s, [true, 0]],
  [ops.i32_gt_s, [false, 1]],
  [ops.i32_ge_s, [false, 0]],
]);

const uncheckedOps = new Map([
  [ops.checked_add, ops.i32_add],
  [ops.checked_sub, ops.i32_sub],
  [ops.checked_mul, ops.i32_mul],
  [ops.checked_rem, ops.i32_rem_u],
]);

export function removeProvenChecks(graph: Graph, budget: Budget): void {
  if (![ops.loop_entry, ...uncheckedOps.keys()].some((op) => graph.mayHave(op))) return;
  const analysis = keepingClass(new RangeAnalysis(orderBlocks(graph), findNonNegative(graph), graph));
  for (const block of graph.blocks) {
    budget.charge(2 * block.nodes.length);
    analysis.visit(block);
  }
  resolvePhis(graph);
}

/** What the operation alone guarantees. */
function ownRange({ op, imm, aux, inputs }: Node): Range {
  if (op === ops.constant) return { low: imm, high: imm };
  if (op === ops.load && aux === Alias.length) return LENGTH;
  if (op === ops.checked_rem) return NON_NEGATIVE;
  if (op === ops.i32_and && inputs[1].isConstant && inputs[1].imm >= 0) return { low: 0, high: inputs[1].imm };
  if (op === ops.i32_shr_u && inputs[1].isConstant && inputs[1].imm % 32 !== 0)
    return { low: 0, high: -1 >>> inputs[1].imm };
  return ANY;
}

function findNonNegative(graph: Graph): Set<Node> {
  const members = new Set(phisOf(graph, "i32"));
  for (let id = 0; id < graph.blocks.length; id++) {
    const { nodes } = graph.blocks[id];
    for (let i = 0; i < nodes.length; i++) {
      const { op } = nodes[i];
      if (op === ops.checked_add || op === ops.checked_mul || op === ops.i32_shr_s) members.add(nodes[i]);
    }
  }
  shrinkUntilStable(members, ({ inputs }) => inputs.every((input) => members.has(input) || ownRange(input).low >= 0));
  return members;
}

class RangeAnalysis {
  private readonly ranges = new Map<Node, Range>();
  private readonly facts = new Map<Node, Fact[]>();

  constructor(
    private readonly order: BlockOrder,
    private readonly nonNegative: Set<Node>,
    private readonly graph: Graph,
  ) {}

  visit(block: Block): void {
    const from = block.predecessors[0];
    if (block.predecessors.length === 1 && from.terminator.op === ops.branch) {
      this.learn(from.terminator.inputs[0], from.successors[0] === block, block);
    }
    const { nodes } = block;
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i];
      const { op, inputs } = node;
      resolveInputs(node);
      if (op.effect !== "exits") continue;
      if (op === ops.guard || op === ops.guard_not) this.learn(inputs[0], op === ops.guard, block);
      else if (op === ops.check_bounds) nodes[i] = this.visitBounds(node, block);
      else if (uncheckedOps.has(op)) this.visitArithmetic(node, block);
    }
  }

  private learn({ op, inputs }: Node, holds: boolean, from: Block): void {
    const ordering = orderings.get(op);
    if (ordering === undefined) return;
    const less = inputs[ordering[0] === holds ? 0 : 1];
    const more = inputs[ordering[0] === holds ? 1 : 0];
    const gap = holds ? ordering[1] : 1 - ordering[1];
    this.addFact(less, { from, bound: more, gap, isUpper: true, isTested: true });
    this.addFact(more, { from, bound: less, gap, isUpper: false, isTested: true });
  }

  private addFact(value: Node, fact: Fact): void {
    if (value.isConstant) return;
    const facts = appended(this.facts.get(value) ?? EMPTY_LIST, fact);
    if (facts.length > FACTS_KEPT) facts.shift();
    this.facts.set(value, facts);
  }

  private factsAbout(value: Node, block: Block): Fact[] {
    return this.facts.get(value)?.filter(({ from }) => this.order.dominators.dominates(from, block)) ?? [];
  }

  private rangeAnywhere(value: Node): Range {
    const range = this.ranges.get(value) ?? ownRange(value);
    return range.low < 0 && this.nonNegative.has(value) ? { low: 0, high: range.high } : range;
  }

  private rangeAt(value: Node, block: Block): Range {
    let { low, high } = this.rangeAnywhere(value);
    for (const { bound, gap, isUpper } of this.factsAbout(value, block)) {
      if (isUpper) high = Math.min(high, this.rangeAnywhere(bound).high - gap);
      else low = Math.max(low, this.rangeAnywhere(bound).low + gap);
    }
    return { low, high };
  }

  /** Gives the node that takes the check's place. */
  private visitBounds(check: Node, block: Block): Node {
    const index = check.inputs[0];
    const length = check.inputs[1];
    const { low, high } = this.rangeAt(index, block);
    const isLess = (fact: Fact): boolean => fact.isUpper && fact.gap > 0 && resolve(fact.bound) === length;
    const isProven = low >= 0 && (high < this.rangeAt(length, block).low || this.factsAbout(index, block).some(isLess));
    if (!isProven) {
      this.addFact(index, { from: block, bound: length, gap: 1, isUpper: true, isTested: false });
      this.addFact(index, { from: block, bound: this.graph.i32(0), gap: 0, isUpper: false, isTested: false });
      const boundsOf = (counter: Node): Fact[] =>
        this.factsAbout(counter, block).filter(({ isUpper, isTested }) => isUpper && isTested);
      if (!hoistBoundsCheck(this.graph, this.order, check, boundsOf)) return check;
    }
    check.replacement = index;
    const proof = this.graph.newNode(ops.in_bounds, "void", [index]);
    proof.block = block;
    proof.origin = check.origin;
    return proof;
  }

  private visitArithmetic(node: Node, block: Block): void {
    const a = this.rangeAt(node.inputs[0], block);
    const b = this.rangeAt(node.inputs[1], block);
    const { low, high } = resultRange(node.op, a, b);
    this.ranges.set(node, { low: Math.max(MIN, low), high: Math.min(MAX, high) });
    if (low < MIN || high > MAX || !keepsSignOfZero(node.op, a, b)) return;
    node.become(uncheckedOps.get(node.op) as Operation, node.inputs);
  }
}

function resultRange(op: Operation, a: Range, b: Range): Range {
  if (op === ops.checked_add) return { low: a.low + b.low, high: a.high + b.high };
  if (op === ops.checked_sub) return { low: a.low - b.high, high: a.high - b.low };
  if (op === ops.checked_rem) return { low: 0, high: Math.max(0, b.high - 1) };
  const corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high];
  return { low: Math.min(...corners), high: Math.max(...corners) };
}

/** Whether the operation is sure to give neither negative zero nor NaN. */
function keepsSignOfZero(op: Operation, a: Range, b: Range): boolean {
  if (op === ops.checked_rem) return a.low >= 0 && b.low > 0;
  return op !== ops.checked_mul || a.low > 0 || b.low > 0 || (a.low >= 0 && b.low >= 0);
}
