/**
 * Removes overflow and bounds checks that cannot fail. Each integer gets an interval, in one walk: a phi of a loop is
 * taken to be non-negative if an optimistic analysis shows it, and comparisons that dominate a use narrow it there.
 * An index is in bounds if it is not negative and has been found less than the very length.
 */

import { orderBlocks } from "../ir/block-order.ts";
import type { Dominators } from "../ir/dominators.ts";
import { applyReplacements, resolve, resolveInputs } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { Alias } from "../values/alias.ts";
import { shrinkUntilStable } from "./fixpoint.ts";

type Range = readonly [low: number, high: number];

const MIN = -(2 ** 31);
const MAX = 2 ** 31 - 1;
const MAX_LENGTH = 2 ** 29;
/** Only the latest facts about a value are searched, which keeps the pass linear. */
const FACTS_KEPT = 6;

/** `value + gap <= bound`, or the reverse for a lower bound, in the blocks that `from` dominates. */
interface Fact {
  readonly from: Block;
  readonly bound: Node;
  readonly gap: number;
  readonly isUpper: boolean;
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
  const analysis = new RangeAnalysis(orderBlocks(graph).dominators, findNonNegative(graph), graph);
  for (const block of graph.blocks) {
    budget.charge(2 * block.nodes.length);
    analysis.visit(block);
  }
  applyReplacements(graph);
}

/** What the operation alone guarantees. */
function ownRange({ op, imm, aux, inputs }: Node): Range {
  if (op === ops.constant) return [imm, imm];
  if (op === ops.load && aux === Alias.length) return [0, MAX_LENGTH];
  if (op === ops.checked_rem) return [0, MAX];
  if (op === ops.i32_and && inputs[1].isConstant && inputs[1].imm >= 0) return [0, inputs[1].imm];
  if (op === ops.i32_shr_u && inputs[1].isConstant && inputs[1].imm % 32 !== 0) return [0, -1 >>> inputs[1].imm];
  return [MIN, MAX];
}

function findNonNegative(graph: Graph): Set<Node> {
  const keepsSign = ({ op, type }: Node): boolean =>
    type === "i32" && (op === ops.phi || op === ops.checked_add || op === ops.checked_mul || op === ops.i32_shr_s);
  const members = new Set(graph.blocks.flatMap(({ phis, nodes }) => phis.concat(nodes).filter(keepsSign)));
  shrinkUntilStable(members, ({ inputs }) => inputs.every((input) => members.has(input) || ownRange(input)[0] >= 0));
  return members;
}

class RangeAnalysis {
  private readonly ranges = new Map<Node, Range>();
  private readonly facts = new Map<Node, Fact[]>();

  constructor(
    private readonly dominators: Dominators<Block>,
    private readonly nonNegative: Set<Node>,
    private readonly graph: Graph,
  ) {}

  visit(block: Block): void {
    const [from] = block.predecessors;
    if (block.predecessors.length === 1 && from.terminator.op === ops.branch) {
      this.learn(from.terminator.inputs[0], from.successors[0] === block, block);
    }
    const { nodes } = block;
    block.nodes = [];
    for (const node of nodes) {
      resolveInputs(block.append(node));
      const { op, inputs } = node;
      if (op === ops.guard || op === ops.guard_not) this.learn(inputs[0], op === ops.guard, block);
      else if (op === ops.check_bounds) this.visitBounds(node, block);
      else if (uncheckedOps.has(op)) this.visitArithmetic(node, block);
    }
  }

  private learn({ op, inputs }: Node, holds: boolean, from: Block): void {
    const ordering = orderings.get(op);
    if (ordering === undefined) return;
    const [less, more] = ordering[0] === holds ? inputs : [inputs[1], inputs[0]];
    const gap = holds ? ordering[1] : 1 - ordering[1];
    this.addFact(less, { from, bound: more, gap, isUpper: true });
    this.addFact(more, { from, bound: less, gap, isUpper: false });
  }

  private addFact(value: Node, fact: Fact): void {
    if (!value.isConstant) this.facts.set(value, [...(this.facts.get(value) ?? []), fact].slice(-FACTS_KEPT));
  }

  private factsAbout(value: Node, block: Block): Fact[] {
    return this.facts.get(value)?.filter(({ from }) => this.dominators.dominates(from, block)) ?? [];
  }

  private rangeAnywhere(value: Node): Range {
    const [low, high] = this.ranges.get(value) ?? ownRange(value);
    return [this.nonNegative.has(value) ? Math.max(0, low) : low, high];
  }

  private rangeAt(value: Node, block: Block): Range {
    let [low, high] = this.rangeAnywhere(value);
    for (const { bound, gap, isUpper } of this.factsAbout(value, block)) {
      if (isUpper) high = Math.min(high, this.rangeAnywhere(bound)[1] - gap);
      else low = Math.max(low, this.rangeAnywhere(bound)[0] + gap);
    }
    return [low, high];
  }

  private visitBounds(check: Node, block: Block): void {
    const [index, length] = check.inputs;
    const [low, high] = this.rangeAt(index, block);
    const isLess = (fact: Fact): boolean => fact.isUpper && fact.gap > 0 && resolve(fact.bound) === length;
    if (low >= 0 && (high < this.rangeAt(length, block)[0] || this.factsAbout(index, block).some(isLess))) {
      check.replacement = index;
      block.append(this.graph.newNode(ops.in_bounds, "void", [index])).origin = check.origin;
    } else {
      this.addFact(index, { from: block, bound: length, gap: 1, isUpper: true });
      this.addFact(index, { from: block, bound: this.graph.i32(0), gap: 0, isUpper: false });
    }
  }

  private visitArithmetic(node: Node, block: Block): void {
    const [a, b] = node.inputs.map((input) => this.rangeAt(input, block));
    const [low, high] = resultRange(node.op, a, b);
    this.ranges.set(node, [Math.max(MIN, low), Math.min(MAX, high)]);
    if (low < MIN || high > MAX || !keepsSignOfZero(node.op, a, b)) return;
    node.op = uncheckedOps.get(node.op) as Operation;
    node.state = undefined;
  }
}

function resultRange(op: Operation, [aLow, aHigh]: Range, [bLow, bHigh]: Range): Range {
  if (op === ops.checked_add) return [aLow + bLow, aHigh + bHigh];
  if (op === ops.checked_sub) return [aLow - bHigh, aHigh - bLow];
  if (op === ops.checked_rem) return [0, Math.max(0, bHigh - 1)];
  const corners = [aLow * bLow, aLow * bHigh, aHigh * bLow, aHigh * bHigh];
  return [Math.min(...corners), Math.max(...corners)];
}

/** Whether the operation is sure to give neither negative zero nor NaN. */
function keepsSignOfZero(op: Operation, [aLow]: Range, [bLow]: Range): boolean {
  if (op === ops.checked_rem) return aLow >= 0 && bLow > 0;
  return op !== ops.checked_mul || aLow > 0 || bLow > 0 || (aLow >= 0 && bLow >= 0);
}
