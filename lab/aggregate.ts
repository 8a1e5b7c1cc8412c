/** Groups, sums and averages. The pages use them too, so they need no host. */

import * as collections from "../jit/support/collections.ts";

/** Keys are compared by their contents, so a key may be a list. Groups stand in the order of their first items. */
export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  return [...collections.groupBy(items, (item) => JSON.stringify(keyOf(item))).values()];
}

export function sum(values: readonly number[]): number {
  return collections.sumOf(values, (value) => value);
}

/** For each field, its sum over the items, which can be weighted. A field that an older file lacks counts as 0. */
export function sums<Name extends string>(
  names: readonly Name[],
  items: readonly Readonly<Record<Name, number>>[],
  weightAt = (_index: number): number => 1,
): Record<Name, number> {
  const entries = names.map((name) => [name, sum(items.map((item, index) => (item[name] ?? 0) * weightAt(index)))]);
  return Object.fromEntries(entries);
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(sum(values.map(Math.log)) / values.length);
}
