/**
 * Orders blocks so that frequent edges fall through, by top-down positioning (Pettis and Hansen, "Profile Guided Code
 * Positioning", 1990). A trace follows the most frequent successor, and waits at a join for any predecessor that is
 * not much rarer. Blocks that never ran, or that end the function abnormally, come last.
 */

import { ops } from "../../jit/ir/ops.ts";
import type { FlowBlock, FunctionReader } from "./reader.ts";

/** A trace does not wait for a predecessor that is this many times rarer than its last block. */
const RARE = 4;
/** A larger join starts a trace of its own, since asking at each predecessor would take quadratic time. */
const MOST_PREDECESSORS = 16;

export interface BlockLayout {
  /** Without the blocks that only jump. */
  readonly order: readonly FlowBlock[];
  /** By block id, where a jump to that block really goes. */
  readonly destination: readonly FlowBlock[];
}

/** `hasMoves` takes the ids of a block and of its only instruction. Saves count as moves. */
export function layOutBlocks(fn: FunctionReader, hasMoves: (block: number, id: number) => boolean): BlockLayout {
  const { blocks } = fn;
  const destination = [...blocks];
  const isCold = new Uint8Array(blocks.length);
  // Backward, so that a chain of empty blocks is resolved in one pass. A loop of them keeps its header.
  for (let id = blocks.length - 1; id > 0; id--) {
    const { frequency, successors, predecessors } = blocks[id];
    const last = fn.firstOf(id + 1) - 1;
    const end = fn.opAt(last);
    isCold[id] = Number(end === ops.exit || end === ops.unreachable || (frequency === 0 && blocks[0].frequency > 0));
    const isEmpty = end === ops.jump && last === fn.firstOf(id) && !hasMoves(id, last);
    if (isEmpty && !isLoopHeader(id, predecessors)) destination[id] = destination[successors[0].id];
  }

  const order: FlowBlock[] = [];
  const isPlaced = new Uint8Array(blocks.length);
  const mayFollow = (from: FlowBlock, { id, predecessors }: FlowBlock): boolean =>
    !isPlaced[id] &&
    predecessors.length <= MOST_PREDECESSORS &&
    predecessors.every((other) => other.id >= id || isSettled(other) || RARE * other.frequency < from.frequency);
  const isSettled = (block: FlowBlock): boolean =>
    isPlaced[block.id] === 1 || (destination[block.id] !== block && isPlaced[block.predecessors[0].id] === 1);

  function successorOf(block: FlowBlock): FlowBlock | undefined {
    let best: FlowBlock | undefined;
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
      for (let block: FlowBlock | undefined = start; block !== undefined; block = successorOf(block)) {
        isPlaced[block.id] = 1;
        order.push(block);
      }
    }
  }
  return { order, destination };
}

/** Also true of any other block that a retreating edge enters. */
export function isLoopHeader(id: number, predecessors: readonly FlowBlock[]): boolean {
  return predecessors.some((predecessor) => predecessor.id >= id);
}
