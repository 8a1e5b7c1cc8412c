/**
 * Positions on the line of instructions. Instruction `id` owns four, from `4 * id`:
 *
 *   GAP      values come in, and moves happen
 *   READ     uses are read, and early definitions are written
 *   CLOBBER  registers are destroyed
 *   WRITE    definitions are written, and late uses are read
 *
 * Ranges are half open.
 */

export const GAP = 0;
export const READ = 1;
export const CLOBBER = 2;
export const WRITE = 3;

/** One of an instruction's four positions; by default the first, where the moves before it go. */
export function positionOf(instruction: number, step = GAP): number {
  return 4 * instruction + step;
}

/** The id of the instruction that owns the position. */
export function instructionAt(position: number): number {
  return position >> 2;
}

/** The gap of the instruction that owns the position. */
export function gapAt(position: number): number {
  return position & ~3;
}
