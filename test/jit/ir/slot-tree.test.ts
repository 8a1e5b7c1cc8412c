import { expect, test } from "vitest";
import { SlotTree } from "../../../jit/ir/slot-tree.ts";
import { seededRandom } from "../../../vm/random.ts";

const numbers = (length) => Array.from({ length }, (_, slot) => slot + 1);

test.each([1, 8, 9, 64, 65, 130])("%i slots behave like an array, and old versions stay as they were", (length) => {
  const random = seededRandom(length);
  const versions = [{ tree: SlotTree.of(numbers(length)), array: numbers(length) }];
  for (let step = 0; step < 60; step++) {
    const { tree, array } = versions.at(-1);
    const [slot, value] = [Math.floor(random() * length), random() < 0.4 ? undefined : -step - 1];
    versions.push({ tree: tree.with(slot, value), array: array.with(slot, value) });
  }
  for (const { tree, array } of versions) {
    expect([tree.toArray(), array.map((_, slot) => tree.get(slot))]).toEqual([array, array]);
    expect(tree.liveCount).toBe(array.filter(Boolean).length);
  }
});

test("a merge joins only the slots that differ, and shares the other subtrees", () => {
  const base = SlotTree.of(numbers(200));
  const merged = SlotTree.merge([base.with(3, -1), base.with(150, -2)], (values) => values.join());
  expect(merged.toArray()).toEqual(numbers(200).with(3, "-1,4").with(150, "151,-2"));
  expect(merged.children.map((child, index) => child === base.children[index])).toEqual([false, true, false, true]);
});
