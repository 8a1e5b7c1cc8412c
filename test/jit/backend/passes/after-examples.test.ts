/** What each pass after allocation does to a small allocation written by hand. Registers are 0, 1, 2 and so on. */

import { describe, expect, test } from "vitest";
import { moveCopies } from "../../../../jit/backend/passes/move-copies.ts";
import { promoteSpills } from "../../../../jit/backend/passes/promote-spills.ts";
import { shareSlots } from "../../../../jit/backend/passes/share-slots.ts";
import { unrollCopies } from "../../../../jit/backend/passes/unroll-copies.ts";
import { slotLocation } from "../../../../jit/machine/location.ts";
import { any, fixed, frameState, InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { tinyMachine } from "../../regalloc/tiny-machine.ts";
import { placeByHand, runChecked } from "./helpers.ts";

const [A, B] = [0, 1].map(slotLocation);

function run(pass, registers, builder, operands, moves) {
  const input = builder.finish();
  const machine = { ...tinyMachine(registers), costs: { spill: 2, reload: 2, move: 1 } };
  return runChecked(pass, machine, input, placeByHand(input, operands, moves));
}

describe("promote-spills", () => {
  /** x is stored from register 0, which y may then take, and is reloaded in a later block. */
  function promote({ registers = 3, yIn = 0, reloadTo = 0, clobbers = [], frequency = 1, exits = false }) {
    const b = new InputBuilder();
    const [x, y] = [b.value(), b.value()];
    const [later, other] = [b.block(frequency), b.block(1 - frequency)];
    b.entry.add("x", { defs: [x] }).add("y", { defs: [y], clobbers });
    b.entry.end("branch", [later, other], exits ? [y, frameState(x)] : [y]);
    later.add("use", { uses: [x] });
    const operands = { x: [0], y: [yIn], branch: exits ? [yIn, A] : [yIn], use: [reloadTo] };
    const moves = [
      ["y", x, 0, A],
      ["use", x, A, reloadTo],
    ];
    return run(promoteSpills, registers, b, operands, moves).after;
  }

  test.each([
    ["no copy if the stored register is untouched", { yIn: 1 }, [0, 0, 0]],
    ["one copy if the loaded register is idle", { reloadTo: 1 }, [0, 0, 1]],
    ["two copies through any other", {}, [0, 0, 2]],
    ["nothing across a call that destroys all registers", { clobbers: [0b111] }, [1, 1, 0]],
    ["nothing if the copy would run more often than the reload", { frequency: 0.25 }, [1, 0.25, 0]],
    ["a store that a frame state reads stays", { yIn: 1, exits: true }, [1, 0, 0]],
  ])("%s", (_, settings, [spills, reloads, moves]) => {
    expect(promote(settings)).toMatchObject({ spills, reloads, moves });
  });
});

describe("share-slots", () => {
  function share(overlapping) {
    const b = new InputBuilder();
    const [x, y] = [b.value(), b.value()];
    b.entry.add("x", { defs: [x] }).add("gap");
    b.entry.add("use x", { uses: [x] }).add("y", { defs: [y] });
    b.entry.add("guard", { uses: overlapping ? [frameState(x)] : [] }).add("use y", { uses: [y] });
    const operands = { x: [0], "use x": [1], y: [0], guard: overlapping ? [A] : [], "use y": [1] };
    const moves = [
      ["gap", x, 0, A],
      ["use x", x, A, 1],
      ["guard", y, 0, B],
      ["use y", y, B, 1],
    ];
    return run(shareSlots, 3, b, operands, moves).allocation.slotCount;
  }

  test("two values share a slot, unless a frame state still reads the first", () => {
    expect([share(false), share(true)]).toEqual([1, 2]);
  });

  test("a move between slots vanishes", () => {
    const b = new InputBuilder();
    const x = b.value();
    b.entry
      .add("x", { defs: [x] })
      .add("first")
      .add("second")
      .add("use", { uses: [x] });
    const moves = [
      ["first", x, 0, A],
      ["second", x, A, B],
      ["use", x, B, 1],
    ];
    const { after, allocation } = run(shareSlots, 3, b, { x: [0], use: [1] }, moves);
    expect([after.spills, after.reloads, allocation.slotCount]).toEqual([1, 1, 1]);
  });
});

test.each(["before", "after"])(
  "share-slots merges the ends of a move when another value is in memory only %s it",
  (when) => {
    const b = new InputBuilder();
    const [x, y] = [b.value(), b.value()];
    const other = () => b.entry.add("y", { defs: [any(y)] }).add("use y", { uses: [any(y)] });
    b.entry.add("x", { defs: [any(x)] });
    if (when === "before") other();
    b.entry.add("move");
    if (when === "after") other();
    b.entry.add("use x", { uses: [any(x)] });
    const slotOfY = when === "before" ? B : A;
    const operands = { x: [A], y: [slotOfY], "use y": [slotOfY], "use x": [B] };
    expect(run(shareSlots, 3, b, operands, [["move", x, A, B]]).allocation.moves).toEqual([]);
  },
);

describe("move-copies", () => {
  test("a move slides up to the definition, and is gone", () => {
    const b = new InputBuilder();
    const x = b.value();
    b.entry.add("x", { defs: [x] }).add("use", { uses: [x] });
    b.entry.end("return", [], [fixed(x, 0)]);
    const { allocation } = run(moveCopies, 3, b, { x: [1], use: [1], return: [0] }, [["return", x, 1, 0]]);
    expect([[...allocation.locations], allocation.moves]).toEqual([[0, 0, 0], []]);
  });

  test("a move between two constraints goes to where it runs least", () => {
    const b = new InputBuilder();
    const x = b.value();
    const [rare, common] = [b.block(0.125), b.block(0.875)];
    b.entry.add("x", { defs: [fixed(x, 1)] }).end("branch", [rare, common], [x]);
    rare.end("fail", [], [fixed(x, 0)]);
    const { before, after } = run(moveCopies, 3, b, { x: [1], branch: [0], fail: [0] }, [["branch", x, 1, 0]]);
    expect([before.moves, after.moves]).toEqual([1, 0.125]);
  });

  test("the part of a copy that a constraint does not hold gets past it", () => {
    const b = new InputBuilder();
    const [x, y] = [b.value(), b.value()];
    b.entry.add("x", { defs: [fixed(x, 1)] }).add("y", { defs: [y] });
    b.entry.end("return", [], [fixed(x, 0), fixed(y, 3)]);
    const moves = [
      ["return", x, 1, 0],
      ["return", y, 2, 3],
    ];
    const { allocation } = run(moveCopies, 4, b, { x: [1], y: [2], return: [0, 3] }, moves);
    expect(allocation.moves).toMatchObject([{ value: x, from: 1, to: 0 }]);
  });
});

describe("unroll-copies", () => {
  /** Each iteration hands every value on to the next register, and the last to the first. */
  function rotate(count, constraint = (value) => value) {
    const b = new InputBuilder();
    const registers = Array.from({ length: count }, (_, index) => index);
    const [starts, phis] = [0, 1].map(() => registers.map(() => b.value()));
    const [header, latch, exit] = [b.block(1000), b.block(999), b.block(1)];
    b.entry.add("parameters", { defs: starts }).jump(header);
    for (const i of registers) header.phi(phis[i], [starts[i], phis.at(i - 1)]);
    header.end("test", [latch, exit], phis.map(constraint));
    latch.end("again", [header]);
    exit.end("return", [], [fixed(phis[0], 0)]);
    const moves = [
      ...registers.toReversed().map((i) => ["again", phis[i], i, i + 1]),
      ["again", phis.at(-1), count, 0],
    ];
    const operands = { parameters: registers, test: registers, return: [0] };
    const { fn, allocation } = run(unrollCopies, count + 1, b, operands, moves);
    const inLoop = fn.blocks.filter(({ loopDepth }) => loopDepth > 0).flatMap(({ instructions }) => instructions);
    return {
      bodies: inLoop.filter(({ name }) => name === "test").length,
      movesInLoop: allocation.moves.filter(({ before }) => inLoop.some(({ id }) => id === before)).length,
    };
  }

  test.each([2, 3, 4, 5])("a rotation of %i registers takes as many bodies, and no move", (count) => {
    expect(rotate(count)).toEqual({ bodies: count, movesInLoop: 0 });
  });

  test("past the bound, the last body closes the loop with copies", () => {
    expect(rotate(7)).toEqual({ bodies: 5, movesInLoop: 8 });
  });

  test("fixed registers stay put", () => {
    expect(rotate(2, fixed)).toEqual({ bodies: 1, movesInLoop: 3 });
  });
});
