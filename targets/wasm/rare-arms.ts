/**
 * Branches with one rare arm, and the shape that V8 needs for them. It knows no frequencies: where two arms join, it
 * favors the registers of the one that comes last in the code. If that arm has a call, the common path reloads every
 * value too. So the rare arm stands first, and the common one is kept even when it is empty.
 */

import type { FlowBlock } from "../../jit/ir/flow.ts";
import type { BasicBlock } from "../../jit/regalloc/contract.ts";

/** An arm is rare if the other runs this many times as often. */
const RARE_RATIO = 4;

/** Leaving a loop does not count, since its place in the code is settled by the loop. */
export function rareArm({ successors }: BasicBlock): BasicBlock | undefined {
  if (successors.length !== 2 || successors[0].loopDepth !== successors[1].loopDepth) return undefined;
  if (successors[0].frequency * RARE_RATIO < successors[1].frequency) return successors[0];
  return successors[1].frequency * RARE_RATIO < successors[0].frequency ? successors[1] : undefined;
}

export interface LayoutBlock extends FlowBlock<LayoutBlock> {}

/** The same graph, with each rare arm as the first successor, which the layout puts first. */
export function withRareArmsFirst(blocks: readonly BasicBlock[]): readonly LayoutBlock[] {
  const isSwapped = (block: BasicBlock): boolean =>
    block.successors.length === 2 && rareArm(block) === block.successors[1];
  if (!blocks.some(isSwapped)) return blocks;
  const copies = blocks.map(({ id }) => ({ id, predecessors: [] as LayoutBlock[], successors: [] as LayoutBlock[] }));
  for (const block of blocks) {
    for (const { id } of isSwapped(block) ? block.successors.toReversed() : block.successors) {
      copies[block.id].successors.push(copies[id]);
      copies[id].predecessors.push(copies[block.id]);
    }
  }
  return copies;
}
