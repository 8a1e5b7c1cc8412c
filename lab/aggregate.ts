/** Groups, sums and averages. The pages use them too, so they need no host. */

/** Groups stand in the order of their first items. */
export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(item);
  }
  return [...groups.values()];
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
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
