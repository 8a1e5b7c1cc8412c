import { expect, test } from "vitest";
import { greedy } from "../../../../jit/regalloc/allocators/greedy/greedy.ts";
import { RangeAllocator } from "../../../../jit/regalloc/allocators/greedy/range-allocator.ts";
import { Ranges } from "../../../../jit/regalloc/allocators/greedy/ranges.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, contextOf, example } from "./example.ts";

function eventsOf(input, machine) {
  const events = [];
  const log = (what) => (range) => events.push(`${what} v${range.variable.id}`);
  const observer = { created() {}, assigned: log("assign"), evicted: log("evict"), split: log("split") };
  const allocator = new RangeAllocator(new Ranges(contextOf(input, machine)), "region", observer);
  while (allocator.step());
  return events;
}

/** Adds a loop of 100 turns after the block, and gives the block after it. */
function addLoop(b, before, fill) {
  const [loop, after] = [b.block(100), b.block(1)];
  before.jump(loop);
  fill(loop);
  loop.end("branch", [loop, after]);
  return after;
}

test("the longest range goes first, a heavier one evicts it, and it is split last", () => {
  const b = new InputBuilder();
  const [long, hot] = [b.value(), b.value()];
  b.entry.add("make", { defs: [long] }).add("make", { defs: [hot] });
  addLoop(b, b.entry, (loop) => loop.add("use", { uses: [hot] }))
    .add("wait")
    .add("use", { uses: [long] });
  expect(eventsOf(b.finish(), tinyMachine(1)).slice(0, 4)).toEqual(["assign v0", "evict v0", "assign v1", "split v0"]);
});

test("a region split keeps an evicted value in the register for its own loop", () => {
  const b = new InputBuilder();
  const [x, y] = [b.value(), b.value()];
  b.entry.add("make", { defs: [x] });
  const between = addLoop(b, b.entry, (loop) => loop.add("wait").add("use", { uses: [x] }));
  between.add("make", { defs: [y] });
  addLoop(b, between, (loop) => loop.add("wait").add("use", { uses: [y] })).add("use", { uses: [x] });
  const input = b.finish();
  expect(allocateChecked(greedy, input, tinyMachine(1))).toMatchObject({ spills: 1, reloads: 1 });
  for (const split of ["block", "none"]) {
    expect(allocateChecked(greedy, input, tinyMachine(1), { split }).reloads).toBeGreaterThanOrEqual(100);
  }
});

test("a value is saved around a cold call, and stays in its register on the hot path", () => {
  const b = new InputBuilder();
  const x = b.value();
  const [head, cold, hot, latch, exit] = [100, 2, 98, 100, 1].map((frequency) => b.block(frequency));
  b.entry.add("make", { defs: [x] }).jump(head);
  head.add("use", { uses: [x] }).end("branch", [cold, hot]);
  cold.add("call", { clobbers: [0b111] }).jump(latch);
  hot.jump(latch);
  latch.end("branch", [head, exit]);
  expect(allocateChecked(greedy, b.finish(), tinyMachine(3))).toMatchObject({ spills: 1, reloads: 2, moves: 0 });
});

test("a range whose hint was broken is recolored at the end, which saves a move", () => {
  const code = example("a@0 = def; use a@2; b = copy a; c = copy a");
  expect(allocate(greedy, code, tinyMachine(3)).moves).toBe(1);
});

test("a local split keeps a run of references in one register, with no move between them", () => {
  const code = example(`
    b = def; goto loop
    loop 100: nothing; c = def; use b; d = def; use c; e = def; use d; use d; use c; goto latch done
    latch 99: goto loop; done 1: nothing`);
  expect(allocate(greedy, code, tinyMachine(2))).toMatchObject({ spills: 101, reloads: 199, moves: 0 });
});
