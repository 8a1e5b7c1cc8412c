import { expect, test } from "vitest";
import { findLiveRanges } from "../../../../jit/regalloc/allocators/coloring-family/live-ranges.ts";
import { PriorityColoring, priority } from "../../../../jit/regalloc/allocators/priority/priority.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { addLoop } from "./coloring-programs.ts";
import { contextOf } from "./example.ts";

function assign(input, splits) {
  const where = new PriorityColoring(findLiveRanges(contextOf(input, tinyMachine(1), { split: splits }), "all")).run();
  /** Where the value is at each instruction that reads it. */
  return (value) =>
    input.instructions.filter(({ uses }) => uses.some((use) => use.value === value)).map(({ id }) => where(value, id));
}

/** `long` is read 60 times, and is live through many blocks. `short` is read 40 times within them. */
function longAndShort() {
  const b = new InputBuilder();
  const [long, short] = [b.value(), b.value()];
  b.entry.add("define", { defs: [long] });
  let block = b.entry;
  for (let i = 0; i < 4; i++) block = addLoop(b, block, 2, () => {});
  block.add("define", { defs: [short] });
  block = addLoop(b, block, 40, (body) => body.add("use", { uses: [short] }));
  addLoop(b, block, 60, (body) => body.add("use", { uses: [long] }));
  return { input: b.finish(), long, short };
}

test("the register goes to the most savings for each live unit, not to the most savings", () => {
  const { input, long, short } = longAndShort();
  const placesOf = assign(input, false);
  expect([placesOf(short), placesOf(long)]).toEqual([[0], [SPILLED]]);
});

test("a range that has lost its last color is split, and has the register where it is free", () => {
  const { input, long, short } = longAndShort();
  const placesOf = assign(input, true);
  expect([placesOf(short), placesOf(long)]).toEqual([[0], [0]]);
  expect(allocateChecked(priority, input, tinyMachine(1))).toMatchObject({ spills: 1, reloads: 1 });
  expect(allocateChecked(priority, input, tinyMachine(1), { split: false })).toMatchObject({ spills: 1, reloads: 60 });
});

test("a range is split around a call that destroys every register", () => {
  const b = new InputBuilder();
  const x = b.value();
  const use = (body) => body.add("use", { uses: [x] });
  b.entry.add("define", { defs: [x] });
  const between = addLoop(b, b.entry, 10, use).add("call", { clobbers: [1] });
  addLoop(b, between, 10, use);
  expect(allocateChecked(priority, b.finish(), tinyMachine(1))).toMatchObject({ spills: 1, reloads: 1 });
});

test.each([
  [1.5, SPILLED],
  [2.5, 0],
])("a part that takes two loads and saves %d is placed in %d", (frequency, place) => {
  const b = new InputBuilder();
  const x = b.value();
  const [left, right, join] = [b.block(1), b.block(1), b.block(frequency)];
  b.entry.add("define", { defs: [x] }).end("branch", [left, right]);
  for (const arm of [left, right]) arm.add("call", { clobbers: [1] }).jump(join);
  join.add("use", { uses: [x] });
  expect(assign(b.finish(), true)(x)).toEqual([place]);
});
