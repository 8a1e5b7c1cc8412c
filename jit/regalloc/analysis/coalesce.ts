/** Aggressive coalescing by union-find: the most frequent moves first, each unless the two sets interfere. */

import type { Budget } from "../../support/budget.ts";
import { UnionFind } from "../../support/union-find.ts";
import type { ValueId } from "../contract.ts";
import type { InterferenceGraph } from "./interference.ts";

/** Gives sets whose members may all have one register. */
export function coalesce(graph: InterferenceGraph, budget: Budget, affinities = graph.affinities): UnionFind {
  const count = graph.forbidden.length;
  const { start, items } = graph.adjacency;
  const sets = new UnionFind(count);
  /** The members of each set form a ring. */
  const next = Int32Array.from({ length: count }, (_, value) => value);
  /** By representative, the members and their edges, which is the cost of testing the set. */
  const weight = Int32Array.from({ length: count }, (_, value) => 1 + graph.degree(value));
  const refused = new Set<number>();

  const interfere = (small: ValueId, large: ValueId): boolean => {
    budget.charge(weight[small]);
    let member = small;
    do {
      for (let i = start[member]; i < start[member + 1]; i++) if (sets.find(items[i]) === large) return true;
      member = next[member];
    } while (member !== small);
    return false;
  };

  for (const { source, target } of affinities.toSorted((a, b) => b.frequency - a.frequency)) {
    const [a, b] = [sets.find(source), sets.find(target)];
    const [small, large] = weight[a] < weight[b] ? [a, b] : [b, a];
    if (small === large || refused.has(small * count + large)) continue;
    if (interfere(small, large)) {
      refused.add(small * count + large);
      continue;
    }
    sets.union(large, small);
    weight[large] += weight[small];
    [next[small], next[large]] = [next[large], next[small]];
  }
  return sets;
}
