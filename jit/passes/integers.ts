/**
 * Moves arithmetic from doubles to 32-bit integers, where the profile allows it and it pays.
 *
 * Values are stored as doubles, so each one that enters integer arithmetic costs a checked conversion. An operation is
 * therefore moved only if it is free (its operands are integers already, or fixed during its loop, as with counters)
 * and something takes its result as an integer, or if an index or a remainder demands its result and at most one
 * operand must be converted for that. The rest stays in doubles, which need no overflow checks.
 */

import { Reason } from "../deopt/reasons.ts";
import { orderBlocks } from "../ir/block-order.ts";
import { moveFormerPhis, retypePhi } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import type { LoopForest } from "../ir/loops.ts";
import { allOps, type Operation, ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
import { appended, EMPTY_LIST } from "../support/lists.ts";
import { plainOps } from "../values/speculative-ops.ts";
import { phisOf, shrinkUntilStable } from "./fixpoint.ts";
import { asInteger, exponentOf } from "./fold.ts";
import { entryOf, isOutside, maySpeculateAt, placeBefore } from "./loop-facts.ts";

const checkedOps = new Map([
  [ops.speculative_add, ops.checked_add],
  [ops.speculative_sub, ops.checked_sub],
  [ops.speculative_mul, ops.checked_mul],
  [ops.check_remainder, ops.checked_rem],
]);

const MAX_DEMAND_DEPTH = 4;

export function useIntegers(graph: Graph, budget: Budget): void {
  const forest = orderBlocks(graph);
  const relevant: Node[] = [];
  for (let id = 0; id < graph.blocks.length; id++) {
    const { nodes } = graph.blocks[id];
    budget.charge(nodes.length);
    for (let i = 0; i < nodes.length; i++) if (isRelevantByIndex[nodes[i].op.index]) relevant.push(nodes[i]);
  }
  if (relevant.length === 0) return;
  budget.charge(8 * relevant.length);
  keepingClass(new IntegerRewriter(graph, forest, chooseIntegers(graph, forest, relevant))).run(relevant);
}

/** The operations that may move to integers, and those that take their input as one. */
const isRelevantByIndex = allOps.map(
  (op) =>
    plainOps.has(op) ||
    [ops.check_remainder, ops.check_int, ops.check_truncate, ops.f64_floor].includes(op) ||
    (op.compares && op.inputs[0] === "f64"),
);

function hasSeenOnlyIntegers({ op, imm }: Node): boolean {
  return op === ops.check_remainder ? imm === 1 : plainOps.has(op);
}

/** For `floor(x / 2^k)`, which is a shift if `x` is an integer. Folding has made the division a product. */
function asShift({ op, inputs }: Node): { value: Node; distance: number } | undefined {
  if (op !== ops.f64_floor || inputs[0].op !== ops.f64_mul) return undefined;
  const [value, factor] = inputs[0].inputs;
  const distance = -(exponentOf(factor) ?? 0);
  return distance > 0 && distance < 32 ? { value, distance } : undefined;
}

/** What the node's integer twin reads. */
function operandsOf(node: Node): readonly Node[] {
  const shift = asShift(node);
  return shift === undefined ? node.inputs : [shift.value];
}

function isFixedInLoop(value: Node, user: Node, forest: LoopForest<Block>): boolean {
  const loop = forest.loopOf[(user.block as Block).id];
  // `hoist` will move the check of a fixed value out of the loop.
  const source = value.op === ops.check_number ? value.inputs[0] : value;
  return loop !== undefined && !value.isConstant && isOutside(source, loop);
}

function isScaled(node: Node): boolean {
  return node.op === ops.f64_mul;
}

/** Whether the value is an integer, provided that the `members` move to integers. */
function isInteger(graph: Graph, members: Set<Node>, value: Node): boolean {
  return (members.has(value) && !isScaled(value)) || asInteger(graph, value) !== undefined;
}

function chooseIntegers(graph: Graph, forest: LoopForest<Block>, relevant: readonly Node[]): Set<Node> {
  const able = new Set(phisOf(graph, "f64"));
  const demanded: Node[] = [];
  const usedAsInteger = new Set<Node>();
  for (let i = 0; i < relevant.length; i++) {
    const node = relevant[i];
    const { op, inputs } = node;
    const isPlain = hasSeenOnlyIntegers(node);
    if (isPlain || op === ops.check_int || op === ops.check_truncate) {
      usedAsInteger.add(inputs[0]).add(inputs[inputs.length - 1]);
    }
    if (isPlain && !op.compares) able.add(node);
    if (isPlain && op === ops.check_remainder) demanded.push(node);
    if (op === ops.check_int) demanded.push(inputs[0]);
    // A shift's analysis goes through the product, which is never moved itself.
    if (op === ops.f64_floor && asShift(node) !== undefined) able.add(node).add(inputs[0]);
  }
  if (able.size === 0) return able;
  for (const node of usedAsInteger) if (node.op === ops.phi) for (const input of node.inputs) usedAsInteger.add(input);

  const takesIntegers = (members: Set<Node>, mayCheck: (value: Node, user: Node) => boolean) => (node: Node) => {
    if (node.op === ops.f64_floor) return members.has(node.inputs[0]);
    if (isScaled(node)) return isInteger(graph, members, node.inputs[0]);
    if (node.op !== ops.phi)
      return node.inputs.every((input) => isInteger(graph, members, input) || mayCheck(input, node));
    const checksFirst = usedAsInteger.has(node) && maySpeculateAt(entryOf(node.block as Block), Reason.integer);
    return node.inputs.every(
      (input, index) => isInteger(graph, members, input) || (index === 0 && checksFirst && !input.isConstant),
    );
  };
  shrinkUntilStable(
    able,
    takesIntegers(able, (value) => !value.isConstant),
  );
  const chosen = new Set(able);
  shrinkUntilStable(
    chosen,
    takesIntegers(chosen, (value, user) => isFixedInLoop(value, user, forest)),
  );

  const conversionsFor = (node: Node, depth: number): number => {
    if (chosen.has(node) || asInteger(graph, node) !== undefined) return 0;
    if (!able.has(node) || depth === MAX_DEMAND_DEPTH) return 1;
    if (node.op === ops.phi || node.op === ops.check_remainder) return 0;
    let count = 0;
    for (const operand of operandsOf(node)) {
      if (!isFixedInLoop(operand, node, forest)) count += conversionsFor(operand, depth + 1);
    }
    return count;
  };
  // A phi or a shift has no frame state under which it could convert its operands, so they must move with it.
  const required = new Set<Node>();
  const visited = new Set<Node>();
  for (let node = demanded.pop(); node !== undefined; node = demanded.pop()) {
    if (!able.has(node) || visited.has(node) || isScaled(node)) continue;
    if (!required.has(node) && conversionsFor(node, 0) > 1) continue;
    visited.add(node);
    chosen.add(node);
    for (const operand of operandsOf(node)) {
      demanded.push(operand);
      if (node.state === undefined) required.add(operand);
    }
  }
  for (const node of chosen) if (isScaled(node)) chosen.delete(node);
  return neededOf(chosen, relevant);
}

/** Leaves out arithmetic whose result would only be converted back, at the price of its overflow check. */
function neededOf(chosen: Set<Node>, relevant: readonly Node[]): Set<Node> {
  const needed = new Set<Node>();
  for (const node of chosen) if (node.op === ops.phi || node.op === ops.check_remainder) needed.add(node);
  for (let i = 0; i < relevant.length && chosen.size > 0; i++) {
    const { op, inputs } = relevant[i];
    if (op !== ops.check_int && op !== ops.check_truncate && !op.compares) continue;
    for (const input of inputs) if (chosen.has(input)) needed.add(input);
  }
  // Iteration also reaches the nodes that it adds.
  for (const node of needed) for (const operand of operandsOf(node)) if (chosen.has(operand)) needed.add(operand);
  return needed;
}

/** Each chosen node gets an integer twin and becomes its conversion, which `simplify` then folds into its users. */
class IntegerRewriter {
  /** By the node before which they go. */
  private readonly added = new Map<Node, Node[]>();

  constructor(
    private readonly graph: Graph,
    private readonly forest: LoopForest<Block>,
    private readonly chosen: Set<Node>,
  ) {}

  run(relevant: readonly Node[]): void {
    const { graph, chosen } = this;
    const phis = [...chosen].filter(({ op }) => op === ops.phi);
    const twins = phis.map((phi) => retypePhi(graph, phi, ops.f64_convert_i32_s));
    for (let i = 0; i < relevant.length; i++) {
      const node = relevant[i];
      if (chosen.has(node)) this.convert(node);
      const plain = plainOps.get(node.op);
      if (plain === undefined) continue;
      if (plain.compares) this.narrowComparison(node);
      node.become(plain, node.inputs);
    }
    if (twins.length + this.added.size === 0) return;
    graph.isSimplified = false;
    for (const block of new Set([...this.added.keys()].map(({ block }) => block as Block))) this.insertAdded(block);
    for (const block of new Set(twins.map(({ block }) => block as Block))) moveFormerPhis(block);
    for (const { inputs, block } of twins) {
      inputs.forEach((input, index) => {
        const entry = entryOf(block as Block) as Node;
        inputs[index] = asInteger(graph, input) ?? placeBefore(entry, graph.newNode(ops.check_int, "i32", [input]));
      });
    }
  }

  private insertAdded(block: Block): void {
    const { nodes } = block;
    block.nodes = [];
    for (let i = 0; i < nodes.length; i++) {
      const added = this.added.get(nodes[i]);
      if (added !== undefined) block.nodes.push(...added);
      block.nodes.push(nodes[i]);
    }
  }

  private before(user: Node, op: Operation, inputs: Node[]): Node {
    const node = this.graph.newNode(op, op.result as Node["type"], inputs);
    node.origin = user.origin;
    if (op.effect === "exits") node.state = user.state;
    node.block = user.block;
    this.added.set(user, appended(this.added.get(user) ?? EMPTY_LIST, node));
    return node;
  }

  private operand(value: Node, user: Node): Node {
    return asInteger(this.graph, value) ?? this.before(user, ops.check_int, [value]);
  }

  private convert(node: Node): void {
    const shift = asShift(node);
    const twin =
      shift === undefined
        ? this.before(node, checkedOps.get(node.op) as Operation, [
            this.operand(node.inputs[0], node),
            this.operand(node.inputs[1], node),
          ])
        : this.before(node, ops.i32_shr_s, [
            asInteger(this.graph, shift.value) as Node,
            this.graph.i32(shift.distance),
          ]);
    node.become(ops.f64_convert_i32_s, [twin]);
  }

  /** Checks a loop's bound once, so that the counter is not converted on every iteration. */
  private narrowComparison(node: Node): void {
    const other = node.inputs.findIndex((input) => asInteger(this.graph, input) === undefined);
    if (other < 0 || !isFixedInLoop(node.inputs[other], node, this.forest)) return;
    const partner = asInteger(this.graph, node.inputs[1 - other]);
    if (partner === undefined || partner.isConstant) return;
    node.inputs[other] = this.before(node, ops.f64_convert_i32_s, [this.operand(node.inputs[other], node)]);
  }
}
