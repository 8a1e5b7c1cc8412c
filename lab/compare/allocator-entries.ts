/** The allocators of a comparison, and what its rows call them. */

import { parseAllocatorSpec } from "../../jit/regalloc/allocators/allocator-spec.ts";
import type { Allocator } from "../../jit/regalloc/contract.ts";
import { allocators } from "../../jit/regalloc/registry.ts";
import { type LoadedAllocator, loadAllocator } from "../../runtime/node/load-allocator.ts";
import { UniqueNames } from "../unique-names.ts";

/** One of each family that is fast enough for a first look. */
const QUICK = ["spill-all", "linear-scan", "tree-scan", "iterated", "greedy"];

export interface AllocatorEntry extends LoadedAllocator {
  readonly label: string;
}

function expand(spec: string | Allocator): (string | Allocator)[] {
  if (spec === "all") return allocators.map(({ name }) => name);
  return spec === "quick" || spec === "auto" ? QUICK : [spec];
}

/** Spells out `all` and `quick`, and drops repeats. */
export function expandAllocators(specs: readonly (string | Allocator)[]): (string | Allocator)[] {
  return [...new Set(specs.flatMap(expand))];
}

/** A comparison has no stored hints, and without any `split` is only the baseline of its paper. */
function withHints(spec: string): string {
  const { name, options } = parseAllocatorSpec(spec);
  return name === "split" && !("hints" in options) ? `${spec}:hints=fresh` : spec;
}

export async function loadAllocatorEntries(specs: readonly (string | Allocator)[]): Promise<AllocatorEntry[]> {
  const entries: AllocatorEntry[] = [];
  const labels = new UniqueNames();
  for (const spec of expandAllocators(specs)) {
    const isName = typeof spec === "string";
    const loaded = await loadAllocator(isName ? withHints(spec) : spec);
    const settings = isName ? spec.slice(parseAllocatorSpec(spec).name.length) : "";
    entries.push({ ...loaded, label: labels.claim(loaded.allocator.name + settings) });
  }
  return entries;
}
