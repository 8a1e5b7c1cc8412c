import { expect, test } from "vitest";
import { any, fixed, tied } from "../../../../../jit/regalloc/testing/input-builder.ts";
import { tinyMachine, withFreeSaves } from "../../tiny-machine.ts";
import { define, diamond, loop, trafficOf, use } from "./helpers.ts";

const CALLER_SAVED = 0b000111;
/** These tests are about moves, so the callee-saved registers have no price. */
const machine = withFreeSaves(tinyMachine(6, CALLER_SAVED));
const call = (block, ...uses) => block.add("call", { uses, clobbers: [CALLER_SAVED] });
const costOf = (write) => trafficOf(machine, write).cost;

test("a loop's variable stays in one register", () => {
  const cost = costOf((builder, temporary, first, current, next, other) => {
    define(builder.entry, temporary, first);
    use(builder.entry, temporary);
    loop(builder, 100, (body, header) => {
      header.phi(current, [first, next]);
      body.add("step", { defs: [other], uses: [current] });
      body.add("step", { defs: [next], uses: [other] });
    });
  });
  expect(cost).toBe(0);
});

test("a value that lives across a call is born in a callee-saved register", () => {
  const cost = costOf(({ entry }, value) => {
    define(entry, value);
    call(entry);
    use(entry, value);
  });
  expect(cost).toBe(0);
});

test("a parameter that a loop's call would displace moves once, before the loop", () => {
  const cost = costOf((builder, value) => {
    define(builder.entry, fixed(value, 0));
    loop(builder, 100, (body) => use(call(body), value));
  });
  expect(cost).toBe(1);
});

test("a fixed register reaches back through tied results and phis", () => {
  const cost = costOf((builder, left, right, joined, result) => {
    const [first, second, join] = diamond(builder, builder.entry, 0.5, 0.5);
    define(first, left);
    define(second, right);
    join.phi(joined, [left, right]);
    join.add("negate", { defs: [tied(result, 0)], uses: [joined] });
    join.end("return", [], [fixed(result, 2)]);
  });
  expect(cost).toBe(0);
});

test("a value keeps clear of the register that a later definition wants", () => {
  const cost = costOf(({ entry }, temporary, a, b, c) => {
    define(entry, temporary, a, b, c);
    use(entry, temporary);
    call(entry, fixed(a, 0), fixed(b, 1), fixed(c, 2));
  });
  expect(cost).toBe(0);
});

test("an argument that may be anywhere keeps clear of the fixed ones", () => {
  const cost = costOf(({ entry }, callee, a, b, c) => {
    define(entry, fixed(a, 3), fixed(b, 4), callee, c);
    call(entry, fixed(a, 0), fixed(b, 1), fixed(c, 2), any(callee));
  });
  expect(cost).toBe(2);
});

test("a temporary keeps clear of the register that another arm has chosen for a phi", () => {
  const cost = costOf((builder, left, right, joined, first, second, third) => {
    const [one, other, join] = diamond(builder, builder.entry, 0.5, 0.5);
    define(one, first, left);
    use(one, first);
    define(other, second, third, right);
    use(other, second, third);
    use(join.phi(joined, [left, right]), joined);
  });
  expect(cost).toBe(0);
});

test("a tied input that must leave its register anyway does so with the copy", () => {
  const cost = costOf(({ entry }, value, result) => {
    define(entry, fixed(value, 0));
    entry.add("negate", { defs: [tied(result, 0)], uses: [value] });
    call(entry, fixed(result, 0));
    use(entry, value);
  });
  expect(cost).toBe(1);
});

test("a broken constraint is repaired by one parallel copy, and nothing is moved back", () => {
  const traffic = trafficOf(machine, ({ entry }, a, b) => {
    entry.add("parameters", { defs: [fixed(a, 0), fixed(b, 1)] });
    entry.add("swapped", { uses: [fixed(a, 1), fixed(b, 0)] });
    use(entry, a, b);
  });
  expect(traffic.allocation.moves.map(({ before }) => before)).toEqual([1, 1, 1]);
  expect(traffic.cost).toBe(3);
});

test("a join starts as its hot predecessor ends, so the cold one pays", () => {
  const cost = costOf((builder, value) => {
    define(builder.entry, fixed(value, 0));
    const [rare, , join] = diamond(builder, builder.entry, 0.01, 0.99);
    call(rare);
    use(join, value);
  });
  expect(cost).toBe(0.02);
});
