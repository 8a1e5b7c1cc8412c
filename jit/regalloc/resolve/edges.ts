/** Edge resolution: moves from where a block leaves values and phi inputs to where the next block expects them. */

import { CONSTANT, classOfRegister, isRegister, type Location, NOWHERE } from "../../machine/location.ts";
import { firstInstructionId, type Liveness, lastInstructionId } from "../analysis/liveness.ts";
import { registerBit } from "../analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../contract.ts";
import { type AllocationBuilder, Phase } from "./allocation-builder.ts";
import type { Transfer } from "./parallel-moves.ts";

export interface BlockBoundaries {
  /** Where the block expects a live-in value or one of its used phis. `CONSTANT` and `NOWHERE` ask for no move. */
  atEntry(block: BasicBlock, value: ValueId): Location;
  /** Where the block leaves a live-out value. */
  atExit(block: BasicBlock, value: ValueId): Location;
  /** Whether `location` has the value too at the block's end, as a slot does that was written earlier. */
  alsoHolds?(block: BasicBlock, value: ValueId, location: Location): boolean;
}

/** Registers that `atEntry` does not name count as free on the edge. */
export function resolveEdges(builder: AllocationBuilder, liveness: Liveness, boundaries: BlockBoundaries): void {
  const transfers: Transfer[] = [];
  const occupied = [0, 0, 0, 0];
  const carry = (predecessor: BasicBlock, value: ValueId, to: Location): void => {
    if (to === CONSTANT || to === NOWHERE) return;
    if (isRegister(to)) occupied[classOfRegister(to)] |= registerBit(to);
    const from = boundaries.atExit(predecessor, value);
    if (from === NOWHERE) throw new Error(`v${value} has no location at the end of block ${predecessor.id}`);
    if (from !== to && !boundaries.alsoHolds?.(predecessor, value, to)) transfers.push({ value, from, to });
  };
  for (const block of builder.input.blocks) {
    const { predecessors, phis } = block;
    const liveIn = liveness.liveIn(block);
    for (let edge = 0; edge < predecessors.length; edge++) {
      const predecessor = predecessors[edge];
      builder.budget.charge(1 + liveIn.length + phis.length);
      transfers.length = 0;
      occupied.fill(0);
      for (let i = 0; i < liveIn.length; i++) carry(predecessor, liveIn[i], boundaries.atEntry(block, liveIn[i]));
      for (const { value, inputs } of phis) {
        if (liveness.isUsed(value)) carry(predecessor, inputs[edge], boundaries.atEntry(block, value));
      }
      if (predecessors.length > 1)
        builder.parallelMove(lastInstructionId(predecessor), transfers, occupied, Phase.exit);
      else builder.parallelMove(firstInstructionId(block), transfers, occupied, Phase.entry);
    }
  }
}
