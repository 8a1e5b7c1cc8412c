/** Frequencies as allocators weigh them. */

import { floatArray } from "../../support/int-array.ts";
import type { BasicBlock } from "../contract.ts";
import type { FlatFunction } from "./flat-function.ts";

/** Code that never ran still counts for a little, so that it too gets sensible choices. */
const LEAST_FREQUENCY = 1e-9;

export function weightOf(block: BasicBlock): number {
  return Math.max(block.frequency, LEAST_FREQUENCY);
}

/** `weightOf` each block, by id. */
export function blockWeights({ blockCount, frequency }: FlatFunction): Float64Array {
  const weights = floatArray(blockCount);
  for (let id = 0; id < blockCount; id++) weights[id] = Math.max(frequency[id], LEAST_FREQUENCY);
  return weights;
}
