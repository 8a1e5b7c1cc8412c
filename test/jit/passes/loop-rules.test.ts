/** The conditions of the passes that change loops. Each row changes one thing in a loop that the pass takes. */

import { describe, expect, test } from "vitest";
import { Reason } from "../../../jit/deopt/reasons.ts";
import { Alias, globalAlias } from "../../../jit/values/alias.ts";
import { after, count, countInLoop, edited, loop, phiTypes, X } from "./ir-text.ts";

const failed = (reason) => `lost=0 => lost=${1 << reason}`;
const ELEMENT = `offset=8 alias=${Alias.element}`;

describe("carry-stores", () => {
  const text = `k = i32_mul n, n
    ${loop(`i: i32 = phi entry: 0, again: next
      j: i32 = phi entry: 5, again: nextJ
      next = i32_add i, 1
      nextJ = i32_add j, 1
      shifted = i32_add i, k
      changing: pointer = load q alias=${Alias.storage}
      c = i32_lt_s i, k
      from = check_bounds i, n state=s
      v: tagged = load_element p, from ${ELEMENT}
      to = check_bounds next, n state=s
      boxed = box_number x
      store_element p, to, boxed ${ELEMENT}`)}`;

  test.each([
    ["the element that it has just stored", 0],
    ["a failed check of a type", 1, failed(Reason.type)],
    ["a failed check of a range", 1, failed(Reason.range)],
    ["a call", 1, "boxed = => r: tagged = call_helper t\n boxed ="],
    ["an earlier store", 1, `store_element p => store_element q, to, boxed ${ELEMENT}\n store_element p`],
    ["a stored value that may be no number", 1, "p, to, boxed => p, to, t"],
    ["a storage that may change", 1, "_element p => _element changing"],
    ["a length that may change", 1, "i, n state => i, j state"],
    ["another counter for the load", 1, "check_bounds i => check_bounds j"],
    ["an unknown distance", 1, "check_bounds i => check_bounds shifted"],
    [
      "a load in some iterations",
      1,
      "from = => branch c -> some, all\n some: frequency=50\n from =",
      "to = check => jump -> all\n all: frequency=100\n to = check",
    ],
  ])("a loop with %s keeps %i loads", (_, loads, ...changes) => {
    expect(countInLoop(after("carry-stores", edited(text, changes)), "load_element")).toBe(loads);
  });
});

describe("hoisting a bounds check", () => {
  const text = `k = i32_mul n, n
      loop_entry lost=0 state=s
      jump -> head
    head: frequency=100
      i: i32 = phi entry: 0, body: next
      changing: i32 = load q alias=${Alias.length}
      c = i32_lt_s i, k
      branch c -> body, done
    body: frequency=99
      index = i32_add i, k
      at = check_bounds i, n state=s
      next = checked_add i, 1 state=s
      jump -> head
    done:
      return t`;
  const INCLUSIVE = "i32_lt_s => i32_le_s";
  const OFFSET = "check_bounds i, => check_bounds index,";

  test.each([
    ["a counter from 0", 0, 1],
    ["a counter from -1", 0, 2, "entry: 0 => entry: -1"],
    ["a counter from anywhere", 0, 2, "entry: 0 => entry: k"],
    ["a fixed offset", 0, 2, OFFSET],
    ["an offset that may change", 1, 0, OFFSET, "i32_add i, k => i32_add i, changing"],
    ["a step of 2", 1, 0, "i, 1 => i, 2"],
    ["a bound that may change", 1, 0, "i32_lt_s i, k => i32_lt_s i, changing"],
    ["an inclusive bound", 0, 1, INCLUSIVE],
    ["an inclusive bound and a counter that may wrap", 1, 0, INCLUSIVE, "checked_add i, 1 state=s => i32_add i, 1"],
    ["another check as its only bound", 2, 0, "i32_lt_s => i32_ne", "at = => other = check_bounds i, k state=s\n at ="],
    ["a failed check of a range", 1, 0, failed(Reason.range)],
    ["too few iterations", 1, 0, "frequency=99 => frequency=1.5"],
  ])("a loop with %s keeps %i checks, and gets %i guards", (_, checks, guards, ...changes) => {
    const graph = after("ranges", edited(text, changes));
    expect([count(graph, "check_bounds"), count(graph, "guard")]).toEqual([checks, guards]);
  });
});

describe("hoist", () => {
  const LOAD = `v: tagged = load p offset=8 alias=${X}`;
  const STORE = `store q, t offset=8 alias=${X}`;
  const staysInLoop = (op, body) =>
    after("hoist", loop(body)).blocks.some(({ id, nodes }) => id > 0 && nodes.some((node) => node.op.name === op));

  test.each([
    ["arithmetic", "f64_mul", false, "m = f64_mul x, x"],
    ["arithmetic that runs less often than the loop starts", "f64_mul", true, "m = f64_mul x, x", 0.5],
    ["a check of a type", "check_number", false, "d = check_number t state=s"],
    ["a check of a type under a test of it", "check_number", true, "d = check_number t state=s", 50, "is_number t"],
    ["a check of bounds", "check_bounds", true, "at = check_bounds 3, n state=s"],
    ["a guard", "guard", true, `guard n exit=${Reason.type} state=s`],
  ])("in some iterations, %s (%s) stays: %s", (_, op, stays, code, frequency = 50, condition = "i32_eqz n") => {
    const body = `c = ${condition}
        branch c -> some, all
      some: frequency=${frequency}
        ${code}
        jump -> all
      all: frequency=100`;
    expect(staysInLoop(op, body)).toBe(stays);
  });

  test.each([
    ["a call", true, "r: tagged = call_helper t"],
    ["a store into an object of the same iteration", false, `o = new_object 21, q, t\n ${STORE.replace("q", "o")}`],
    [
      "a store in an inner loop",
      true,
      `jump -> inner\n inner:\n ${STORE}\n branch c -> latch, rest\n latch:\n jump -> inner\n rest: frequency=100`,
    ],
  ])("beside %s, a load stays: %s", (_, stays, code) => {
    expect(staysInLoop("load", `c = i32_eqz n\n ${LOAD}\n ${code}`)).toBe(stays);
  });
});

describe("unbox", () => {
  const text = loop(`v: tagged = phi entry: t, again: boxed
    d = check_number v state=s
    boxed = box_number x
    c = f64_lt d, x`);

  test.each([
    ["a failed check of its first value", ["tagged"], failed(Reason.type)],
    [
      "a next value that has been checked",
      ["f64"],
      `boxed = box_number x => boxed: tagged = load p offset=8 alias=${X}\n e = check_number boxed state=s`,
    ],
    [
      "a check after a join",
      ["f64", "f64"],
      `d = check_number v => branch n -> some, all\n some:\n one = box_number x\n jump -> all
       all:\n w: tagged = phi body: v, some: one\n d = check_number w`,
    ],
  ])("a variable with %s has phis of the types %j", (_, types, change) => {
    expect(phiTypes(after("unbox", edited(text, [change])))).toEqual(types);
  });
});

describe("integers", () => {
  const text = loop(`i: f64 = phi entry: 0.0, again: next
    next = speculative_add i, 1.0 state=s
    c = f64_lt next, 100.0`);
  const ANY_START = "entry: 0.0 => entry: x";

  test.each([
    ["any start", "i32", ANY_START],
    ["a start that has failed to be an integer", "f64", ANY_START, failed(Reason.integer)],
    ["a step that is fixed during the loop", "i32", "i, 1.0 => i, x"],
  ])("a counter with %s is an %s", (_, type, ...changes) => {
    expect(phiTypes(after("integers", edited(text, changes)))).toEqual([type]);
  });
});

test("promote-globals takes a global that only scripts write past a call", () => {
  const place = `offset=64 alias=${globalAlias(0, false)}`;
  const body = `g: tagged = load pointer(0) ${place}
    c = is_truthy g
    store pointer(0), t ${place}
    r: tagged = call_helper t`;
  expect(countInLoop(after("promote-globals", loop(body)), "load")).toBe(0);
});

test("escape allocates an object before the entry of a loop, where checks of it may be hoisted to", () => {
  const graph = after("escape", `o = new_object 21, q, t\n ${loop(`c = i32_eqz n\n store q, o offset=8 alias=${X}`)}`);
  expect(graph.blocks[0].nodes.slice(-3).map(({ op }) => op.name)).toEqual(["new_object", "loop_entry", "jump"]);
});
