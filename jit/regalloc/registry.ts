/** The built-in allocators. */

import { OptionError } from "../support/option-error.ts";
import { backtrackingScan } from "./allocators/backtracking-scan/backtracking-scan.ts";
import { binpacking } from "./allocators/binpacking/binpacking.ts";
import { briggs } from "./allocators/briggs/briggs.ts";
import { callahanKoblenz } from "./allocators/callahan-koblenz/callahan-koblenz.ts";
import { chaitin } from "./allocators/chaitin/chaitin.ts";
import { expectedDistance } from "./allocators/expected-distance/expected-distance.ts";
import { extendedScan } from "./allocators/extended-scan/extended-scan.ts";
import { futureActive } from "./allocators/future-active/future-active.ts";
import { greedy } from "./allocators/greedy/greedy.ts";
import { greedySo } from "./allocators/greedy-so/greedy-so.ts";
import { iterated } from "./allocators/iterated/iterated.ts";
import { linearScan } from "./allocators/linear-scan/linear-scan.ts";
import { local } from "./allocators/local/local.ts";
import { loopSearch } from "./allocators/loop-search/loop-search.ts";
import { optimalColoring } from "./allocators/optimal-coloring/optimal-coloring.ts";
import { pbqp } from "./allocators/pbqp/pbqp.ts";
import { poletto } from "./allocators/poletto/poletto.ts";
import { priority } from "./allocators/priority/priority.ts";
import { spillAll } from "./allocators/spill-all/spill-all.ts";
import { split } from "./allocators/split/split.ts";
import { ssaColoring } from "./allocators/ssa-coloring/ssa-coloring.ts";
import { treeDecomposition } from "./allocators/tree-decomposition/tree-decomposition.ts";
import { treeScan } from "./allocators/tree-scan/tree-scan.ts";
import { usageCount } from "./allocators/usage-count/usage-count.ts";
import { builtInAllocators } from "./built-in.ts";
import type { Allocator } from "./contract.ts";

export const allocators: readonly Allocator[] = [
  // One row each, from the simplest.
  spillAll,
  usageCount,
  local,
  poletto,
  binpacking,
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
  pbqp,
  optimalColoring,
  treeDecomposition,
  greedy,
  greedySo,
  loopSearch,
];

for (const allocator of allocators) builtInAllocators.add(allocator);

/** The built-in allocator of that name. An unknown name is an `OptionError`. */
export function allocatorNamed(name: string): Allocator {
  const allocator = allocators.find((candidate) => candidate.name === name);
  if (allocator !== undefined) return allocator;
  const known = allocators.map((it) => it.name);
  throw new OptionError(`there is no allocator "${name}"; \`spillway allocators\` lists them`, { given: name, known });
}
