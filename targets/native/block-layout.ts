/**
 * Orders blocks so that frequent edges fall through, by top-down positioning (Pettis and Hansen, "Profile Guided Code
 * Positioning", 1990). A trace follows the most frequent successor, and waits at a join for any predecessor that is
 * not much rarer. Blocks that never ran, or that end the function abnormally, come last.
 */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { ops } from "../../jit/ir/ops.ts";
import { type FlatFunction, lastInstructionOf } from "../../jit/regalloc/analysis/flat-function.ts";
import { byteArray, intArray } from "../../jit/support/int-array.ts";

/** A trace does not wait for a predecessor that is this many times rarer than its last block. */
const RARE = 4;
/** A larger join starts a trace of its own, since asking at each predecessor would take quadratic time. */
const MOST_PREDECESSORS = 16;

export interface BlockLayout {
  /** Block ids, without the blocks that only jump. */
  readonly order: readonly number[];
  /** By block id, where a jump to that block really goes. */
  readonly destination: Int32Array;
}

/** `hasMoves` takes the ids of a block and of its only instruction. Saves count as moves. */
export function layOutBlocks(fn: MachineFunction, hasMoves: (block: number, id: number) => boolean): BlockLayout {
  const { blockCount, firstInstruction, frequency, predecessors, successors } = fn.flat;
  const destination = intArray(blockCount);
  // By block id, the block that it counts as placed with: itself, or the earliest predecessor of an empty block.
  const placedWith = intArray(blockCount);
  const isCold = byteArray(blockCount);
  for (let block = 0; block < blockCount; block++) destination[block] = placedWith[block] = block;
  // Backward, so that a chain of empty blocks is resolved in one pass. A loop of them keeps its header.
  for (let block = blockCount - 1; block > 0; block--) {
    const last = lastInstructionOf(fn.flat, block);
    const end = fn.opAt(last);
    isCold[block] = Number(end === ops.exit || end === ops.unreachable || (frequency[block] === 0 && frequency[0] > 0));
    const isEmpty = end === ops.jump && last === firstInstruction[block] && !hasMoves(block, last);
    if (!isEmpty || isLoopHeader(fn.flat, block)) continue;
    destination[block] = destination[successors.items[successors.start[block]]];
    for (let edge = predecessors.start[block]; edge < predecessors.start[block + 1]; edge++) {
      placedWith[block] = Math.min(placedWith[block], predecessors.items[edge]);
    }
  }

  const order: number[] = [];
  const isPlaced = byteArray(blockCount);

  function mayFollow(from: number, to: number): boolean {
    if (isPlaced[to] || isCold[to] > isCold[from] || predecessors.sizeOf(to) > MOST_PREDECESSORS) return false;
    for (let edge = predecessors.start[to]; edge < predecessors.start[to + 1]; edge++) {
      const other = predecessors.items[edge];
      if (other < to && !isPlaced[placedWith[other]] && RARE * frequency[other] >= frequency[from]) return false;
    }
    return true;
  }

  /** Gives -1 where the trace ends. */
  function successorOf(block: number): number {
    let best = -1;
    for (let edge = successors.start[block]; edge < successors.start[block + 1]; edge++) {
      const next = successors.items[edge];
      if (!mayFollow(block, destination[next])) continue;
      if (best < 0 || frequency[next] > frequency[best]) best = next;
      else if (frequency[next] === frequency[best] && destination[next] < destination[best]) best = next;
    }
    return best < 0 ? best : destination[best];
  }

  for (const cold of [0, 1]) {
    for (let start = 0; start < blockCount; start++) {
      if (isPlaced[start] || isCold[start] !== cold || destination[start] !== start) continue;
      for (let block = start; block >= 0; block = successorOf(block)) {
        isPlaced[block] = 1;
        order.push(block);
      }
    }
  }
  return { order, destination };
}

/** Also true of any other block that a retreating edge enters. */
export function isLoopHeader({ predecessors: { start, items } }: FlatFunction, block: number): boolean {
  for (let edge = start[block]; edge < start[block + 1]; edge++) if (items[edge] >= block) return true;
  return false;
}
