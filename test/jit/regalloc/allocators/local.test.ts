import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { resolveOptions } from "../../../../jit/regalloc/allocators/allocator-spec.ts";
import { costOf, localProblem } from "../../../../jit/regalloc/allocators/local/gaps.ts";
import { chooseEvictions, local, localModelCost } from "../../../../jit/regalloc/allocators/local/local.ts";
import { Beam } from "../../../../jit/regalloc/allocators/loop-search/beam.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { contextOf } from "./example.ts";
import { sequenceFrom } from "./local-sequences.ts";

function costUnder(sequence, options, notes = new Set()) {
  const problem = localProblem(sequence, new Budget());
  return costOf(
    problem,
    chooseEvictions(problem, { options: resolveOptions(local, options), budget: new Budget(), notes }),
  );
}

describe("the paper's first example", () => {
  const machine = { ...tinyMachine(3), costs: { spill: 2, reload: 2, move: 1 } };
  const b = new InputBuilder();
  const [t0, t1, t3, t4, t5, t6, t7] = Array.from({ length: 7 }, () => b.value());
  const t2 = b.constant();
  const block = b.block(1);
  b.entry
    .add("make", { defs: [t0, t4] })
    .add("constant", { defs: [t2] })
    .jump(block);
  block.add("addi", { defs: [t1], uses: [t0] }).add("sub", { defs: [t3], uses: [t1, t2] });
  block.add("mul", { defs: [t5], uses: [t3, t4] }).add("sub", { defs: [t6], uses: [t2, t5] });
  block.add("add", { defs: [t7], uses: [t1, t6] }).end("return", [], [t7]);
  const input = b.finish();
  // The paper counts its five operations, and not the two stores that leave t0 and t4 in memory.
  const asInPaper = (cost) => cost + 5 - 4;

  test.each([
    [{ policy: "optimal" }, 11],
    [{ policy: "furthest-first" }, 14],
    [{ policy: "clean-first" }, 11],
    [{ policy: "w" }, 11],
    [{ policy: "mix" }, 14],
    [{ policy: "mix", pressure: 1 }, 11],
    [{ policy: "mix", pressure: 2 }, 14],
    [{ policy: "mix", pressure: 1, length: 10 }, 14],
  ])("under %o costs %d, in the model and in the code", (options, expected) => {
    expect(asInPaper(allocateChecked(local, input, machine, options).cost)).toBe(expected);
    expect(asInPaper(localModelCost(contextOf(input, machine, resolveOptions(local, options))).cost)).toBe(expected);
  });
});

test("the optimum of the paper's integer program stores and reloads value 1", () => {
  const sequence = sequenceFrom("w1 w2 r3 r2 r3 r1 r1,2", 2, { cost: 4, constants: [3] });
  expect(costUnder(sequence, { policy: "optimal" })).toBe(2 * 4 + 1);
});

test("clean first has no bound, while furthest first pays once", () => {
  const alternating = (n) => sequenceFrom(`w1 w2 ${"r3 r4 ".repeat(n + 1)}r1,2`, 3);
  for (const n of [5, 50]) {
    expect(costUnder(alternating(n), { policy: "clean-first" })).toBe(2 * (n + 1));
    expect(costUnder(alternating(n), { policy: "furthest-first" })).toBe(4);
  }
});

describe("on random blocks", () => {
  const sequences = fc
    .tuple(
      fc.array(fc.nat(7), { minLength: 15, maxLength: 40 }),
      fc.integer({ min: 2, max: 4 }),
      fc.constantFrom(1, 2, 2.5, 8),
    )
    .map(([values, capacity, cost]) => {
      const words = values.map((value, at) => `${value > 2 && values.indexOf(value) === at ? "w" : "r"}${value}`);
      return sequenceFrom(words.join(" "), capacity, { cost, constants: [0] });
    });
  const samples = fc.sample(sequences, { seed: 1, numRuns: 80 });

  test("the optimum equals an exhaustive search, W is within twice that, and no policy is below it", () => {
    for (const sequence of samples) {
      const [{ cost }] = new Beam(sequence, { width: Infinity, depth: 1 }, new Budget()).exitsFrom([]);
      expect(costUnder(sequence, { policy: "optimal" })).toBe(cost);
      expect(costUnder(sequence, { policy: "w" })).toBeLessThanOrEqual(2 * cost);
      for (const policy of ["w", "furthest-first", "clean-first"])
        expect(costUnder(sequence, { policy })).toBeGreaterThanOrEqual(cost);
    }
  });

  test("a search that reaches its cap says so, and is no worse than furthest first", () => {
    const capped = samples.filter((sequence) => {
      const notes = new Set();
      const cost = costUnder(sequence, { policy: "optimal", nodes: 1 }, notes);
      expect(cost).toBeLessThanOrEqual(costUnder(sequence, { policy: "furthest-first" }));
      if (notes.size === 0) expect(cost).toBe(costUnder(sequence, { policy: "optimal" }));
      return notes.size > 0;
    });
    expect(capped.length).toBeGreaterThan(0);
  });
});

test("no value crosses a border in a register", () => {
  const b = new InputBuilder();
  const x = b.value();
  const [left, right, join] = [3, 7, 10].map((frequency) => b.block(frequency));
  b.entry.add("make", { defs: [x] }).end("branch", [left, right]);
  left
    .add("use", { uses: [x] })
    .add("use", { uses: [x] })
    .jump(join);
  right.jump(join);
  join.add("use", { uses: [x] });
  expect(allocateChecked(local, b.finish(), tinyMachine(3))).toMatchObject({ spills: 1, reloads: 13, moves: 0 });
});

test("a value outlasts a call in a callee-saved register", () => {
  const b = new InputBuilder();
  const [x, y] = [b.value(), b.value()];
  b.entry
    .add("make", { defs: [x] })
    .add("make", { defs: [y] })
    .add("call", { clobbers: [0b011] });
  b.entry.add("use", { uses: [y] }).add("use", { uses: [x] });
  expect(allocateChecked(local, b.finish(), tinyMachine(3, 0b011))).toMatchObject({ spills: 1, reloads: 1, moves: 0 });
});
