/**
 * The slots of a frame as a persistent array: a tree in which a write copies only the path to its leaf (Driscoll and
 * others, "Making Data Structures Persistent", 1989). Successive frame states share all the subtrees that did not
 * change, so a state costs the logarithm of the frame's size, and a pass can skip a subtree that it has seen.
 */

import { EMPTY_LIST } from "../support/lists.ts";

const FANOUT = 8;

/** How many slots lie under each child of a tree with this many; 1 in a leaf. */
export function spanOf(length: number): number {
  let span = 1;
  while (span * FANOUT < length) span *= FANOUT;
  return span;
}

export class SlotTree<Value> {
  private constructor(
    readonly span: number,
    readonly length: number,
    readonly liveCount: number,
    /** A leaf's slots, where a dead one is undefined. Passes may put an equal value in a value's place. */
    readonly values: (Value | undefined)[],
    readonly children: readonly SlotTree<Value>[],
  ) {}

  /** It may keep the array. */
  static of<Value>(values: (Value | undefined)[]): SlotTree<Value> {
    if (values.length <= FANOUT) {
      let liveCount = 0;
      for (let slot = 0; slot < values.length; slot++) if (values[slot] !== undefined) liveCount++;
      return new SlotTree(1, values.length, liveCount, values, EMPTY_LIST);
    }
    const span = spanOf(values.length);
    const children: SlotTree<Value>[] = [];
    for (let start = 0; start < values.length; start += span) {
      children.push(SlotTree.of(values.slice(start, start + span)));
    }
    return SlotTree.above(children);
  }

  private static above<Value>(children: readonly SlotTree<Value>[]): SlotTree<Value> {
    let length = 0;
    let liveCount = 0;
    for (let i = 0; i < children.length; i++) {
      length += children[i].length;
      liveCount += children[i].liveCount;
    }
    return new SlotTree(children[0].length, length, liveCount, EMPTY_LIST as never[], children);
  }

  /** Of trees with the same live slots. `join` is called for each slot in which they differ. */
  static merge<Value>(trees: readonly SlotTree<Value>[], join: (values: Value[]) => Value): SlotTree<Value> {
    const first = trees[0];
    if (areSame(trees)) return first;
    if (first.span > 1) {
      const children = first.children.slice();
      for (let i = 0; i < children.length; i++) {
        const column = [children[i]];
        for (let tree = 1; tree < trees.length; tree++) column.push(trees[tree].children[i]);
        children[i] = SlotTree.merge(column, join);
      }
      return SlotTree.above(children);
    }
    const values = first.values.slice();
    for (let i = 0; i < values.length; i++) {
      let tree = 1;
      while (tree < trees.length && trees[tree].values[i] === values[i]) tree++;
      if (tree < trees.length) values[i] = join(trees.map((other) => other.values[i] as Value));
    }
    return SlotTree.of(values);
  }

  get(slot: number): Value | undefined {
    const { span } = this;
    return span === 1 ? this.values[slot] : this.children[(slot / span) | 0].get(slot % span);
  }

  with(slot: number, value: Value | undefined): SlotTree<Value> {
    const { span, length, liveCount } = this;
    if (span === 1) {
      const old = this.values[slot];
      if (old === value) return this;
      const values = this.values.slice();
      values[slot] = value;
      const added = old === undefined ? 1 : value === undefined ? -1 : 0;
      return new SlotTree(1, length, liveCount + added, values, this.children);
    }
    const index = (slot / span) | 0;
    const old = this.children[index];
    const child = old.with(slot % span, value);
    if (child === old) return this;
    const children = this.children.slice();
    children[index] = child;
    return new SlotTree(span, length, liveCount + child.liveCount - old.liveCount, this.values, children);
  }

  /** Converts the live values. The subtrees in `unchanged` are skipped, and those that stay the same join it. */
  map(convert: (value: Value) => Value, unchanged: Set<SlotTree<Value>>): SlotTree<Value> {
    if (unchanged.has(this)) return this;
    if (this.span === 1) {
      const values = this.values.map((value) => value && convert(value));
      if (values.some((value, slot) => value !== this.values[slot])) return SlotTree.of(values);
    } else {
      const children = this.children.map((child) => child.map(convert, unchanged));
      if (children.some((child, index) => child !== this.children[index])) return SlotTree.above(children);
    }
    unchanged.add(this);
    return this;
  }

  toArray(): (Value | undefined)[] {
    return this.span === 1 ? this.values : this.children.flatMap((child) => child.toArray());
  }
}

export function areSame<Item>(items: readonly Item[]): boolean {
  for (let i = 1; i < items.length; i++) if (items[i] !== items[0]) return false;
  return true;
}
