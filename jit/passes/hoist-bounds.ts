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
import { type Operation, ops } from "../ir/ops.ts";
import { asInduction, runsInEachIteration } from "./induction.ts";
import { emitBefore, isOutside, maySpeculateAt, soleEntryOf } from "./loop-facts.ts";

/** The guards pay from about five iterations, but the profile misses those that ran after on-stack replacement. */
const MIN_ITERATIONS = 2;

/** The counter plus `gap` is at most `bound`. */
export interface UpperBound {
  readonly bound: Node;
  readonly gap: number;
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
  if (last === undefined || !runsInEachIteration(check, loop, order)) return false;
  // A counter that may equal its bound could wrap around.
  if (last.gap === 0 && counter.inputs.some(({ op }, edge) => edge > 0 && op !== ops.checked_add)) return false;

  const emit = (op: Operation, inputs: Node[], imm = 0): Node => emitBefore(graph, entry, op, inputs, imm);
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
