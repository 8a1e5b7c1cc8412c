/** An allocation in a form that passes can edit. */

import type { Allocation, AllocationInput, Move, ValueId } from "../../../regalloc/contract.ts";
import type { Transfer } from "../../../regalloc/resolve/parallel-moves.ts";

export const NO_MOVES: readonly Transfer[] = [];

/** A placeholder for the value of a new move. `pruneMoves` replaces it by the value that its readers expect. */
export function unnamed(registerClass: number): ValueId {
  return -1 - registerClass;
}

export function classOfUnnamed(value: ValueId): number {
  return -1 - value;
}

export class LocatedCode {
  /** By operand id. */
  readonly locations: Int32Array;
  /** By instruction id, its gap: the moves before it, in order. */
  readonly gaps: (readonly Transfer[])[];
  slotCount: number;
  private readonly notes: Allocation["notes"];

  constructor(
    readonly input: AllocationInput,
    { locations, moves, slotCount, notes }: Allocation,
  ) {
    this.locations = new Int32Array(locations);
    this.gaps = new Array(input.instructions.length).fill(NO_MOVES);
    for (let start = 0, end = 0; start < moves.length; start = end) {
      while (end < moves.length && moves[end].before === moves[start].before) end++;
      this.gaps[moves[start].before] = moves.slice(start, end);
    }
    this.slotCount = slotCount;
    this.notes = notes;
  }

  /** Moves that stay in place are left out. */
  toAllocation(): Allocation {
    const { locations, gaps, slotCount, notes } = this;
    const moves: Move[] = [];
    for (let before = 0; before < gaps.length; before++) {
      for (const { value, from, to } of gaps[before]) if (from !== to) moves.push({ before, value, from, to });
    }
    return { locations, moves, slotCount, notes };
  }
}
