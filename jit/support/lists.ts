/**
 * Lists of objects that all have one hidden class in V8. An empty literal has another, and so has the result of `map`
 * once its caller is optimized; each new class throws away the optimized code of everything that reads the list.
 */

/** Never to be changed. */
export const EMPTY_LIST: readonly never[] = [{} as never].slice(1);

/**
 * The list with one more item; the old list must not be used again. Most lists of a function hold one or two items,
 * and `push` would reserve room for seventeen.
 */
export function appended<Item>(list: readonly Item[], item: Item): Item[] {
  if (list.length === 0) return [item];
  if (list.length === 1) return [list[0], item];
  (list as Item[]).push(item);
  return list as Item[];
}
