/** Sums, extremes and groups of lists, and the maps that collect them. */

export function sumOf<T>(items: Iterable<T>, amountOf: (item: T) => number): number {
  let sum = 0;
  for (const item of items) sum += amountOf(item);
  return sum;
}

/** The first item with the least key; undefined if no key is below `limit`. */
export function minBy<T>(items: Iterable<T>, keyOf: (item: T) => number, limit = Infinity): T | undefined {
  let best: T | undefined;
  let least = limit;
  for (const item of items) {
    const key = keyOf(item);
    if (key >= least) continue;
    best = item;
    least = key;
  }
  return best;
}

export function addTo<K>(sums: Map<K, number>, key: K, amount: number): void {
  sums.set(key, (sums.get(key) ?? 0) + amount);
}

export function appendTo<K, T>(lists: Map<K, T[]>, key: K, item: T): void {
  if (lists.get(key)?.push(item) === undefined) lists.set(key, [item]);
}

/** `Map.groupBy`, which Node.js 20 lacks. */
export function groupBy<K, T>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) appendTo(groups, keyOf(item), item);
  return groups;
}
