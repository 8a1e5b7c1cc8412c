import { describe, expect, test } from "vitest";
import {
  intervalsFromComponents,
  intervalsFromLiveness,
} from "../../../../jit/regalloc/allocators/poletto/live-intervals.ts";
import { poletto, scanLiveIntervals } from "../../../../jit/regalloc/allocators/poletto/poletto.ts";
import { blockOrders } from "../../../../jit/regalloc/allocators/scan-family/block-orders.ts";
import { firstInstructionId, lastInstructionId } from "../../../../jit/regalloc/analysis/liveness.ts";
import { positionOf } from "../../../../jit/regalloc/analysis/positions.ts";
import { SPILLED } from "../../../../jit/regalloc/spill/complete-assignment.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example, scanner } from "./example.ts";

const scan = scanner(poletto, scanLiveIntervals);

function spilled(code, count, options) {
  const registers = scan(code, tinyMachine(count), options);
  return code.namesWhere((value) => registers[value] === SPILLED);
}

describe("the scan", () => {
  test("of the paper's five intervals only C spills, and D and E follow A and B", () => {
    const code = example("A = def; B = def; C = def; use A; D = def; use B; E = def; use D; use E; use C");
    const { A, B, D, E } = code.v;
    const registers = scan(code, tinyMachine(2));
    expect(spilled(code, 2)).toEqual(["C"]);
    expect([registers[D], registers[E]]).toEqual([registers[A], registers[B]]);
  });

  test("an active interval that ends last is evicted, and on equal ends the newcomer spills", () => {
    expect(spilled(example("a = def; b = def; c = def; use b c; use a"), 2)).toEqual(["a"]);
    expect(spilled(example("a = def; b = def; c = def; use a? b? c?"), 2)).toEqual(["c"]);
  });

  test.each([2, 3, 4, 9])("%i values that are live at once spill just those over the three registers", (count) => {
    const names = Array.from({ length: count }, (_, index) => `v${index}`);
    const code = example([...names.map((it) => `${it} = def`), ...names.map((it) => `use ${it}`)].join(";"));
    expect(spilled(code, 3)).toHaveLength(Math.max(0, count - 3));
  });

  test("a result takes the register of an operand that dies", () => {
    expect(spilled(example("t1 t2 = def; t3 = add t1 t2; t0 = neg t3; use t0"), 2)).toEqual([]);
  });

  test("spilling by weight spares a long interval that is used much", () => {
    const code = example("hot = def; cold = def; b = def; use b b; use cold; use hot; use hot; use hot");
    expect(spilled(code, 2, { spill: "length" })).toEqual(["hot"]);
    expect(spilled(code, 2, { spill: "weight" })).toEqual(["cold"]);
  });

  test("an interval across a call fits into a register's hole, or is saved around the call", () => {
    const code = example("a = def; call; use a");
    expect(allocate(poletto, code, tinyMachine(2, 1))).toMatchObject({ spills: 0, reloads: 0, moves: 0 });
    expect(spilled(code, 1, { calls: "avoid" })).toEqual(["a"]);
    expect(spilled(code, 1, { calls: "save" })).toEqual([]);
  });
});

describe("intervals", () => {
  const code = example(`
    goto before
    before: a = def; goto loop
    loop: use a; x = def; use x; y = def; use y; goto latch after
    latch: goto loop
    after: nothing`);
  const { a, x } = code.v;
  const start = (name) => positionOf(firstInstructionId(code.block(name)));
  const end = (name) => positionOf(lastInstructionId(code.block(name)) + 1);

  test("from liveness last around a loop, past the last mention", () => {
    expect(intervalsFromLiveness(code.liveness, code.input.blocks, new Budget()).to[a]).toBe(end("latch"));
  });

  test("from components span each whole loop that mentions the value, and so spill more", () => {
    const { from, to } = intervalsFromComponents(code.input, new Budget());
    expect([from[a], to[a]]).toEqual([start("before"), end("latch")]);
    expect([from[x], to[x]]).toEqual([start("loop"), end("latch")]);
    expect(spilled(code, 2, { intervals: "liveness" })).toHaveLength(0);
    expect(spilled(code, 2, { intervals: "components" })).toHaveLength(1);
  });
});

describe("block orders", () => {
  test.each([
    ["postorder", "join right left entry"],
    ["reverse-postorder", "entry left right join"],
    ["preorder", "entry left join right"],
    ["prediction", "entry right join left"],
    ["inorder", "join left entry right"],
    ["reverse-inorder", "right entry left join"],
    ["breadth-first", "entry left right join"],
  ])("%s of a diamond", (order, expected) => {
    const { input, labelOf } = example("goto left right; left 1: goto join; right 9: goto join; join 10: nothing");
    expect(blockOrders[order](input.blocks).map(labelOf).join(" ")).toBe(expected);
  });

  test("a block where a value is dead conflicts with it only if it lies before the use", () => {
    const code = example("T = def; goto dead used; dead 1: a b = def; use a b; used 9: use T");
    expect(spilled(code, 2, { order: "preorder" })).toEqual(["T"]);
    expect(spilled(code, 2, { order: "prediction" })).toEqual([]);
  });
});
