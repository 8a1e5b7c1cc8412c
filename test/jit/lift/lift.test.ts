/** What the lifter makes of small programs, seen in the last graph that it built for the function `f`. */

import { describe, expect, test } from "vitest";
import { regionOf } from "../../../jit/lift/bytecode-flow.ts";
import { estimateSize } from "../../../jit/lift/inlining.ts";
import { Speculation } from "../../../jit/lift/plan.ts";
import { Engine } from "../../../runtime/engine.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";

/** Profiles the program in the interpreter, and then compiles `f` at the highest level. */
function compile(source, disable = []) {
  const stages = new Map();
  const stage = (name, { blocks }) =>
    stages.set(
      name,
      blocks.flatMap(({ phis, nodes }) => [...phis, ...nodes].map(({ op, type }) => ({ name: op.name, type }))),
    );
  const engine = new Engine({ streams: { write() {} }, budget: "none", verify: true, observer: { stage }, disable });
  engine.run(compileLox(source));
  const method = engine.vm.program.methods.find(({ name }) => name === "f");
  engine.jit.compileForShow(method);
  const count = (op, after = "lift") => stages.get(after).filter(({ name }) => name === op).length;
  const estimate = (inlines) =>
    estimateSize(engine.vm, method, regionOf(method, undefined), { inlines, speculation: Speculation.full });
  return { count, estimate, nodes: stages.get("lift") };
}

const POINT = "class Point { init(x, y) { this.x = x; this.y = y; } }";
const times = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");

describe("value numbering", () => {
  const twice = `${POINT} fun f(p) { return p.x * p.x + p.y; } f(Point(1.5, 2));`;

  test("keeps repeated checks and loads out of the graph, unless simplify is disabled", () => {
    expect(["check_object", "guard", "load"].map((op) => compile(twice).count(op))).toEqual([1, 1, 3]);
    expect(compile(twice, ["simplify"]).count("check_object")).toBe(3);
  });

  test.each([
    ["a call in the other arm", "if (c) return loop();", 1],
    ["a new object's fields", "if (c) keep = Point(c, c);", 1],
    ["a call on the way", "if (c) loop();", 2],
  ])("counts the shape guards around %s", (_, between, guards) => {
    const { count } = compile(`${POINT} var keep; fun loop() { for (var i = 0; i < 1; i = i + 1) {} }
      fun f(p, c) { var x = p.x; ${between} return p.y; }
      for (var i = 0; i < 40; i = i + 1) f(Point(1, 2), i % 2 == 0);`);
    expect(count("guard")).toBe(guards);
  });
});

test("a loop gets phis only for the locals that it assigns", () => {
  const { count } = compile("fun f(a, b, c) { while (a < b) a = a + c; return b; } f(0, 3, 1);");
  expect(count("phi")).toBe(1);
});

test("numbers that meet at a join stay unboxed", () => {
  const { nodes } = compile("fun f(a) { if (a < 1) a = a * 2; return -a; } f(0.5); f(1.5);");
  expect(nodes.filter(({ name }) => name === "phi")).toEqual([{ name: "phi", type: "f64" }]);
});

test.each([
  ["branches on it", "if (!isDigit(c)) return 1; return 2;", 0],
  ["also keeps it", "var kept = isDigit(c); if (same(kept)) return 1; return [kept];", 1],
])("an inlined predicate needs a phi only if its caller does more than branch: it %s", (_, body, phis) => {
  const { count } = compile(`fun isDigit(c) { return c >= 48 and c <= 57; } fun same(x) { return x; }
    fun f(c) { ${body} } f(1); f(50); f(99);`);
  expect(count("phi")).toBe(phis);
});

test("a sum of words that ends in a bitwise operation wraps, and two shifts make a rotation", () => {
  const { count } = compile(`fun f(h, words) { return bitOr(bitOr(shiftRight(h, 7), shiftLeft(h, 25)) + words[0], 0); }
    f(2000000063, [2147483647]);`);
  expect(["i32_rotr", "i32_add", "check_truncate"].map((op) => count(op))).toEqual([1, 1, 1]);
});

test("an index is converted once, however many numbers it is computed from", () => {
  const { count } = compile("fun f(items, a, b, c) { return items[a * b + c]; } f([1, 2, 3], 1, 1, 1);");
  expect(count("check_int", "dead-code")).toBe(1);
});

test("a megamorphic site inlines its dominant case, and looks the others up", () => {
  const { count } = compile(`${times(8, (i) => `class C${i} { area() { return sqrt(${i} + this.side); } }`)}
    fun f(shape) { return shape.area(); }
    fun run(kind, count) { var shape = kind(); shape.side = 1; for (var i = 0; i < count; i = i + 1) f(shape); }
    ${times(8, (i) => `run(C${i}, ${i === 1 ? 50 : 2});`)}`);
  expect([count("f64_sqrt"), count("call_dynamic") > 0]).toEqual([1, true]);
});

describe("inlining", () => {
  const step = (name, operation) => `fun ${name}(x) { ${times(14, () => `x = ${operation}(x + 1);`)} return x; }`;

  test("serves the hottest call first, wherever it stands", () => {
    const { count } = compile(`${step("warm", "abs")} ${step("hot", "sqrt")}
      fun f(x, often) { if (often) { ${times(12, () => "x = warm(x);")} } return hot(x); }
      for (var i = 0; i < 8; i = i + 1) f(0.5, i % 2 == 0);`);
    expect(count("f64_sqrt")).toBe(14);
    expect(count("call")).toBeGreaterThan(0);
  });

  test("of small methods that call each other stays near its estimate", () => {
    const { nodes, estimate } = compile(`class Leaf { size() { return 1; } }
      ${times(4, (i) => `class C${i} { init(a, b) { this.a = a; this.b = b; } size() { return this.a.size() + this.b.size(); } }`)}
      var kinds = [C0, C1, C2, C3, C1];
      var made = 0;
      fun tree(depth) { made = made + 1; if (depth == 0 or made % 11 == 5) return Leaf(); return kinds[made % 5](tree(depth - 1), tree(depth - 1)); }
      fun f(node) { return node.size(); }
      f(tree(7));`);
    expect(estimate(true)).toBeGreaterThan(10 * estimate(false));
    expect(nodes.length).toBeLessThan(2 * estimate(true));
    expect(nodes.length).toBeLessThan(1500);
  });
});

test("threading stops before a chain of tests is lifted once for every path into it", () => {
  const size = (count) => {
    const chain = `${"!(".repeat(count)}a > 0${times(count, (i) => ` and a != ${i + 1})`)}`;
    const source = `fun f(a) { var b = ${chain}; return [b]; } for (var i = 0; i <= ${count + 1}; i = i + 1) f(i);`;
    return compile(source, ["simplify"]).nodes.length;
  };
  expect(size(90) / size(30)).toBeLessThan(4);
});
