/** The axis of the live ranges. Instruction `id` spans the positions from `id` to `id + 1`. */

import type { Location } from "../../jit/machine/location.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import type { NamedInput } from "../../jit/regalloc/checker/value-names.ts";
import type { Allocation, Move, ValueId } from "../../jit/regalloc/contract.ts";

/** Offsets within an instruction's span. Its moves share the part before `early`. */
export const AT = { early: 0.5, operate: 0.65, late: 0.85 };

/** An allocation with its input, which need not have come from IR. */
export interface Placement {
  readonly fn: NamedInput;
  readonly machine: Machine;
  readonly allocation: Allocation;
}

export interface PlacedMove extends Move {
  readonly at: number;
}

/** A live segment before its value and its location get their names. */
export interface RawSegment {
  readonly value: ValueId;
  readonly location: Location;
  start: number;
  end: number;
}

/** The position of each move, in the allocation's order. They are rounded, to keep a page's data short. */
export function positionsOfMoves({ moves }: Allocation): number[] {
  const counts = new Map<number, number>();
  const ranks = moves.map(({ before }) => {
    counts.set(before, (counts.get(before) ?? 0) + 1);
    return counts.get(before) ?? 0;
  });
  return moves.map(({ before }, index) => {
    const parts = (counts.get(before) ?? 0) + 1;
    return Number((before + (AT.early * ranks[index]) / parts).toFixed(String(parts).length + 1));
  });
}

/** By instruction id, the moves before it that change a location. */
export function placeMoves({ fn, allocation }: Placement): PlacedMove[][] {
  const movesBefore = fn.instructions.map((): PlacedMove[] => []);
  const positions = positionsOfMoves(allocation);
  for (const [index, { before, value, from, to }] of allocation.moves.entries()) {
    if (from !== to) movesBefore[before].push({ before, value, from, to, at: positions[index] });
  }
  return movesBefore;
}
