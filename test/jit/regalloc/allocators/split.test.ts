import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { compress, findPortableHints } from "../../../../jit/regalloc/allocators/split/hints.ts";
import { findOptimum } from "../../../../jit/regalloc/allocators/split/optimum.ts";
import { findRanges, spillCost } from "../../../../jit/regalloc/allocators/split/ranges.ts";
import { scan } from "../../../../jit/regalloc/allocators/split/scan.ts";
import { DEFAULT_LIMITS, split } from "../../../../jit/regalloc/allocators/split/split.ts";
import { registersIn } from "../../../../jit/regalloc/analysis/register-mask.ts";
import { assertAllocation } from "../../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { UNCONSTRAINED } from "../unconstrained.ts";
import { contextOf } from "./example.ts";
import { leastOver } from "./exhaustive-search.ts";

const rangesOf = (input, machine) => findRanges(contextOf(input, machine));
const optimumOf = (ranges, forced = []) => findOptimum(ranges, new Set(forced), DEFAULT_LIMITS);
const sorted = (values) => [...values].sort((a, b) => a - b);

beforeAll(() => split.prepare());

/** Straight code with a value for each `[from, to, cost]`, live from step `from` to step `to`. */
function straight(registers, spans) {
  const b = new InputBuilder();
  const values = spans.map(() => b.value());
  for (let step = 0; step <= Math.max(...spans.map(([, to]) => to)); step++) {
    const at = (end) => values.filter((value) => spans[value][end] === step);
    b.entry.add("step", { defs: at(0), uses: at(1) });
  }
  return { ...rangesOf(b.finish(), tinyMachine(registers)), costs: Float64Array.from(spans, ([, , cost]) => cost) };
}

test("optimal spill sets need not nest, and forcing them to has a price", () => {
  const spans = [
    [0, 2, 3],
    [1, 5, 2],
    [3, 6, 1],
    [4, 8, 2],
    [7, 9, 3],
  ];
  expect(sorted(optimumOf(straight(2, spans)).spilled)).toEqual([2]);
  expect(sorted(optimumOf(straight(1, spans)).spilled)).toEqual([1, 3]);
  expect(sorted(optimumOf(straight(1, spans), [2]).spilled)).toEqual([1, 2, 3]);
});

/** The scan keeps the long range, which is dearer than each short one and cheaper than both. */
const TRAP = [
  [0, 9, 3],
  [1, 3, 2],
  [4, 6, 2],
];

test("only the spills that the scan would miss become hints", () => {
  const ranges = straight(1, [...TRAP, [10, 13, 1], [11, 12, 5]]);
  const { spilled } = optimumOf(ranges);
  const hints = compress(ranges, spilled);
  expect(scan(ranges).spilled).toEqual([1, 2, 3]);
  expect(sorted(spilled)).toEqual([0, 3]);
  expect([...hints]).toEqual([0]);
  expect(scan(ranges, { mustSpill: hints }).spilled).toEqual([0, 3]);
});

test("further replays add hints from the optimum, and mend what one replay leaves", () => {
  const machine = tinyMachine(4);
  const excess = [0, 0];
  for (let seed = 0; seed < 10; seed++) {
    const ranges = rangesOf(randomInput(machine, seed, { size: 80, variables: 8, features: UNCONSTRAINED }), machine);
    const { spilled } = optimumOf(ranges);
    [1, Infinity].forEach((replays, index) => {
      const hints = compress(ranges, spilled, replays);
      expect([...hints].filter((value) => !spilled.has(value))).toEqual([]);
      const online = scan(ranges, { mustSpill: hints });
      excess[index] += spillCost(ranges, online.spilled) - spillCost(ranges, spilled);
    });
  }
  expect(excess).toEqual([expect.toSatisfy((cost) => cost > 1e-6), expect.closeTo(0)]);
});

test("a portable hint has the most registers with which its range is spilled", () => {
  const bystanders = new Array(3).fill([0, 9, 100]);
  const hints = findPortableHints(straight(8, [...TRAP, ...bystanders]), DEFAULT_LIMITS).hints;
  expect(hints.get(0)).toBe(4);
  expect([hints.has(1), hints.has(2)]).toEqual([false, false]);
});

test("the optimum is that of exhaustive search, with calls and fixed registers", () => {
  const machine = tinyMachine(3, 0b011);
  let scanLosses = 0;
  for (let seed = 0; seed < 60; seed++) {
    const input = randomInput(machine, seed, { size: 12, variables: 5, features: { classes: false } });
    if (input.values.length > 11) continue;
    const ranges = rangesOf(input, machine);
    const own = input.values.map(({ id }) => ranges.intervals.filter(({ value }) => value === id));
    const meet = own.map((a) => own.map((b) => a.some((x) => b.some((y) => x.from < y.to && y.from < x.to))));
    const least = leastOver(
      own.map(({ length }, value) => (length === 0 ? [0] : [...registersIn(0, ranges.permitted[value]), SPILLED])),
      (a, first, b, second) => first === second && first !== SPILLED && meet[a][b],
      (picked) => picked.reduce((sum, choice, value) => sum + (choice === SPILLED ? ranges.costs[value] : 0), 0),
    );
    const { spilled, narrowed, proven } = optimumOf(ranges);
    expect([seed, proven, spillCost(ranges, spilled)]).toEqual([seed, true, expect.closeTo(least)]);
    const replayed = scan({ ...ranges, permitted: narrowed }, { mustSpill: spilled });
    expect(sorted(replayed.spilled)).toEqual(sorted(spilled));
    if (spillCost(ranges, scan(ranges).spilled) > least + 1e-9) scanLosses++;
  }
  expect(scanLosses).toBeGreaterThan(0);
});

test("a stored hint holds up to its register count, and not above", () => {
  const b = new InputBuilder();
  const x = b.value();
  b.entry.add("define", { defs: [x] }).add("use", { uses: [x] });
  const input = { ...b.finish(), spillHints: { mostRegisters: new Map([[x, 4]]) } };
  const spillsWith = (count) => {
    const machine = tinyMachine(count);
    const allocation = runAllocator(input, { machine, allocator: split, options: { linger: false } });
    return measureCost(input, machine, allocation).weighted.spills;
  };
  expect([3, 4, 5].map(spillsWith)).toEqual([1, 1, 0]);
});

test("any hints give a correct allocation", () => {
  const hints = fc.array(fc.tuple(fc.nat(80), fc.nat(40)), { maxLength: 60 });
  const property = fc.property(fc.nat(), fc.integer({ min: 3, max: 8 }), hints, (seed, count, pairs) => {
    const machine = limitRegisters(machineNamed("x86-64"), count);
    const input = { ...randomInput(machine, seed, { size: 30 }), spillHints: { mostRegisters: new Map(pairs) } };
    assertAllocation(input, machine, runAllocator(input, { machine, allocator: split }));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("it says when it has no hints, and when it is past its cap", () => {
  const machine = tinyMachine(3);
  const input = randomInput(machine, 1, { size: 30, variables: 8, features: { calls: false } });
  const notesWith = (options) => runAllocator(input, { machine, allocator: split, options }).notes ?? [];
  expect(notesWith({})).toEqual([expect.stringContaining("no hints")]);
  expect(notesWith({ hints: "fresh" })).toEqual([]);
  expect(notesWith({ hints: "fresh", terms: 0 })).toEqual([expect.stringContaining("not proven")]);
});
