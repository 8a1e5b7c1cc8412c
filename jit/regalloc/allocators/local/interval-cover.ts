/**
 * The cheapest intervals that cover each row of a line often enough. Subtracting each row's constraint from the next
 * leaves a minimum-cost flow: an interval is an arc from its first row to the one after its last, and slack flows
 * backward for nothing. It is solved by successive shortest paths, with potentials.
 */

import type { Budget } from "../../../support/budget.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";

/** Covers the rows from `first` up to `end`. */
export interface PricedInterval {
  readonly first: number;
  readonly end: number;
  /** Not negative. `Infinity` forbids it. */
  readonly price: number;
}

interface Arc {
  readonly to: number;
  readonly price: number;
  capacity: number;
}

/** By interval, whether it is taken; undefined if the demands cannot be met. */
export function cheapestCover(
  demands: readonly number[],
  intervals: readonly PricedInterval[],
  budget: Budget,
): boolean[] | undefined {
  const nodes = demands.length + 1;
  budget.charge(nodes + intervals.length);
  // `arc ^ 1` is the way back.
  const arcs: Arc[] = [];
  const arcsOut = Array.from({ length: nodes }, (): number[] => []);
  const connect = (from: number, to: number, price: number, capacity: number): void => {
    arcsOut[from].push(arcs.push({ to, price, capacity }) - 1);
    arcsOut[to].push(arcs.push({ to: from, price: -price, capacity: 0 }) - 1);
  };
  for (const { first, end, price } of intervals) connect(first, end, price, price < Infinity ? 1 : 0);
  for (let row = 0; row < demands.length; row++) connect(row + 1, row, 0, Infinity);
  const supply = arcsOut.map((_, node) => (demands[node] ?? 0) - (demands[node - 1] ?? 0));
  const potential = new Float64Array(nodes);
  const cameBy = new Int32Array(nodes);

  /** The nearest node that lacks flow, or -1. */
  const search = (source: number): number => {
    const distance = new Map([[source, 0]]);
    const settled = new Map<number, number>();
    const queue = new PriorityQueue<number>();
    for (queue.push(source, 0); queue.size > 0; ) {
      const reached = queue.leastPriority;
      const node = queue.pop();
      if (settled.has(node)) continue;
      settled.set(node, reached);
      if (supply[node] < 0) {
        for (const [each, length] of settled) potential[each] += length - reached;
        return node;
      }
      budget.charge(arcsOut[node].length);
      for (const arc of arcsOut[node]) {
        const { to, price, capacity } = arcs[arc];
        if (capacity === 0 || settled.has(to)) continue;
        const length = reached + price + potential[node] - potential[to];
        if (length >= (distance.get(to) ?? Infinity)) continue;
        distance.set(to, length);
        cameBy[to] = arc;
        queue.push(to, length);
      }
    }
    return -1;
  };

  for (let source = 0; source < nodes; source++) {
    for (; supply[source] > 0; supply[source]--) {
      const sink = search(source);
      if (sink < 0) return undefined;
      supply[sink]++;
      for (let node = sink; node !== source; node = arcs[cameBy[node] ^ 1].to) {
        arcs[cameBy[node]].capacity--;
        arcs[cameBy[node] ^ 1].capacity++;
      }
    }
  }
  return intervals.map((_, index) => arcs[2 * index + 1].capacity === 1);
}
