/** The built-in allocators. */

import { spillAll } from "./baseline/spill-all.ts";
import { briggs } from "./coloring/briggs.ts";
import { callahanKoblenz } from "./coloring/callahan-koblenz/callahan-koblenz.ts";
import { chaitin } from "./coloring/chaitin.ts";
import { iterated } from "./coloring/iterated.ts";
import { priority } from "./coloring/priority/priority.ts";
import { ssaColoring } from "./coloring/ssa/ssa-coloring.ts";
import type { Allocator } from "./contract.ts";
import { greedy } from "./greedy/greedy.ts";
import { greedySo } from "./greedy/hybrid/greedy-so.ts";
import { linearScan } from "./linear-scan/linear-scan.ts";
import { local } from "./local/local.ts";
import { loopSearch } from "./loop-search/loop-search.ts";
import { OptionError } from "./option-error.ts";
import { backtrackingScan } from "./scan/backtracking-scan/backtracking-scan.ts";
import { expectedDistance } from "./scan/expected-distance/expected-distance.ts";
import { extendedScan } from "./scan/extended-scan/extended-scan.ts";
import { futureActive } from "./scan/future-active/future-active.ts";
import { poletto } from "./scan/poletto/poletto.ts";
import { usageCount } from "./scan/usage-count.ts";
import { optimalColoring } from "./search/optimal-coloring/optimal-coloring.ts";
import { split } from "./search/split/split.ts";
import { treeDecomposition } from "./search/tree-decomposition/tree-decomposition.ts";
import { treeScan } from "./tree-scan/tree-scan.ts";

export const allocators: readonly Allocator[] = [
  // One row each, from the simplest.
  spillAll,
  usageCount,
  local,
  poletto,
  backtrackingScan,
  extendedScan,
  futureActive,
  linearScan,
  expectedDistance,
  treeScan,
  chaitin,
  briggs,
  iterated,
  priority,
  callahanKoblenz,
  ssaColoring,
  split,
  optimalColoring,
  treeDecomposition,
  greedy,
  greedySo,
  loopSearch,
];

export function allocatorNamed(name: string): Allocator {
  const allocator = allocators.find((candidate) => candidate.name === name);
  if (allocator !== undefined) return allocator;
  const known = allocators.map((it) => it.name);
  throw new OptionError(`there is no allocator "${name}"; \`spillway allocators\` lists them`, { given: name, known });
}
