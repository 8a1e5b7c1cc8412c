/** Each pass on IR text: what it must do, and the neighboring case in which it must not. */

import { describe, expect, test } from "vitest";
import { Reason } from "../../../jit/deopt/reasons.ts";
import { optimizationNames } from "../../../jit/passes/pipeline.ts";
import { Alias, globalAlias } from "../../../jit/values/alias.ts";
import { bundledPrograms } from "../../../lab/programs.ts";
import { runBundled } from "../../run.ts";
import { after, count, countInLoop, loop, nodesOf, phiTypes, X, Y } from "./ir-text.ts";

test("merge-blocks joins a chain of jumps", () => {
  expect(after("merge-blocks", "jump -> b\n b:\n jump -> c\n c:\n return t").blocks).toHaveLength(1);
});

test("dead-code keeps only what an effect or a state needs", () => {
  const graph = after(
    "dead-code",
    `unused = f64_mul x, x
     kept = f64_add x, x
     state k = [kept] method=0 pc=1
     guard n state=k
     return t`,
  );
  expect([count(graph, "f64_mul"), count(graph, "f64_add"), count(graph, "guard")]).toEqual([0, 1, 1]);
});

describe("simplify", () => {
  test("numbers values, and drops a guard and a branch that are already decided", () => {
    const graph = after(
      "simplify",
      `a = i32_lt_s n, 5
       guard a state=s
       b = i32_lt_s n, 5
       guard b state=s
       branch b -> yes, no
     yes:
       return t
     no:
       exit state=s`,
    );
    expect([count(graph, "i32_lt_s"), count(graph, "guard"), graph.blocks.length]).toEqual([1, 1, 1]);
  });

  test.each([
    ["nothing", "", 1],
    ["a store of another field", `store q, t offset=8 alias=${Y}`, 1],
    ["a store of that field in another object", `store q, t offset=8 alias=${X}`, 2],
    ["a call", "r: tagged = call_helper t", 2],
  ])("finds how many loads are needed with %s between two", (_, between, loads) => {
    const load = `tagged = load p offset=8 alias=${X}`;
    expect(count(after("simplify", `a: ${load}\n ${between}\n b: ${load}\n return b`), "load")).toBe(loads);
  });

  test("does not fold x + 0, which changes negative zero", () => {
    expect(count(after("simplify", "a = f64_add x, 0.0\n b = box_number a\n return b"), "f64_add")).toBe(1);
  });
});

describe("hoist", () => {
  const body = (extra) => `v: tagged = load p offset=8 alias=${X}
    d = check_number v state=s
    ${extra}
    c = f64_lt d, x`;

  test("moves a load and its check out of a loop", () => {
    const graph = after("hoist", loop(body(`store q, t offset=8 alias=${Y}`)));
    expect([countInLoop(graph, "load"), countInLoop(graph, "check_number")]).toEqual([0, 0]);
  });

  test("leaves a load that the loop may change", () => {
    expect(countInLoop(after("hoist", loop(body(`store q, t offset=8 alias=${X}`))), "load")).toBe(1);
  });

  test.each([
    ["p", 1],
    ["q", 0],
  ])("leaves a load from an object's storage under a test of its shape (testing %s)", (tested, loads) => {
    const graph = after(
      "hoist",
      `storage: pointer = load p offset=16 alias=${Alias.storage}
      header: i32 = load ${tested} alias=${Alias.header}
      ${loop(`c = i32_eq header, 2053
        branch c -> larger, next
      larger: frequency=50
        v: tagged = load storage offset=64 alias=${X}
        jump -> next
      next: frequency=100`)}`,
    );
    expect(countInLoop(graph, "load")).toBe(loads);
  });

  test("does not repeat a speculation that has failed at this loop", () => {
    expect(countInLoop(after("hoist", loop(body(""), 1 << Reason.type)), "check_number")).toBe(1);
  });
});

describe("unbox", () => {
  const body = (next) => `v: tagged = phi entry: t, again: ${next}
    d = check_number v state=s
    e = f64_add d, 1.0
    boxed = box_number e
    other: tagged = load p offset=8 alias=${X}
    c = f64_lt e, x`;

  test("keeps a number unboxed around a loop, and checks it once", () => {
    const graph = after("unbox simplify dead-code", loop(body("boxed")));
    expect([phiTypes(graph), countInLoop(graph, "check_number"), count(graph, "check_number")]).toEqual([
      ["f64"],
      0,
      1,
    ]);
  });

  test("leaves a variable that may hold anything", () => {
    expect(phiTypes(after("unbox simplify dead-code", loop(body("other"))))).toEqual(["tagged"]);
  });
});

test.each([
  ["integers", "speculative_add i, 1.0 state=s", ["i32"], 1],
  ["a fraction", "f64_add i, 1.0", ["f64"], 0],
])("integers treats a counter that has seen %s", (_, sum, types, overflowChecks) => {
  const body = `i: f64 = phi entry: 0.0, again: next\n next = ${sum}\n c = f64_lt next, 100.0`;
  const graph = after("integers simplify dead-code", loop(body));
  expect([phiTypes(graph), count(graph, "checked_add")]).toEqual([types, overflowChecks]);
});

test.each([
  ["from 0, below the length", 0, "i32_lt_s", 0],
  ["from -1", -1, "i32_lt_s", 1],
  ["up to the length itself", 0, "i32_le_s", 1],
])("ranges treats an index that counts %s", (_, first, comparison, boundsChecks) => {
  const graph = after(
    "ranges",
    `length: i32 = load p offset=4 alias=${Alias.length}
     jump -> head
   head:
     i: i32 = phi entry: ${first}, body: next
     c = ${comparison} i, length
     branch c -> body, done
   body:
     at = check_bounds i, length state=s
     store_element q, at, t offset=8 alias=${Alias.element}
     next = checked_add i, 1 state=s
     jump -> head
   done:
     return t`,
  );
  expect([count(graph, "check_bounds"), count(graph, "checked_add")]).toEqual([boundsChecks, 0]);
});

test.each([
  ["no call", "", 0],
  ["a call", "r: tagged = call_helper t", 1],
])("promote-globals treats a loop with %s, and keeps its store", (_, call, loads) => {
  const place = `offset=64 alias=${globalAlias(0, true)}`;
  const body = `g: tagged = load pointer(0) ${place}\n c = is_truthy g\n store pointer(0), t ${place}\n ${call}`;
  const graph = after("promote-globals dead-code", loop(body));
  expect([countInLoop(graph, "load"), countInLoop(graph, "store")]).toEqual([loads, 1]);
});

describe("escape", () => {
  const body = (result) => `o = new_object 21, q, tagged(0)
    boxed = box_object o tag=-5
    store o, t offset=8 alias=${X}
    state holding = [boxed] method=0 pc=1
    guard n state=holding
    field: tagged = load o offset=8 alias=${X}
    return ${result}`;

  test("leaves a recipe for an object that only a state needs", () => {
    const graph = after("escape", body("field"));
    expect([count(graph, "new_object"), count(graph, "store")]).toEqual([0, 0]);
    const [box] = nodesOf(graph.blocks)
      .find(({ op }) => op.name === "guard")
      .state.locals.toArray();
    expect(box.inputs[0].isRecipe).toBe(true);
    expect(box.inputs[0].inputs[2]).toBe(graph.blocks[0].terminator.inputs[0]);
  });

  test("allocates one that is returned, with its field already in place", () => {
    const graph = after("escape", body("boxed"));
    expect([count(graph, "new_object"), count(graph, "store")]).toEqual([1, 0]);
  });
});

test.each(optimizationNames)("a program is right without %s", (name) => {
  const program = bundledPrograms().find((candidate) => candidate.name === "streams");
  const { text, compiles } = runBundled(program, { disable: [name], tier: "eager", verify: true });
  expect(text).toBe(program.expected("small"));
  expect(compiles.length).toBeGreaterThan(0);
});
