import { expect, test } from "vitest";
import { futureActive, scanWithoutIntervals } from "../../../../jit/regalloc/allocators/future-active/future-active.ts";
import { liveAtTheSameTime } from "../../../../jit/regalloc/allocators/future-active/pass.ts";
import { blockOrders } from "../../../../jit/regalloc/allocators/scan-family/block-orders.ts";
import { buildIntervals } from "../../../../jit/regalloc/analysis/build-intervals.ts";
import { NEVER } from "../../../../jit/regalloc/analysis/liveness.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example, randomExamples, scanner } from "./example.ts";

const scan = scanner(futureActive, scanWithoutIntervals);
const two = tinyMachine(2);

test("in c = a + b, a overlaps b, and c overlaps neither", () => {
  const { liveness, v } = example("a = def; b = def; c = add a b; use c");
  expect(liveAtTheSameTime(liveness, v.a, v.b)).toBe(true);
  expect(liveAtTheSameTime(liveness, v.c, v.a)).toBe(false);
  expect(liveAtTheSameTime(liveness, v.b, v.c)).toBe(false);
});

test("the overlap test agrees with intervals, apart from operands that last through an instruction", () => {
  const seen = new Set();
  for (const { input, liveness } of randomExamples(8)) {
    const operands = input.instructions.flatMap(({ uses, defs }) => [...uses, ...defs]);
    const special = operands.filter(({ throughout, constraint }) => throughout || constraint === "tied");
    const intervals = buildIntervals(liveness, new Budget()).filter(
      ({ value }) => !special.some((it) => it.value === value),
    );
    const wrong = intervals.flatMap((a) =>
      intervals.filter((b) => {
        const overlap = a.nextIntersection(b) !== NEVER;
        seen.add(overlap);
        return a !== b && liveAtTheSameTime(liveness, a.value, b.value) !== overlap;
      }),
    );
    expect(wrong.map(({ value }) => value)).toEqual([]);
  }
  expect(seen.size).toBe(2);
});

test("a single block makes no overlap query and no restart", () => {
  const { pass, restarts } = scan(example("a = def; b = def; c = add a b; d = def; use c d"), two);
  expect([pass.overlapQueries, restarts]).toEqual([0, 0]);
});

test("a value pauses in a hole, lends its register there, and comes back to it", () => {
  const code = example("T = def; goto dead used; dead: a b = def; use a b; used: use T");
  const { pass } = scan(code, two, { order: "preorder" });
  expect(pass.overlapQueries).toBeGreaterThan(0);
  expect([pass.registers[code.v.a], pass.registers[code.v.b]]).toContain(pass.registers[code.v.T]);
});

test.each(Object.keys(blockOrders))("a phi shares a register with its inputs in %s", (order) => {
  const code = example(`
    n = def; goto left right
    left: x = def; goto join
    right: y = def; goto join
    join: p = phi x y; use p n`);
  expect(allocate(futureActive, code, two, { order }).cost).toBe(0);
});

test("a failure splits the value that needs the fewest moves, and the scan starts again", () => {
  const code = example("rare = def; a = def; b = def; use a b; use a b; use rare");
  const { pass, restarts } = scan(code, two);
  expect(code.namesWhere((value) => pass.registers[value] === SPILLED)).toEqual(["rare"]);
  expect([restarts, pass.failures]).toEqual([1, 0]);
  expect(allocate(futureActive, code, two, { restarts: 0 }).notes).toEqual([
    "stopped at 0 restarts, and kept the repairs of the last pass",
  ]);
});

test("the uses of a split value share a fill, or have one each", () => {
  const code = example("rare = def; a = def; b = def; use a b; use a b; use a b; use rare; use rare");
  expect(allocate(futureActive, code, two, { fills: "shared" }).reloads).toBe(1);
  expect(allocate(futureActive, code, two, { fills: "each-use" }).reloads).toBe(2);
});
