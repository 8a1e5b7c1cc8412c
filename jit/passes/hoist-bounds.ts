/**
 * Replaces a bounds check in a loop with guards before the loop, for the first and the last index that the loop's
 * counter will give (Würthinger, Wimmer and Mössenböck, "Array Bounds Check Elimination for the Java HotSpot Client
 * Compiler", 2007). That is a speculation that the loop will run to its bound, and one that has failed at this loop is
 * not made again.
 */

import { Reason } from "../deopt/reasons.ts";
import type { BlockOrder } from "../ir/block-order.ts";
import { resolve } from "../ir/edit.ts";
import type { Block, Graph, Node } from "../ir/graph.ts";
import type { Loop } from "../ir/loops.ts";
import { type Operation, ops } from "../ir/ops.ts";
import type { NodeType } from "../ir/types.ts";
import { isOutside, maySpeculateAt, placeBefore, soleEntryOf } from "./loop-facts.ts";

/** The guards pay from about five iterations, but the profile misses those that ran after on-stack replacement. */
const MIN_ITERATIONS = 2;

/** The counter plus `gap` is at most `bound`. */
export interface UpperBound {
  readonly bound: Node;
  readonly gap: number;
}

/** An index that is a counter of the loop, plus or minus what is fixed during the loop. */
interface Induction {
  readonly counter: Node;
  readonly offset: Node | undefined;
  readonly subtracts: boolean;
}

/** `boundsOf` gives what is known of a value at the check. Tells whether the check is now needless. */
export function hoistBoundsCheck(
  graph: Graph,
  order: BlockOrder,
  check: Node,
  boundsOf: (counter: Node) => readonly UpperBound[],
): boolean {
  const block = check.block as Block;
  const length = check.inputs[1];
  const loop = order.loopOf[block.id];
  if (loop === undefined || !isOutside(length, loop)) return false;
  const induction = asInduction(check.inputs[0], loop);
  const entry = induction && soleEntryOf(loop);
  if (induction === undefined || !maySpeculateAt(entry, Reason.range)) return false;
  if (block.frequency < MIN_ITERATIONS * (entry.block as Block).frequency) return false;
  const { counter, offset, subtracts } = induction;
  const last = boundsOf(counter).find(({ bound }) => isOutside(bound, loop));
  const isAlwaysRun = loop.header.predecessors.every(
    (from, edge) => edge === 0 || order.dominators.dominates(block, from),
  );
  if (last === undefined || !isAlwaysRun) return false;
  // A counter that may equal its bound could wrap around.
  if (last.gap === 0 && counter.inputs.some(({ op }, edge) => edge > 0 && op !== ops.checked_add)) return false;

  const emit = (op: Operation, inputs: Node[], imm = 0): Node => {
    const node = graph.newNode(op, op.result as NodeType, inputs, imm);
    node.origin = entry.origin;
    return placeBefore(entry, node);
  };
  // In 64 bits nothing overflows.
  const wide = (value: Node): Node =>
    value.isConstant ? graph.constant("i64", value.imm, value.imm >> 31) : emit(ops.i64_extend_i32_s, [value]);
  const indexAt = (value: Node): Node =>
    offset === undefined ? wide(value) : emit(subtracts ? ops.i64_sub : ops.i64_add, [wide(value), wide(offset)]);
  const first = resolve(counter.inputs[0]);
  if (!first.isConstant || first.imm < 0 || offset !== undefined) {
    emit(ops.guard, [emit(ops.i64_ge_s, [indexAt(first), graph.constant("i64", 0)])], Reason.range);
  }
  emit(
    ops.guard,
    [emit(last.gap > 0 ? ops.i64_le_s : ops.i64_lt_s, [indexAt(last.bound), wide(length)])],
    Reason.range,
  );
  return true;
}

function asInduction(index: Node, loop: Loop<Block>): Induction | undefined {
  if (isCounter(index, loop)) return { counter: index, offset: undefined, subtracts: false };
  const { op, inputs } = index;
  const subtracts = op === ops.checked_sub || op === ops.i32_sub;
  if (!subtracts && op !== ops.checked_add && op !== ops.i32_add) return undefined;
  const at = subtracts || isCounter(inputs[0], loop) ? 0 : 1;
  const isInduction = isCounter(inputs[at], loop) && isOutside(inputs[1 - at], loop);
  return isInduction ? { counter: inputs[at], offset: inputs[1 - at], subtracts } : undefined;
}

/** Whether it is a phi of the loop that each iteration raises by one. */
function isCounter(value: Node, { header }: Loop<Block>): boolean {
  if (value.op !== ops.phi || value.block !== header) return false;
  return value.inputs.every(
    (next, edge) =>
      edge === 0 ||
      (isIncrement(next) && next.inputs[0] === value && next.inputs[1].isConstant && next.inputs[1].imm === 1),
  );
}

function isIncrement({ op }: Node): boolean {
  return op === ops.checked_add || op === ops.i32_add;
}
