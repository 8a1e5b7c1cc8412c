import { expect, test } from "vitest";
import { CONSTANT, isRegister, isSlot } from "../../../../jit/machine/location.ts";
import { AllocationBuilder } from "../../../../jit/regalloc/resolve/allocation-builder.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { Budget } from "../../../../jit/support/budget.ts";

const machine = { classes: [{ registers: ["a", "b", "c", "d"], callerSaved: 0 }] };
const builder = new InputBuilder();
for (let i = 0; i < 6; i++) builder.value();
const input = builder.finish();
const [S0, S1] = [128, 129];
const places = [0, 1, 2, S0, S1];
const valueIn = (place) => (place === CONSTANT ? 5 : places.indexOf(place));

function sequence(pairs, occupied) {
  const allocation = new AllocationBuilder(input, machine, new Budget());
  allocation.newSlot();
  allocation.newSlot();
  const transfers = pairs.map(([from, to]) => ({ value: valueIn(from), from, to }));
  allocation.parallelMove(0, transfers, occupied);
  return allocation.finish().moves;
}

test.each([
  ["a free register", 0b0111],
  ["no free register", 0b1111],
])("every copy among three registers, two slots and a constant is right with %s", (_, occupied) => {
  const sources = [undefined, CONSTANT, ...places];
  const wrong = [];
  for (let code = 0; code < sources.length ** places.length; code++) {
    const chosen = places.map((_, i) => sources[Math.floor(code / sources.length ** i) % sources.length]);
    const pairs = chosen.map((from, i) => [from, places[i]]).filter(([from]) => from !== undefined);
    const holds = new Map([CONSTANT, ...places].map((place) => [place, valueIn(place)]));
    const moves = sequence(pairs, [occupied]);
    let right = moves.length <= pairs.filter(([from, to]) => from !== to).length + 2;
    for (const { value, from, to } of moves) {
      right &&= holds.get(from) === value && to !== (occupied === 0b1111 ? 3 : 130);
      holds.set(to, value);
    }
    right &&= places.every((place, i) => holds.get(place) === valueIn(chosen[i] ?? place));
    if (!right) wrong.push(pairs);
  }
  expect(wrong).toEqual([]);
});

const swap = [
  [0, 1],
  [1, 0],
];

test("a cycle is broken with a copy that is made anyway", () => {
  expect(sequence([...swap, [1, 2]])).toHaveLength(3);
});

test("a cycle is broken with the register of a constant", () => {
  expect(sequence([[CONSTANT, 2], ...swap]).every(({ to }) => isRegister(to))).toBe(true);
});

test("a cycle is broken with the register of a move that can wait", () => {
  const moves = sequence([[S0, 2], ...swap], [0b1111]);
  expect(moves.every(({ to }) => isRegister(to))).toBe(true);
  expect(moves).toHaveLength(4);
});

test("a slot that feeds several places is read once", () => {
  const moves = sequence([S1, 0, 1].map((to) => [S0, to]));
  expect(moves.filter(({ from }) => isSlot(from))).toHaveLength(1);
});

test("two writes to one place are refused", () => {
  expect(() => sequence([0, 1].map((from) => [from, 2]))).toThrow("writes location 2 twice");
});
