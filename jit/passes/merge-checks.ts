/**
 * Replaces several checks for a number with one check of the result that is computed from those numbers.
 *
 * A boxed value that is not a number reads as a NaN, and arithmetic on a NaN gives a NaN. So `a[i] - f * b[i]` can take
 * its operands unchecked, and exit if the result is a NaN. That exit, and every exit since the first unchecked operand,
 * has the frame state from before that operand was used. This is sound as long as no side effect lies between them.
 * A NaN that the program computes itself exits too, so the JIT leaves this pass out once a check of a type or of a
 * range has failed in the compilation unit.
 *
 * Likewise, a conversion to an integer fails on a NaN, and needs no check for a number before it.
 */

import { Reason } from "../deopt/reasons.ts";
import { isWide } from "../deopt/wide-frames.ts";
import type { Block, FrameState, Graph, Node } from "../ir/graph.ts";
import { allOps, ops } from "../ir/ops.ts";
import type { Budget } from "../support/budget.ts";
import { isSumOfBits } from "../values/word-sums.ts";

const passesNanOn = [ops.f64_add, ops.f64_sub, ops.f64_mul, ops.f64_div, ops.f64_neg, ops.f64_abs, ops.f64_sqrt];
const passesNanOnByIndex = allOps.map((op) => passesNanOn.includes(op));

export function mergeNumberChecks(graph: Graph, budget: Budget): void {
  if (!graph.mayHave(ops.check_number)) return;
  for (let id = 0; id < graph.blocks.length; id++) {
    const block = graph.blocks[id];
    budget.charge(block.nodes.length);
    const operands = findOperands(graph, block);
    if (operands !== undefined) rewrite(graph, block, operands);
    leaveToConversions(block);
  }
}

/** A number that is checked in the block, or a result of arithmetic on such numbers. */
interface Operand {
  readonly node: Node;
  /** How many checks a test of this value for NaN would replace. */
  readonly checks: number;
  /** Whether its first check has a wide state. A guard with one may collect, so it must hold no unchecked value. */
  readonly hasWideState: boolean;
  /** The index of its first check in the block. */
  readonly position: number;
  /** The first result that is computed from it. */
  user: Operand | undefined;
  isMerged: boolean;
}

/**
 * Whether an earlier frame state would not do for what follows the node. The checks that may stay between are those
 * whose failure is an error or is learned from the profile, since the JIT records it at the wrong instruction.
 */
function isMergeBarrier({ op, state }: Node): boolean {
  if (state === undefined) return op.effect === "writes" || op.effect === "traps";
  return op !== ops.check_number && op !== ops.check_object && op !== ops.check_bounds;
}

/** In the order of the code; undefined if nothing can be merged. A node's scratch number is its index in the list. */
function findOperands(graph: Graph, { nodes }: Block): Operand[] | undefined {
  const operands: Operand[] = [];
  let firstOpen = 0;
  let mayMerge = false;
  for (let i = 0; i < nodes.length; i++) {
    const node = nodes[i];
    const { op, inputs } = node;
    if (isMergeBarrier(node)) {
      firstOpen = operands.length;
    } else if (op === ops.check_number) {
      const hasWideState = isWide(node.state as FrameState);
      node.scratch =
        operands.push({ node, checks: 1, hasWideState, position: i, user: undefined, isMerged: false }) - 1;
    } else if (passesNanOnByIndex[op.index] && firstOpen < operands.length && !isSumOfBits(graph, node)) {
      const left = openOperand(operands, firstOpen, inputs[0]);
      const right =
        inputs.length > 1 && inputs[1] !== inputs[0] ? openOperand(operands, firstOpen, inputs[1]) : undefined;
      const checks = (left?.checks ?? 0) + (right?.checks ?? 0);
      const first = left === undefined || (right !== undefined && right.position < left.position) ? right : left;
      if (first === undefined) continue;
      const { hasWideState, position } = first;
      const result: Operand = { node, checks, hasWideState, position, user: undefined, isMerged: false };
      node.scratch = operands.push(result) - 1;
      if (left !== undefined) left.user = result;
      if (right !== undefined) right.user = result;
      mayMerge ||= checks > 1;
    }
  }
  return mayMerge ? operands : undefined;
}

function openOperand(operands: readonly Operand[], firstOpen: number, node: Node): Operand | undefined {
  const { scratch } = node;
  if (scratch < firstOpen || scratch >= operands.length) return undefined;
  return operands[scratch].node === node && operands[scratch].user === undefined ? operands[scratch] : undefined;
}

function rewrite(graph: Graph, block: Block, operands: readonly Operand[]): void {
  for (let i = operands.length - 1; i >= 0; i--) {
    const { user, checks, hasWideState } = operands[i];
    operands[i].isMerged = user === undefined ? checks > 1 && !hasWideState : user.isMerged;
  }
  const { nodes } = block;
  let unchecked = 0;
  let state: FrameState | undefined;
  block.nodes = [];
  for (let i = 0, next = 0; i < nodes.length; i++) {
    const node = nodes[i];
    const operand = next < operands.length && operands[next].node === node ? operands[next++] : undefined;
    block.nodes.push(node);
    if (unchecked === 0) state = node.state;
    else if (node.state !== undefined) node.state = state;
    if (!operand?.isMerged) continue;
    if (node.op === ops.check_number) {
      node.become(ops.assume_number, node.inputs);
      unchecked++;
    } else if (operand.user === undefined) {
      // Unlike equality, this comparison takes one branch on x86.
      const isNumber = block.append(graph.newNode(ops.f64_ge, "i32", [node, node]));
      const guard = block.append(graph.newNode(ops.guard, "void", [isNumber], Reason.type));
      guard.state = state;
      isNumber.origin = node.origin;
      guard.origin = node.origin;
      unchecked -= operand.checks;
    }
  }
}

/**
 * Drops each check whose number is converted under the same frame state, with no other state or side effect between.
 */
function leaveToConversions({ nodes }: Block): void {
  let state: FrameState | undefined;
  let since = 0;
  for (let i = 0; i < nodes.length; i++) {
    const node = nodes[i];
    const { op } = node;
    if (node.state === undefined ? isMergeBarrier(node) : node.state !== state) {
      state = node.state;
      since = i;
    }
    if (op === ops.check_number) node.scratch = i;
    if (op !== ops.check_int && op !== ops.check_truncate) continue;
    const check = node.inputs[0];
    const isNear = check.op === ops.check_number && check.block === node.block && check.scratch >= since;
    if (isNear && !isWide(state as FrameState)) check.become(ops.assume_number, check.inputs);
  }
}
