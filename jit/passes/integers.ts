/**
 * Moves arithmetic from doubles to 32-bit integers, where the profile allows it and it pays.
 *
 * Values are stored as doubles, so each one that enters integer arithmetic costs a checked conversion. An operation is
 * therefore moved only if it is free (its operands are integers already, or fixed during its loop, as with counters)
 * and something takes its result as an integer, or if an index or a remainder demands its result. The rest stays in
 * doubles, which need no overflow checks.
 */

import { Reason } from "../deopt/reasons.ts";
import { orderBlocks } from "../ir/block-order.ts";
import { applyReplacements } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import type { LoopForest } from "../ir/loops.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { phisOf, shrinkUntilStable } from "./fixpoint.ts";
import { asInteger, exponentOf } from "./fold.ts";
import { entryOf, isOutside, maySpeculateAt, placeBefore } from "./loop-facts.ts";

const checkedOps = new Map([
  [ops.f64_add, ops.checked_add],
  [ops.f64_sub, ops.checked_sub],
  [ops.f64_mul, ops.checked_mul],
  [ops.check_remainder, ops.checked_rem],
]);

export function useIntegers(graph: Graph, budget: Budget): void {
  const forest = orderBlocks(graph);
  for (const block of graph.blocks) budget.charge(4 * (block.phis.length + block.nodes.length));
  new IntegerRewriter(graph, forest, chooseIntegers(graph, forest)).run();
}

/** The lifter leaves a frame state on the pure operations that have seen only integers. */
function hasSeenOnlyIntegers(node: Node): boolean {
  return node.op === ops.check_remainder ? node.imm === 1 : node.op.effect === "pure" && node.state !== undefined;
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
  return loop !== undefined && !value.isConstant && isOutside(value, loop);
}

function chooseIntegers(graph: Graph, forest: LoopForest<Block>): Set<Node> {
  const able = new Set(phisOf(graph, "f64"));
  const demanded: Node[] = [];
  const usedAsInteger = new Set<Node>();
  for (const block of graph.blocks) {
    for (const node of block.nodes) {
      const isPlain = hasSeenOnlyIntegers(node);
      const takesInteger = isPlain || node.op === ops.check_int || node.op === ops.check_truncate;
      if (takesInteger) for (const input of node.inputs) usedAsInteger.add(input);
      if (isPlain && checkedOps.has(node.op)) able.add(node);
      if (isPlain && node.op === ops.check_remainder) demanded.push(node);
      if (node.op === ops.check_int) demanded.push(node.inputs[0]);
      // A shift's analysis goes through the product, which is never moved itself.
      if (asShift(node) !== undefined) able.add(node).add(node.inputs[0]);
    }
  }
  for (const node of usedAsInteger) if (node.op === ops.phi) for (const input of node.inputs) usedAsInteger.add(input);

  const isScaled = (node: Node): boolean => node.op === ops.f64_mul && node.state === undefined;
  const takesIntegers = (members: Set<Node>, mayCheck: (value: Node, user: Node) => boolean) => (node: Node) => {
    const isInteger = (value: Node): boolean =>
      (members.has(value) && !isScaled(value)) || asInteger(graph, value) !== undefined;
    if (node.op === ops.f64_floor) return members.has(node.inputs[0]);
    if (isScaled(node)) return isInteger(node.inputs[0]);
    if (node.op !== ops.phi) return node.inputs.every((input) => isInteger(input) || mayCheck(input, node));
    const checksFirst = usedAsInteger.has(node) && maySpeculateAt(entryOf(node.block as Block), Reason.integer);
    return node.inputs.every((input, index) => isInteger(input) || (index === 0 && checksFirst && !input.isConstant));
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

  const visited = new Set<Node>();
  for (let node = demanded.pop(); node !== undefined; node = demanded.pop()) {
    if (!able.has(node) || visited.has(node) || isScaled(node)) continue;
    visited.add(node);
    chosen.add(node);
    for (const operand of operandsOf(node)) demanded.push(operand);
  }
  for (const node of chosen) if (isScaled(node)) chosen.delete(node);
  return neededOf(graph, chosen);
}

/** Leaves out arithmetic whose result would only be converted back, at the price of its overflow check. */
function neededOf(graph: Graph, chosen: Set<Node>): Set<Node> {
  const needed = new Set<Node>();
  for (const node of chosen) if (node.op === ops.phi || node.op === ops.check_remainder) needed.add(node);
  for (const { nodes } of graph.blocks) {
    for (const { op, inputs } of nodes) {
      if (op !== ops.check_int && op !== ops.check_truncate && !op.compares) continue;
      for (const input of inputs) if (chosen.has(input)) needed.add(input);
    }
  }
  // Iteration also reaches the nodes that it adds.
  for (const node of needed) for (const operand of operandsOf(node)) if (chosen.has(operand)) needed.add(operand);
  return needed;
}

/** Each chosen node gets an integer twin and becomes its conversion, which `simplify` then folds into its users. */
class IntegerRewriter {
  private readonly twins = new Map<Node, Node>();

  constructor(
    private readonly graph: Graph,
    private readonly forest: LoopForest<Block>,
    private readonly chosen: Set<Node>,
  ) {}

  run(): void {
    const { graph, twins } = this;
    for (const block of graph.blocks) this.rewrite(block);
    for (const [phi, twin] of twins) {
      for (const input of phi.inputs) {
        const entry = entryOf(phi.block as Block) as Node;
        twin.inputs.push(this.known(input) ?? placeBefore(entry, graph.newNode(ops.check_int, "i32", [input])));
      }
    }
    applyReplacements(graph);
  }

  private known(value: Node): Node | undefined {
    return this.twins.get(value) ?? asInteger(this.graph, value);
  }

  private rewrite(block: Block): void {
    const { graph } = this;
    const { nodes } = block;
    block.nodes = [];
    for (const phi of block.phis.filter((phi) => this.chosen.has(phi))) {
      const twin = block.append(graph.newNode(ops.phi, "i32", []));
      twin.origin = phi.origin;
      this.twins.set(phi, twin);
      phi.replacement = block.append(graph.newNode(ops.f64_convert_i32_s, "f64", [twin]));
    }
    for (const node of nodes) {
      if (this.chosen.has(node)) this.convert(node);
      else if (node.op.compares && node.state !== undefined) this.narrowComparison(node);
      if (node.op.effect === "pure") node.state = undefined;
      block.append(node);
    }
  }

  private before(user: Node, op: Operation, inputs: Node[]): Node {
    const node = this.graph.newNode(op, op.result as Node["type"], inputs);
    node.origin = user.origin;
    if (op.effect === "exits") node.state = user.state;
    return (user.block as Block).append(node);
  }

  private operand(value: Node, user: Node): Node {
    return this.known(value) ?? this.before(user, ops.check_int, [value]);
  }

  private convert(node: Node): void {
    const shift = asShift(node);
    const twin =
      shift === undefined
        ? this.before(node, checkedOps.get(node.op) as Operation, [
            this.operand(node.inputs[0], node),
            this.operand(node.inputs[1], node),
          ])
        : this.before(node, ops.i32_shr_s, [this.known(shift.value) as Node, this.graph.i32(shift.distance)]);
    node.op = ops.f64_convert_i32_s;
    node.inputs = [twin];
    node.imm = 0;
  }

  /** Checks a loop's bound once, so that the counter is not converted on every iteration. */
  private narrowComparison(node: Node): void {
    const other = node.inputs.findIndex((input) => this.known(input) === undefined);
    if (other < 0 || !isFixedInLoop(node.inputs[other], node, this.forest)) return;
    const partner = this.known(node.inputs[1 - other]);
    if (partner === undefined || partner.isConstant) return;
    node.inputs[other] = this.before(node, ops.f64_convert_i32_s, [this.operand(node.inputs[other], node)]);
  }
}
