/** Recognizes a loop's counters, and the indices that move in step with them. */

import type { BlockOrder } from "../ir/block-order.ts";
import type { Block, Node } from "../ir/graph.ts";
import type { Loop } from "../ir/loops.ts";
import { ops } from "../ir/ops.ts";
import { isOutside } from "./loop-facts.ts";

/** An index that is a counter of the loop, plus or minus what is fixed during the loop. */
export interface Induction {
  readonly counter: Node;
  readonly offset: Node | undefined;
  readonly subtracts: boolean;
}

export function asInduction(index: Node, loop: Loop<Block>): Induction | undefined {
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

/** Whether the node runs on every way round the loop. */
export function runsInEachIteration({ block }: Node, { header }: Loop<Block>, order: BlockOrder): boolean {
  return header.predecessors.every((from, edge) => edge === 0 || order.dominators.dominates(block as Block, from));
}
