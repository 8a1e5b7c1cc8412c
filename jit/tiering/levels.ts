/** The optimization levels, from the cheapest. docs/budget.md says how they were chosen. */

import { treeScan } from "../regalloc/allocators/tree-scan/tree-scan.ts";
import type { Allocator, AllocatorOptions } from "../regalloc/contract.ts";
import type { LevelName } from "./level-names.ts";

export interface AllocatorChoice {
  readonly allocator: Allocator;
  readonly options?: AllocatorOptions;
  /** A user's allocator is always checked before its code runs. */
  readonly isUsers?: boolean;
}

export type AllocatorsByLevel = Readonly<Partial<Record<LevelName, AllocatorChoice>>>;

export interface Level extends AllocatorChoice {
  readonly name: LevelName;
  /** It runs the passes of the pipeline up to this level. */
  readonly index: number;
  readonly inlines: boolean;
  /** The first estimate of its work units for one bytecode instruction. */
  readonly unitsPerInstruction: number;
}

export const levels: readonly Level[] = [
  { name: "quick", index: 0, inlines: false, allocator: treeScan, unitsPerInstruction: 30 },
  { name: "basic", index: 1, inlines: false, allocator: treeScan, unitsPerInstruction: 40 },
  { name: "full", index: 2, inlines: true, allocator: treeScan, unitsPerInstruction: 55 },
];

export const TOP_LEVEL = levels.length - 1;

/** The same sets of passes, with the allocators that the user has named. */
export function levelsWith(named: AllocatorsByLevel): readonly Level[] {
  return levels.map((level) => (named[level.name] === undefined ? level : { ...level, ...named[level.name] }));
}
