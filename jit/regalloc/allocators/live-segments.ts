/** Live ranges as ascending lists of segments, and coalescing by joining those that do not overlap. */

import { UnionFind } from "../../support/union-find.ts";
import type { Affinity } from "../analysis/affinities.ts";
import { buildIntervals } from "../analysis/build-intervals.ts";
import type { ValueId } from "../contract.ts";
import type { AllocationContext } from "./allocation-context.ts";

/** A part of a value's live range without holes. It is half open. */
export interface LiveSegment {
  readonly value: ValueId;
  readonly from: number;
  readonly to: number;
}

/** By value, the segments of its interval. An unused phi has none. */
export function buildSegments({ input, liveness, budget }: AllocationContext): LiveSegment[][] {
  const segments = input.values.map((): LiveSegment[] => []);
  for (const interval of buildIntervals(liveness, budget)) {
    const { value } = interval;
    segments[value] = interval.ranges().map(([from, to]) => ({ value, from, to }));
  }
  return segments;
}

/** The index of the first segment that ends after the position. */
export function segmentAfter(segments: readonly LiveSegment[], position: number): number {
  let low = 0;
  for (let high = segments.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (segments[middle].to <= position) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Whether the two share a position from `position` on. */
export function overlap(a: readonly LiveSegment[], b: readonly LiveSegment[], position = 0): boolean {
  for (let i = segmentAfter(a, position); i < a.length; ) {
    const other: LiveSegment | undefined = b[segmentAfter(b, a[i].from)];
    if (other === undefined) return false;
    if (other.from < a[i].to) return true;
    i = segmentAfter(a, other.from);
  }
  return false;
}

/**
 * Joins the two sides of each move in turn, unless they overlap. `segments` is by value. Afterwards the representative
 * of each set has all its segments, and the other members have none.
 */
export function joinSegments(
  segments: LiveSegment[][],
  moves: readonly Affinity[],
  context: AllocationContext,
): UnionFind {
  const { budget, classOf } = context;
  const sets = new UnionFind(segments.length);
  for (const { source, target } of moves) {
    const [a, b] = [sets.find(source), sets.find(target)];
    if (a === b || classOf(a) !== classOf(b)) continue;
    const [small, large] = segments[a].length < segments[b].length ? [a, b] : [b, a];
    budget.charge(1 + segments[small].length);
    if (overlap(segments[small], segments[large])) continue;
    budget.charge(mergeInto(segments[large], segments[small]));
    segments[small] = [];
    sets.union(large, small);
  }
  return sets;
}

/** Merges from the back, so that what precedes all of `added` is not touched. Gives the number of steps. */
function mergeInto(segments: LiveSegment[], added: readonly LiveSegment[]): number {
  let old = segments.length - 1;
  for (const segment of added) segments.push(segment);
  let at = segments.length - 1;
  for (let next = added.length - 1; next >= 0; at--) {
    segments[at] = old >= 0 && segments[old].from > added[next].from ? segments[old--] : added[next--];
  }
  return segments.length - at;
}
