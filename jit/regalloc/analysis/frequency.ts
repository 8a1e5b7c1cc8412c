/** Frequencies as allocators weigh them. */

import type { BasicBlock } from "../contract.ts";

/** Code that never ran still counts for a little, so that it too gets sensible choices. */
const LEAST_FREQUENCY = 1e-9;

export function weightOf(block: BasicBlock): number {
  return Math.max(block.frequency, LEAST_FREQUENCY);
}
