import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { briggs, colorByOptions, colorOptimistically } from "../../../../jit/regalloc/allocators/briggs/briggs.ts";
import { chaitin, colorPessimistically } from "../../../../jit/regalloc/allocators/chaitin/chaitin.ts";
import { findLiveRanges } from "../../../../jit/regalloc/allocators/coloring-family/live-ranges.ts";
import { RangeWalk } from "../../../../jit/regalloc/allocators/coloring-family/range-walk.ts";
import { any, InputBuilder, tied } from "../../../../jit/regalloc/testing/input-builder.ts";
import { allocateChecked } from "../allocate-checked.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { example, isProper } from "./coloring-graphs.ts";
import { addLoop } from "./coloring-programs.ts";
import { contextOf } from "./example.ts";

describe("the 4-cycle with two registers", () => {
  const diamond = example(2, "wx wy xz yz");

  test("chaitin spills a node", () => {
    expect(diamond.spilled(colorPessimistically(diamond.work()))).toHaveLength(1);
  });

  test.each(["cost", "smallest-last"])("briggs gives opposite corners one color in the order %s", (order) => {
    const [w, x, y, z] = colorByOptions(diamond.work(), { options: { order, biased: true } });
    expect([w, x].sort()).toEqual([0, 1]);
    expect([z, y]).toEqual([w, x]);
  });

  test("as a loop, it makes only chaitin spill", () => {
    const b = new InputBuilder();
    const [first, w, x, z, y, next] = Array.from({ length: 6 }, () => b.value());
    const [firstY, oldY] = [b.value(), b.value()];
    const [top, left, right, bottom, exit] = Array.from({ length: 5 }, () => b.block());
    b.entry.add("define", { defs: [first, firstY] }).jump(top);
    // Each value is read last as the one after next is defined, and phis close the ring.
    top.phi(w, [first, next]).phi(oldY, [firstY, y]);
    top.add("step", { uses: [oldY], defs: [x] }).add("step", { uses: [w], defs: [z] });
    // All four cross a join, where a spilled value cannot linger in a register.
    top.end("branch", [left, right]);
    for (const arm of [left, right]) arm.jump(bottom);
    bottom.add("step", { uses: [x], defs: [y] }).add("step", { uses: [z], defs: [next] });
    bottom.end("branch", [top, exit]);
    const input = b.finish();
    expect(allocateChecked(briggs, input, tinyMachine(2)).cost).toBe(0);
    expect(allocateChecked(chaitin, input, tinyMachine(2)).reloads).toBeGreaterThan(0);
  });
});

describe("chaitin", () => {
  test("spills the least cost for the degree, not the least cost", () => {
    const fan = example(2, "ha hb hc hd ab cd", { costs: { h: 3, a: 2, b: 2, c: 2, d: 2 } });
    expect(fan.spilled(colorPessimistically(fan.work()))).toBe("h");
  });

  function nodesOf(b) {
    const input = b.finish();
    const ranges = findLiveRanges(contextOf(input, tinyMachine(4)), "all");
    const walk = new RangeWalk(ranges);
    walk.begin(input.values.map(({ id }) => id));
    for (const block of input.blocks) walk.addBlock(block);
    return walk.builder.nodes;
  }

  test("a spilled input of each of two tied results is loaded into that result's register", () => {
    const b = new InputBuilder();
    const [x, y, p, q] = [b.value(), b.value(), b.value(), b.value()];
    b.entry.add("define", { defs: [any(x), any(y)] }).add("swap", { uses: [x, y], defs: [tied(p, 0), tied(q, 1)] });
    b.entry.end("return", []);
    const input = b.finish();
    const walk = new RangeWalk(findLiveRanges(contextOf(input, tinyMachine(4)), "none"));
    walk.begin([p, q]);
    walk.addBlock(input.blocks[0]);
    expect(walk.builder.size).toBe(2);
  });

  test.each([
    ["are loaded twice if a value dies between them", true, 21],
    ["share a load if none does", false, 11],
  ])("two uses in a loop %s", (_, dies, cost) => {
    const b = new InputBuilder();
    const [x, other] = [b.value(), b.value()];
    b.entry.add("define", { defs: [x] });
    addLoop(b, b.entry, 10, (body) => {
      body.add("use", { uses: [x], defs: [other] });
      if (dies) body.add("use", { uses: [other] });
      body.add("use", { uses: [x] });
    });
    expect(nodesOf(b).spillCost[x]).toBe(cost);
  });

  test("never spills a range within which nothing dies", () => {
    const b = new InputBuilder();
    const [long, short] = [b.value(), b.value()];
    b.entry.add("define", { defs: [long] }).add("define", { defs: [short] });
    b.entry.add("use", { uses: [short] }).add("use", { uses: [long] });
    expect(nodesOf(b).unspillable).toEqual([false, true]);
  });
});

describe("briggs", () => {
  test("spills a subset of what chaitin spills from the same graph", () => {
    const letter = fc.constantFrom(..."abcdefghi");
    const edges = fc.array(fc.tuple(letter, letter), { minLength: 8, maxLength: 30 });
    const costs = fc.dictionary(letter, fc.integer({ min: 1, max: 9 }));
    let fewer = 0;
    const property = fc.property(fc.integer({ min: 2, max: 3 }), edges, costs, (registers, edges, costs) => {
      const { graph, work, spilled } = example(registers, edges.map((ends) => ends.join("")).join(" "), { costs });
      const [optimistic, pessimistic] = [colorOptimistically(work()), colorPessimistically(work())];
      expect(isProper(graph, optimistic) && isProper(graph, pessimistic)).toBe(true);
      expect([...spilled(pessimistic)]).toEqual(expect.arrayContaining([...spilled(optimistic)]));
      if (spilled(optimistic) !== spilled(pessimistic)) fewer++;
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
    expect(fewer).toBeGreaterThan(0);
  });

  test("with bias, a node takes the register that it is moved to", () => {
    const { work } = example(3, "ab", { moves: { a2: 1 } });
    expect(colorByOptions(work(), { options: { order: "cost", biased: true } })[0]).toBe(2);
    expect(colorByOptions(work(), { options: { order: "cost", biased: false } })[0]).not.toBe(2);
  });

  test.each([
    [{ a2: 1, b2: 10 }, 1],
    [{ a2: 10, b2: 1 }, 0],
  ])("a register that two neighbors want goes to the heavier move of %o", (moves, winner) => {
    expect(colorOptimistically(example(3, "ab", { moves }).work())[winner]).toBe(2);
  });

  test("with caller-save, a hot value keeps a register that a rare call destroys", () => {
    const b = new InputBuilder();
    const x = b.value();
    b.entry.add("define", { defs: [x] }).add("call", { clobbers: [0b11] });
    addLoop(b, b.entry, 100, (body) => body.add("use", { uses: [x] }));
    const input = b.finish();
    expect(allocateChecked(briggs, input, tinyMachine(2)).reloads).toBe(1);
    expect(allocateChecked(briggs, input, tinyMachine(2), { "caller-save": false }).reloads).toBe(100);
  });
});
