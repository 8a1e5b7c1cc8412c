import { describe, expect, test } from "vitest";
import { linearScan, scanIntervals } from "../../../../jit/regalloc/allocators/linear-scan/linear-scan.ts";
import { IntervalsBuilder } from "../../../../jit/regalloc/analysis/intervals.ts";
import { computeLiveness, NEVER } from "../../../../jit/regalloc/analysis/liveness.ts";
import { assertAllocation } from "../../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { any, fixed, InputBuilder, tied } from "../../../../jit/regalloc/testing/input-builder.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";

/** The thesis has two positions to an instruction, and we have four. */
const at = (position) => 2 * position;

function intervalsOf(...specs) {
  const builder = new IntervalsBuilder(specs.length);
  specs.forEach(({ ranges, uses = [] }, value) => {
    for (const [from, to] of ranges) builder.addRange(value, at(from), at(to));
    for (const use of uses) builder.addUse(value, at(use) + 1, true);
  });
  return builder.finish();
}

/** For each value, the start and the register of each part, after a scan with two registers. */
function scan(...specs) {
  const builder = new InputBuilder();
  for (const _ of specs) builder.value();
  for (let i = 0; i < 16; i++) builder.entry.add("nothing");
  const intervals = intervalsOf(...specs);
  scanIntervals(intervals, computeLiveness(builder.finish(), new Budget()), tinyMachine(2), new Budget());
  return intervals.map((first) => {
    const parts = [];
    for (let part = first; part !== undefined; part = part.next) parts.push(`${part.from / 2}:${part.register}`);
    return parts.join(" ").replaceAll(String(SPILLED), "slot");
  });
}

function allocate(builder, machine) {
  const input = builder.finish();
  const allocation = linearScan.allocate(input, machine, new Budget(), {});
  assertAllocation(input, machine, allocation);
  return { ...measureCost(input, machine, allocation), slots: allocation.slotCount };
}

describe("the thesis's intervals", () => {
  test("ranges are half open, and merge when they touch", () => {
    const [a, b, c, d] = intervalsOf(
      { ranges: [[4, 8]] },
      { ranges: [[8, 12]] },
      { ranges: [[7, 12]] },
      {
        ranges: [
          [4, 8],
          [8, 12],
        ],
      },
    );
    expect(a.nextIntersection(b)).toBe(NEVER);
    expect(a.nextIntersection(c)).toBe(at(7));
    expect(d.ranges()).toEqual([[at(4), at(12)]]);
  });

  test("a split divides a range, or falls in a hole", () => {
    const [parent] = intervalsOf({
      ranges: [
        [12, 16],
        [22, 26],
      ],
    });
    const child = parent.splitAt(at(14));
    const last = child.splitAt(at(20));
    expect([parent, child, last].map((it) => it.ranges().flat())).toEqual(
      [
        [12, 14],
        [14, 16],
        [22, 26],
      ].map((it) => it.map(at)),
    );
  });

  const busy = { ranges: [[2, 24]], uses: [2, 12] };

  test("an interval fits into another's hole", () => {
    expect(
      scan(
        busy,
        {
          ranges: [
            [4, 8],
            [20, 24],
          ],
        },
        { ranges: [[10, 18]], uses: [10] },
      ),
    ).toEqual(["2:0", "4:1", "10:1"]);
  });

  test("with no register free, the interval that is used last is spilled until that use", () => {
    const parts = scan(busy, { ranges: [[8, 16]], uses: [8, 14] }, { ranges: [[10, 14]], uses: [10] });
    expect(parts).toEqual(["2:0", "8:1 10:slot 14:1", "10:1"]);
  });

  test("the current interval is spilled if it is the one that is used last", () => {
    const parts = scan(busy, { ranges: [[8, 16]], uses: [8, 14] }, { ranges: [[10, 20]], uses: [16] });
    expect(parts).toEqual(["2:0", "8:1", "10:slot 16:1"]);
  });
});

/** Adds a counted loop, which `body` fills, and gives the block after it. */
function loop(builder, body) {
  const [start, i, next] = [builder.value(), builder.value(), builder.value()];
  const [header, back, exit] = [builder.block(10), builder.block(9), builder.block(1)];
  builder.entry.add("load", { defs: [start] }).jump(header);
  header.phi(i, [start, next]).branch(i, back, exit);
  body(back);
  back.add("increment", { uses: [i], defs: [tied(next, 0)] }).jump(header);
  return exit;
}

describe("whole functions", () => {
  test("the thesis's Fibonacci loop has two stores and two loads, around its call", () => {
    const builder = new InputBuilder();
    const [one, zero] = [builder.constant(), builder.constant()];
    const [hi, lo, sum, difference] = Array.from({ length: 4 }, () => builder.value());
    const [header, body, exit] = [builder.block(), builder.block(), builder.block()];
    builder.entry
      .add("constant", { defs: [one] })
      .add("constant", { defs: [zero] })
      .jump(header);
    header.phi(hi, [one, sum]).phi(lo, [zero, difference]).branch(hi, body, exit);
    body.add("add", { uses: [hi, lo], defs: [tied(sum, 0)] });
    body.add("subtract", { uses: [sum, lo], defs: [tied(difference, 0)] });
    body.add("print", { uses: [any(difference)], clobbers: [0b111111] }).jump(header);
    // The moves are the two constants and the copy for the subtraction.
    expect(allocate(builder, tinyMachine(6))).toMatchObject({ static: { spills: 2, reloads: 2, moves: 3 }, slots: 2 });
  });

  test("a value that a loop does not use is stored before it and loaded after it", () => {
    const builder = new InputBuilder();
    const [idle, used, temporary] = [builder.value(), builder.value(), builder.value()];
    builder.entry.add("parameters", { defs: [idle, used] });
    const exit = loop(builder, (body) =>
      body.add("load", { uses: [used], defs: [temporary] }).add("store", { uses: [temporary] }),
    );
    exit.end("return", [], [idle]);
    expect(allocate(builder, tinyMachine(3)).weighted).toMatchObject({ spills: 1, reloads: 1, moves: 0 });
  });

  test("values that live across a call take registers that it keeps", () => {
    const builder = new InputBuilder();
    loop(builder, (body) => body.add("call", { clobbers: [0b011] }));
    // The one move is on the way in: the first value meets no call, and is placed before the phi is.
    expect(allocate(builder, tinyMachine(3, 0b011)).weighted).toMatchObject({ spills: 0, reloads: 0, moves: 1 });
  });

  test("hints lead through fixed, tied and copied operands", () => {
    const builder = new InputBuilder();
    const [a, b, c, d] = Array.from({ length: 4 }, () => builder.value());
    builder.entry.add("parameters", { defs: [fixed(a, 2)] }).add("negate", { uses: [a], defs: [tied(b, 0)] });
    builder.entry.add("copy", { uses: [b], defs: [c], copy: true }).add("load", { defs: [d] });
    builder.entry.end("return", [], [fixed(c, 2), fixed(d, 3)]);
    expect(allocate(builder, tinyMachine(4)).static.cost).toBe(0);
  });

  test("ten times the function is at most 13 times the work", () => {
    const machine = tinyMachine(8, 0b11111);
    const [small, large] = [800, 8000].map((size) => {
      const input = randomInput(machine, 1, { size, variables: 14 });
      const budget = new Budget();
      linearScan.allocate(input, machine, budget, {});
      return budget.spent / input.instructions.length;
    });
    expect(large / small).toBeLessThan(1.3);
  });
});
