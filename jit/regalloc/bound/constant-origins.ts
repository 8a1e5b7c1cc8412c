/**
 * A constant can be materialized anywhere, even before its definition, so a bound must follow it back to the entry. To
 * keep the model small it is followed only out of all cycles. Having it there is priced at no more than it costs to
 * materialize it on every path that leads there.
 */

import { sumOf } from "../../support/collections.ts";
import { dominatorsOf } from "../analysis/flat-function.ts";
import { flatten } from "../analysis/flat-input.ts";
import type { AllocationInput, BasicBlock } from "../contract.ts";

export interface ConstantOrigins {
  /** By constant, the id of the nearest block that dominates its definition and is on no cycle. */
  readonly blockOf: Int32Array;
  /** By the id of a block on no cycle, at most the total frequency of any set of blocks that all paths to it cross. */
  readonly cheapestCut: Float64Array;
  /** By block id, the last block in the order that may share a cycle with it. */
  readonly cycleEnd: Int32Array;
}

/** Allows for the rounding of frequencies that are meant to add up. */
export const ROUNDING = 1e-9;

export function totalFrequency(blocks: readonly BasicBlock[]): number {
  return sumOf(blocks, ({ frequency }) => frequency);
}

export function findConstantOrigins(input: AllocationInput): ConstantOrigins {
  const { blocks, values } = input;
  const { immediate } = dominatorsOf(flatten(input));
  const outside = new Int32Array(blocks.length);
  const cycleEnd = new Int32Array(blocks.length);
  const blockOf = new Int32Array(values.length).fill(-1);
  let reach = -1;
  for (const { id, predecessors, instructions } of blocks) {
    for (const from of predecessors) if (from.id >= id) reach = Math.max(reach, from.id);
    cycleEnd[id] = Math.max(id, reach);
    outside[id] = reach < id ? id : outside[immediate[id]?.id ?? 0];
    for (const { defs } of instructions)
      for (const { value } of defs) if (values[value].constant) blockOf[value] = outside[id];
  }
  return { blockOf, cycleEnd, cheapestCut: cheapestCuts(blocks) };
}

/** Any flow from the entry is at most the cheapest cut. Counted frequencies are such a flow, and so is any one path. */
function cheapestCuts(blocks: readonly BasicBlock[]): Float64Array {
  const isFlow = blocks.every(({ frequency, predecessors, successors }) => {
    if (successors.length > 1 && totalFrequency(successors) > frequency * (1 + ROUNDING)) return false;
    return predecessors.length === 0 || frequency <= totalFrequency(predecessors) * (1 + ROUNDING);
  });
  const cuts = new Float64Array(blocks.length);
  for (const { id, frequency, predecessors } of blocks) {
    const widestPath = predecessors.reduce((widest, from) => Math.max(widest, cuts[from.id]), 0);
    cuts[id] = isFlow || id === 0 ? frequency : Math.min(frequency, widestPath);
  }
  return cuts;
}
