import { type Location, NOWHERE } from "../../machine/location.ts";
import { IntListsBuilder, lowerBound } from "../../support/int-list.ts";

/** Collects, in any order, the live segments over which each key, such as a value, has a register. */
export class SegmentTable {
  private readonly entries: { key: number; from: number; to: number; register: Location }[] = [];

  constructor(private readonly keyCount: number) {}

  /** The segments of one key must not overlap. */
  add(key: number, from: number, to: number, register: Location): void {
    this.entries.push({ key, from, to, register });
  }

  /** The function gives `NOWHERE` outside the key's segments. */
  finish(): (key: number, position: number) => Location {
    const entries = this.entries.sort((a, b) => a.from - b.from);
    const ends = new IntListsBuilder(this.keyCount, entries.length);
    const indices = new IntListsBuilder(this.keyCount, entries.length);
    entries.forEach(({ key, to }, index) => {
      ends.add(key, to);
      indices.add(key, index);
    });
    const { start, items } = ends.finish();
    const order = indices.finish().items;
    return (key, position) => {
      const at = lowerBound(items, position + 1, start[key], start[key + 1]);
      return at < start[key + 1] && entries[order[at]].from <= position ? entries[order[at]].register : NOWHERE;
    };
  }
}
