import { UnionFind } from "../../support/union-find.ts";
import type { Affinity } from "./affinities.ts";

/** Joins all values that affinities connect. Members of a web may interfere, unlike those of a set from `coalesce`. */
export function computeWebs(valueCount: number, affinities: readonly Affinity[]): UnionFind {
  const webs = new UnionFind(valueCount);
  for (const { source, target } of affinities) webs.union(source, target);
  return webs;
}
