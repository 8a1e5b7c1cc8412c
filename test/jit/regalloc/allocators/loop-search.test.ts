import { describe, expect, test } from "vitest";
import { Beam, clean, dirty } from "../../../../jit/regalloc/allocators/loop-search/beam.ts";
import { searchLoop } from "../../../../jit/regalloc/allocators/loop-search/cycles.ts";
import { loopSearch } from "../../../../jit/regalloc/allocators/loop-search/loop-search.ts";
import { any, InputBuilder, tied } from "../../../../jit/regalloc/testing/input-builder.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { sequenceFrom } from "./local-sequences.ts";

const EXACT = { width: Infinity, depth: 1 };

describe("the paper's pattern 1 2* 3 4* 1 on two registers, with every dirty eviction paid", () => {
  const sequence = sequenceFrom("r1 w2 r3 w4 r1", 2, { liveOut: [1, 2, 3, 4] });
  const configurations = [dirty(2), clean(3), dirty(4)].map((other) => [clean(1), other]);
  const exitsFrom = (start, limits = EXACT) => new Beam(sequence, limits, new Budget()).exitsFrom(start);

  test("has three exits", () => {
    expect(
      exitsFrom([])
        .map(({ held }) => held)
        .sort(),
    ).toEqual(configurations);
  });

  test("has the costs of the configuration graph", () => {
    const costs = configurations.map((start) =>
      configurations.map((end) => exitsFrom(start).find(({ held }) => held.join() === end.join()).cost),
    );
    expect(costs).toEqual([
      [3, 4, 2],
      [2, 3, 2],
      [4, 4, 3],
    ]);
  });

  test("has a cycle of three iterations that beats any single one", () => {
    const body = {
      sequence,
      carry: (held) => ({ held, cost: 0 }),
      patch: (exit, start) => (exit.join() === start.join() ? 0 : Infinity),
    };
    const { best, cycle, pruned } = searchLoop(body, [], EXACT, 5, new Budget());
    expect([best.cost, cycle, pruned]).toEqual([3, { iterations: 3, mean: 8 / 3 }, false]);
    expect(searchLoop(body, [], EXACT, 2, new Budget()).cycle).toEqual({ iterations: 1, mean: 3 });
  });
});

test("depth lets a narrow beam recover from a victim that only looked cheap", () => {
  const sequence = sequenceFrom("w1 r2 r3 r2 r3 r2 r3 r1", 2);
  const costAt = (depth) => new Beam(sequence, { width: 1, depth }, new Budget()).exitsFrom([])[0].cost;
  expect(costAt(1)).toBe(6);
  expect(costAt(3)).toBe(4);
});

/** A loop of 100 turns, whose body `fill` writes from `count` values that are made before it. */
function loopOver(count, fill) {
  const b = new InputBuilder();
  const values = Array.from({ length: count }, () => b.value());
  const [loop, latch, exit] = [100, 100, 1].map((frequency) => b.block(frequency));
  for (const value of values) b.entry.add("make", { defs: [value] });
  b.entry.jump(loop);
  fill(loop, values, b);
  loop.end("branch", [latch, exit]);
  latch.jump(loop);
  return b.finish();
}

const readInTurn = (count) =>
  loopOver(count, (loop, values) => {
    for (const value of values) loop.add("use", { uses: [value] });
  });

describe("the allocator", () => {
  test("loads twice a turn for four values in three registers, and notes that unrolling would do better", () => {
    const { reloads, notes } = allocateChecked(loopSearch, readInTurn(4), tinyMachine(3), { width: 64, iterations: 6 });
    expect(Math.floor(reloads / 100)).toBe(2);
    expect(notes).toEqual(["a loop would spill less if it were unrolled"]);
  });

  test("keeps a phi in its register, and evicts clean values instead", () => {
    const input = loopOver(4, (loop, [start, ...invariants], b) => {
      const [sum, next] = [b.value(), b.value()];
      loop.phi(sum, [start, next]).add("step", { defs: [tied(next, 0)], uses: [sum] });
      for (const value of invariants) loop.add("use", { uses: [value] });
    });
    const { spills, reloads, moves } = allocateChecked(loopSearch, input, tinyMachine(3));
    expect([spills, reloads, moves].map((count) => Math.floor(count / 100))).toEqual([0, 2, 0]);
  });

  test("leaves room for the copy that a tied result needs", () => {
    const input = loopOver(3, (loop, [base, ...others], b) => {
      const [offset, address] = [b.value(), b.value()];
      loop.add("make", { defs: [offset] }).add("add", { defs: [tied(address, 0)], uses: [base, any(offset)] });
      loop.add("use", { uses: [address, base] }).add("use", { uses: others });
    });
    expect(allocateChecked(loopSearch, input, tinyMachine(4)).spills).toBeLessThan(100);
  });

  test("reports pruning, and narrows the beam to fit the budget", () => {
    const notesUnder = (budget) => allocateChecked(loopSearch, readInTurn(9), tinyMachine(4), {}, budget).notes;
    expect(notesUnder(new Budget())).toContain("a loop's spill code is not proven the least: the beam kept 8 states");
    expect(notesUnder(new Budget({ units: 15_000 }))).toContain(
      "a loop's spill code is not proven the least: the beam kept 2 states",
    );
  });

  test("reports a loop with two paths", () => {
    const b = new InputBuilder();
    const [head, left, right, exit] = [b.block(), b.block(), b.block(), b.block()];
    b.entry.jump(head);
    head.end("switch", [left, right, exit]);
    left.jump(head);
    right.jump(head);
    expect(allocateChecked(loopSearch, b.finish(), tinyMachine(3)).notes).toEqual([
      "greedy allocated an innermost loop that has more than one path",
    ]);
  });
});
