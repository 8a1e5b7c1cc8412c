import { expect, test } from "vitest";
import { binpacking } from "../../../../jit/regalloc/allocators/binpacking/binpacking.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example } from "./example.ts";

/** A join, at which each value must be where the scan has put it. */
const JOIN = "goto left right; left 1: goto join; right 1: goto join; join 1: nothing";

test("a short value takes the smallest sufficient hole, and leaves the larger one to a value that crosses a call", () => {
  const code = example(`short = def; long = def; use short; call; ${JOIN}; use long`);
  // Only the first register is destroyed by the call, but the choice among equal holes would be the second.
  expect(allocate(binpacking, code, tinyMachine(2, 0b10))).toMatchObject({ spills: 0, reloads: 0, moves: 0 });
});

test("a value whose hole ends moves to a register that has become free", () => {
  const crossing = example(`first = def; call; x = def; use first; call; ${JOIN}; use x`);
  expect(allocate(binpacking, crossing, tinyMachine(2))).toMatchObject({ spills: 0, reloads: 0, moves: 1 });
});

test("a use in a loop outweighs a nearer one outside it", () => {
  const code = example(`
    hot = def; near = def; t = def; use t; ${JOIN}; use near; goto loop
    loop 100: use hot; goto loop done; done 1: nothing`);
  const { moves } = allocate(binpacking, code, tinyMachine(2)).allocation;
  expect(moves.map(({ value }) => value)).toEqual([code.v.near, code.v.near]);
});

test("a value that is evicted twice is stored once", () => {
  const code = example("x = def; a = def; use a; use x; b = def; use b; use x");
  expect(allocate(binpacking, code, tinyMachine(1))).toMatchObject({ spills: 1, reloads: 2 });
});
