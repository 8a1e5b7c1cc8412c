/**
 * Branches with one rare arm, and the shape that V8 needs for them. It knows no frequencies: where two arms join, it
 * favors the registers of the one that comes last in the code. If that arm has a call, the common path reloads every
 * value too. So the rare arm stands first, and the common one is kept even when it is empty.
 */

import type { FlatFunction } from "../../jit/regalloc/analysis/flat-function.ts";
import { intArray } from "../../jit/support/int-array.ts";

/** An arm is rare if the other runs this many times as often. */
const RARE_RATIO = 4;

/**
 * By block id, the index of its rare successor; else -1. Leaving a loop does not count, since its place in the code is
 * settled by the loop.
 */
export function findRareArms({ blockCount, successors, loopDepth, frequency }: FlatFunction): Int32Array {
  const { start, items } = successors;
  const rareArms = intArray(blockCount, -1);
  for (let block = 0; block < blockCount; block++) {
    if (start[block + 1] - start[block] !== 2) continue;
    const first = items[start[block]];
    const second = items[start[block] + 1];
    if (loopDepth[first] !== loopDepth[second]) continue;
    if (frequency[first] * RARE_RATIO < frequency[second]) rareArms[block] = 0;
    else if (frequency[second] * RARE_RATIO < frequency[first]) rareArms[block] = 1;
  }
  return rareArms;
}
