/** The ways to compile a method, from the cheapest. docs/budget.md says how they were chosen. */

import { treeScan } from "../regalloc/allocators/tree-scan/tree-scan.ts";
import type { Allocator, AllocatorOptions } from "../regalloc/contract.ts";

export interface AllocatorChoice {
  readonly allocator: Allocator;
  readonly options?: AllocatorOptions;
  /** A user's allocator is always checked before its code runs. */
  readonly isUsers?: boolean;
}

export interface Rung extends AllocatorChoice {
  readonly name: string;
  /** Its index on the ladder. It runs the passes of the pipeline up to this level. */
  readonly level: number;
  readonly inlines: boolean;
  /** The first guess at its work units for one bytecode instruction. */
  readonly unitsPerInstruction: number;
}

export const ladder: readonly Rung[] = [
  { name: "quick", level: 0, inlines: false, allocator: treeScan, unitsPerInstruction: 30 },
  { name: "basic", level: 1, inlines: false, allocator: treeScan, unitsPerInstruction: 40 },
  { name: "full", level: 2, inlines: true, allocator: treeScan, unitsPerInstruction: 55 },
];

export const TOP_LEVEL = ladder.length - 1;

/** The same sets of passes, each with this allocator. */
export function ladderWith({ allocator, options, isUsers }: AllocatorChoice): readonly Rung[] {
  return ladder.map((rung) => ({ ...rung, allocator, options, isUsers }));
}
