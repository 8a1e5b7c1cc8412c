import { expect, test } from "vitest";
import { briggs } from "../../../../jit/regalloc/allocators/briggs/briggs.ts";
import { callahanKoblenz } from "../../../../jit/regalloc/allocators/callahan-koblenz/callahan-koblenz.ts";
import { buildTileTree } from "../../../../jit/regalloc/allocators/callahan-koblenz/tiles.ts";
import { findLiveRanges } from "../../../../jit/regalloc/allocators/coloring-family/live-ranges.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { addLoop, valueAcrossLoop } from "./coloring-programs.ts";
import { contextOf } from "./example.ts";

test("a value that only passes through a loop is stored before it and loaded after it", () => {
  const [input, machine] = [valueAcrossLoop(), tinyMachine(1)];
  expect(allocateChecked(callahanKoblenz, input, machine)).toMatchObject({ spills: 1, reloads: 1 });
  expect(allocateChecked(briggs, input, machine).reloads).toBeGreaterThanOrEqual(10);
  expect(allocateChecked(callahanKoblenz, input, machine, { tiles: "one" }).reloads).toBeGreaterThanOrEqual(10);
});

/** A loop of 100 trips that reads `x`, and on one of them makes a call that destroys both registers. */
function rareCallInLoop() {
  const b = new InputBuilder();
  const x = b.value();
  const [header, cold, hot, latch, back, exit] = [100, 1, 99, 100, 99, 1].map((frequency) => b.block(frequency));
  b.entry.add("define", { defs: [x] }).jump(header);
  header.add("use", { uses: [x] }).end("branch", [cold, hot]);
  cold.add("call", { clobbers: [0b11] }).jump(latch);
  hot.jump(latch);
  latch.end("branch", [back, exit]);
  back.jump(header);
  return { input: b.finish(), x };
}

test("a cold arm is a tile within its loop's, and counts how often a value crosses into and out of it", () => {
  const { input, x } = rareCallInLoop();
  const ranges = findLiveRanges(contextOf(input, tinyMachine(2)), "phis");
  const describe = ({ parent, blocks, crossings }) => [parent?.id, blocks.length, crossings.get(x)];
  expect(buildTileTree(ranges, "all").tiles.map(describe)).toEqual([
    [undefined, 2, undefined],
    [0, 4, 1],
    [1, 1, 2],
  ]);
});

test("a call in a cold arm takes the register only there", () => {
  const { input } = rareCallInLoop();
  expect(allocateChecked(callahanKoblenz, input, tinyMachine(2))).toMatchObject({ spills: 1, reloads: 1 });
  expect(allocateChecked(callahanKoblenz, input, tinyMachine(2), { tiles: "loops" }).reloads).toBe(100);
});

test("preferences remove copies, and keep globals in one register across tiles", () => {
  const b = new InputBuilder();
  const [x, y, z, copy] = Array.from({ length: 4 }, () => b.value());
  b.entry.add("define", { defs: [x, y, z] });
  const between = addLoop(b, b.entry, 10, (body) => body.add("use", { uses: [z, y] }));
  between.add("copy", { defs: [copy], uses: [y], copy: true });
  addLoop(b, between, 10, (body) => body.add("use", { uses: [copy, x] })).add("use", { uses: [z] });
  expect(allocateChecked(callahanKoblenz, b.finish(), tinyMachine(4)).cost).toBe(0);
});
