/**
 * Orders blocks so that frequent edges fall through, by top-down positioning (Pettis and Hansen, "Profile Guided Code
 * Positioning", 1990). A trace follows the most frequent successor, and waits at a join for any predecessor that is
 * not much rarer. Blocks that never ran, or that end the function abnormally, come last.
 */

import type { MachineFunction } from "../../jit/backend/allocated.ts";
import { ops } from "../../jit/ir/ops.ts";
import { flowGraphOf, type WeightedBlock } from "../../jit/regalloc/analysis/flat-function.ts";

/** A trace does not wait for a predecessor that is this many times rarer than its last block. */
const RARE = 4;
/** A larger join starts a trace of its own, since asking at each predecessor would take quadratic time. */
const MOST_PREDECESSORS = 16;

export interface BlockLayout {
  /** Without the blocks that only jump. */
  readonly order: readonly WeightedBlock[];
  /** By block id, where a jump to that block really goes. */
  readonly destination: readonly WeightedBlock[];
}

/** `hasMoves` takes the ids of a block and of its only instruction. Saves count as moves. */
export function layOutBlocks(fn: MachineFunction, hasMoves: (block: number, id: number) => boolean): BlockLayout {
  const { firstInstruction } = fn.flat;
  const blocks = flowGraphOf(fn.flat);
  const destination = [...blocks];
  const isCold = new Uint8Array(blocks.length);
  // Backward, so that a chain of empty blocks is resolved in one pass. A loop of them keeps its header.
  for (let id = blocks.length - 1; id > 0; id--) {
    const { frequency, successors } = blocks[id];
    const last = firstInstruction[id + 1] - 1;
    const end = fn.opAt(last);
    isCold[id] = Number(end === ops.exit || end === ops.unreachable || (frequency === 0 && blocks[0].frequency > 0));
    const isEmpty = end === ops.jump && last === firstInstruction[id] && !hasMoves(id, last);
    if (isEmpty && !isLoopHeader(blocks[id])) destination[id] = destination[successors[0].id];
  }

  const order: WeightedBlock[] = [];
  const isPlaced = new Uint8Array(blocks.length);
  const mayFollow = (from: WeightedBlock, { id, predecessors }: WeightedBlock): boolean =>
    !isPlaced[id] &&
    predecessors.length <= MOST_PREDECESSORS &&
    predecessors.every((other) => other.id >= id || isSettled(other) || RARE * other.frequency < from.frequency);
  const isSettled = (block: WeightedBlock): boolean =>
    isPlaced[block.id] === 1 || (destination[block.id] !== block && isPlaced[block.predecessors[0].id] === 1);

  function successorOf(block: WeightedBlock): WeightedBlock | undefined {
    let best: WeightedBlock | undefined;
    for (const edge of block.successors) {
      const to = destination[edge.id];
      if (isCold[to.id] > isCold[block.id] || !mayFollow(block, to)) continue;
      if (best === undefined || edge.frequency > best.frequency) best = edge;
      else if (edge.frequency === best.frequency && to.id < destination[best.id].id) best = edge;
    }
    return best && destination[best.id];
  }

  for (const cold of [0, 1]) {
    for (const start of blocks) {
      if (isPlaced[start.id] || isCold[start.id] !== cold || destination[start.id] !== start) continue;
      for (let block: WeightedBlock | undefined = start; block !== undefined; block = successorOf(block)) {
        isPlaced[block.id] = 1;
        order.push(block);
      }
    }
  }
  return { order, destination };
}

/** Also true of any other block that a retreating edge enters. */
export function isLoopHeader({ id, predecessors }: WeightedBlock): boolean {
  return predecessors.some((predecessor) => predecessor.id >= id);
}
