import { describe, expect, test } from "vitest";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { greedy } from "../../../../jit/regalloc/allocators/greedy/greedy.ts";
import { exceedsBands, spillCostOf } from "../../../../jit/regalloc/allocators/greedy-so/cost-tracker.ts";
import { greedySo, runTracked } from "../../../../jit/regalloc/allocators/greedy-so/greedy-so.ts";
import { isExcluded } from "../../../../jit/regalloc/allocators/greedy-so/pattern-filter.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { contextOf } from "./example.ts";

const track = (input, machine) => runTracked(contextOf(input, machine)).tracker;

describe("the spill cost", () => {
  test("sums frequencies, and is halved for a constant", () => {
    const references = [1, 10, 10].map((frequency) => ({ frequency }));
    expect([false, true].map((constant) => spillCostOf({ variable: { constant }, references }))).toEqual([21, 10.5]);
  });

  test("falls to nothing if all ranges get registers, and else to the spill code", () => {
    const b = new InputBuilder();
    const [x, y] = [b.value(), b.value()];
    b.entry
      .add("make", { defs: [x] })
      .add("make", { defs: [y] })
      .add("use", { uses: [y] })
      .add("use", { uses: [x] });
    const input = b.finish();
    expect(track(input, tinyMachine(2)).total).toBeCloseTo(0);
    const tight = track(input, tinyMachine(1));
    expect(tight.total).toBeCloseTo(2);
    expect(tight.checkpoint).toBe(1);
  });

  test.each([
    [100, 89, true],
    [100, 90, false],
    [99, 79, true],
    [99, 80, false],
    [49, 0, false],
  ])("that ends at %d after a minimum of %d triggers: %s", (final, minimum, expected) => {
    expect(exceedsBands(final, minimum)).toBe(expected);
  });
});

describe("the pattern filter", () => {
  /** Loops one after another, of these sizes with the branch and the jump back. */
  function loopsOf(sizes) {
    const b = new InputBuilder();
    let before = b.entry;
    for (const size of sizes) {
      const [loop, after] = [b.block(), b.block()];
      before.jump(loop);
      for (let i = 2; i < size; i++) loop.add("work");
      loop.end("branch", [loop, after]);
      before = after;
    }
    return b.finish();
  }

  test.each([
    ["no loops", [], true],
    ["only small blocks", [8, 8], true],
    ["a stencil's large loop", [60], false],
    ["a small loop that holds much of the code", [12, 50], true],
    ["a small loop beside a far larger one", [12, 51], false],
    ["few small loops among many", [14, 15, 15], false],
    ["more than 30 loops, nearly all small", [...Array(30).fill(3), 500], true],
    ["30 such loops", [...Array(29).fill(3), 500], false],
  ])("on %s", (_, sizes, excluded) => {
    expect(isExcluded(contextOf(loopsOf(sizes), tinyMachine(2)))).toBe(excluded);
  });
});

describe("the hybrid", () => {
  const machine = limitRegisters(machineNamed("x86-64"), 4);
  const inputs = Array.from({ length: 24 }, (_, seed) => randomInput(machine, seed, { size: 40 }));
  const eager = { filter: false, threshold: "0" };
  const trackers = new Map(inputs.map((input) => [input, track(input, machine)]));
  const worsens = (input) => trackers.get(input).hasRisen;

  test("never tracks a negative cost", () => {
    for (const { minimum } of trackers.values()) expect(minimum).toBeGreaterThan(-1e-9);
  });

  test("is greedy where the cost ends at its minimum", () => {
    const steady = inputs.filter((input) => !worsens(input)).slice(0, 6);
    expect(steady.length).toBeGreaterThan(0);
    for (const input of steady)
      expect(allocateChecked(greedySo, input, machine, eager)).toEqual(allocateChecked(greedy, input, machine));
  });

  test.each([
    [{}, /^pbqp took over/],
    [{ fallback: "basic" }, /^basic took over at the least spill cost$/],
    [{ overlaps: 0 }, /^basic took over.*cap of 0 overlaps/],
  ])("says who finished where it does not, with %o", (options, note) => {
    const harmed = inputs.filter(worsens).slice(0, 4);
    expect(harmed.length).toBeGreaterThan(0);
    for (const input of harmed)
      expect(allocateChecked(greedySo, input, machine, { ...eager, ...options }).notes).toEqual([
        expect.stringMatching(note),
      ]);
  });
});
