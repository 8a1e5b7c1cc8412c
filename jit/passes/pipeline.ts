/**
 * The optimization passes, in order. Each may be left out, takes and leaves a valid graph, and returns at once from a
 * graph that has nothing for it.
 */

import type { Graph } from "../ir/graph.ts";
import type { Budget } from "../support/budget.ts";
import { carryStores } from "./carry-stores.ts";
import { removeDeadCode } from "./dead-code.ts";
import { removeAllocations } from "./escape.ts";
import { hoistInvariants } from "./hoist.ts";
import { useIntegers } from "./integers.ts";
import { mergeBlocks } from "./merge-blocks.ts";
import { mergeNumberChecks } from "./merge-checks.ts";
import { promoteGlobals } from "./promote-globals.ts";
import { removeProvenChecks } from "./ranges.ts";
import { simplify } from "./simplify.ts";
import { unboxPhis } from "./unbox.ts";

export interface Pass {
  readonly name: string;
  readonly run: (graph: Graph, budget: Budget) => void;
  /** The lowest optimization level that runs it. */
  readonly level: number;
  /** Its exits may stand for several checks, or for none that failed. It is left out where exits must be exact. */
  readonly mergesExits?: true;
}

export const pipeline = [
  { name: "merge-blocks", run: mergeBlocks, level: 0 },
  { name: "escape", run: removeAllocations, level: 2 },
  { name: "promote-globals", run: promoteGlobals, level: 1 },
  { name: "unbox", run: unboxPhis, level: 1 },
  { name: "simplify", run: simplify, level: 0 },
  { name: "integers", run: useIntegers, level: 1 },
  { name: "hoist", run: hoistInvariants, level: 1 },
  { name: "simplify", run: simplify, level: 1 },
  { name: "carry-stores", run: carryStores, level: 2 },
  { name: "simplify", run: simplify, level: 2 },
  // It cuts the ties between accesses and their checks, so nothing that moves code may follow it.
  { name: "ranges", run: removeProvenChecks, level: 1 },
  { name: "dead-code", run: removeDeadCode, level: 0 },
  // It leaves values unchecked for a while, so no other pass may follow it.
  { name: "merge-checks", run: mergeNumberChecks, level: 1, mergesExits: true },
] as const satisfies readonly Pass[];

/** Inlining is part of lifting, but is switched off like a pass. */
export type OptimizationName = (typeof pipeline)[number]["name"] | "inline";

export const optimizationNames: readonly OptimizationName[] = ["inline", ...new Set(pipeline.map(({ name }) => name))];
