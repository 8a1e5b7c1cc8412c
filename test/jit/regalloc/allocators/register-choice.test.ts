/** The choice among free registers, which the papers leave open. */

import { expect, test } from "vitest";
import { otherEndsOfPhiChains } from "../../../../jit/regalloc/analysis/phi-chains.ts";
import { allocatorNamed } from "../../../../jit/regalloc/registry.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";
import { allocate, example } from "./example.ts";

const loop = (body, after = "nothing") =>
  `goto loop; loop 100: ${body}; goto back end; back 99: goto loop; end 1: ${after}`;
const movesOf = (name, code, registers) => allocate(allocatorNamed(name), example(code), tinyMachine(registers)).moves;

test.each([
  ["a = phi s b; b = phi t r; r = rem a b", ["a", "r"]],
  ["a = phi s b; b = phi t c; c = phi s r; r = add a b c", ["a", "r"]],
  ["a = phi s r; r = add a", []],
  ["a = phi s b; b = phi t a; use a b", []],
  ["a = phi s b; b = phi t b; use a b", []],
  ["a = phi s b; c = phi s b; b = phi t r; r = add a b c", []],
  ["a = phi s b; b = phi t k; use a b", []],
])("the ends of the chain of phi moves in %s", (body, ends) => {
  const { liveness, v, namesWhere } = example(`s t = def; k = const; ${loop(body)}`);
  const otherEnd = otherEndsOfPhiChains(liveness.fn, new Budget());
  expect(namesWhere((value) => otherEnd[value] >= 0)).toEqual(ends);
  expect(ends.map((name) => otherEnd[v[name]])).toEqual(ends.toReversed().map((name) => v[name]));
});

test.each(["poletto", "extended-scan", "future-active", "expected-distance", "priority", "tree-scan"])(
  "%s shifts two variables with two moves, not by a swap",
  (name) => {
    const euclid = `s = def; t = def; ${loop("a = phi s b; b = phi t r; r = rem a b; use r", "use b")}`;
    expect(Math.floor(movesOf(name, euclid, 4) / 99)).toBe(2);
  },
);

test.each(["extended-scan", "future-active"])("%s adds up the edges on which a phi has the same input", (name) => {
  const arms = "one 3: goto join; two 3: goto join; three 4: use x y; goto join";
  expect(movesOf(name, `x y = def; goto one two three; ${arms}; join 10: z = phi x x y; use z`, 3)).toBe(4);
});

test.each(["poletto", "extended-scan", "future-active"])("%s leaves a phi's register to its next input", (name) => {
  const body = "a = phi s next; use a; t = def; next = def; use t";
  expect(movesOf(name, `s = def; ${loop(body)}`, 3)).toBe(0);
});

test.each(["future-active", "poletto"])("%s leaves it to a later phi of the same block too", (name) => {
  const arms = "goto left right; left 50: goto join; right 50: goto join";
  const body = `a = phi s next; use a; ${arms}; join 100: t = phi k k; next = phi k k; use t`;
  // The constant is made once at its definition, and twice in each iteration.
  expect(movesOf(name, `s = def; k = const; ${loop(body)}`, 3)).toBe(201);
});

test("extended-scan first serves the phis that prefer a register", () => {
  const arms = "goto left right; left 5: goto join; right 5: goto join";
  const code = `k = const; ${arms}; join 10: t = phi k k; u = phi k k; use t; use u@0`;
  expect(movesOf("extended-scan", code, 3)).toBe(20);
});

test("callahan-koblenz gives a loop the registers of the values that it spills, and moves no other", () => {
  const code = `a b c d = def; ${loop("t u = def; use t u", "use a b c d")}`;
  expect(allocate(allocatorNamed("callahan-koblenz"), example(code), tinyMachine(4))).toMatchObject({
    spills: 2,
    reloads: 2,
    moves: 0,
  });
});

test("loop-search puts a value where the code after the loop wants it", () => {
  expect(movesOf("loop-search", loop("x = def", "use x@2"), 3)).toBe(0);
});
