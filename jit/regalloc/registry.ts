/** The built-in allocators. */

import { spillAll } from "./baseline/spill-all.ts";
import type { Allocator } from "./contract.ts";
import { linearScan } from "./linear-scan/linear-scan.ts";
import { OptionError } from "./option-error.ts";
import { treeScan } from "./tree-scan/tree-scan.ts";

export const allocators: readonly Allocator[] = [
  // One row each, from the simplest.
  spillAll,
  linearScan,
  treeScan,
];

export function allocatorNamed(name: string): Allocator {
  const allocator = allocators.find((candidate) => candidate.name === name);
  if (allocator !== undefined) return allocator;
  throw new OptionError(`there is no allocator "${name}"`, { given: name, known: allocators.map((it) => it.name) });
}
