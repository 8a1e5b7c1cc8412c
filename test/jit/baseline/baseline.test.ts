import { describe, expect, test } from "vitest";
import { library, run } from "../../run.ts";

/** Each statement runs three times: once as a miss, and then from its cache. */
const thrice = (body) => `for (var round = 0; round < 3; round = round + 1) { ${body} }`;
const parameters = (count) => Array.from({ length: count }, (_, i) => `p${i}`).join(", ");
const numbers = (count) => Array.from({ length: count }, (_, i) => i).join(", ");

const programs = {
  "operators on every pair of kinds": `
    class A {} fun f() {}
    var nan = 0 / 0; var long = "a string of some length";
    var all = [0, -0, 1, -7, 0.5, 4294967296, 1 / 0, nan, nil, true, false, "", "a", "ab", "a" + "b", long, long + "", A, A(), f, len, [1]];
    for (var i = 0; i < len(all); i = i + 1) for (var j = 0; j < len(all); j = j + 1) {
      var x = all[i]; var y = all[j];
      print [x == y, x != y, x == "ab", 1 != y, x == nil, !x];
      if (i < 8 and j < 8) print [x + y, x - y, x * y, x / y, x % y, -x, x < y, x <= y, x > y, x >= y];
    }`,
  "every way to join strings": thrice(`
    var s = ""; var t = "x";
    for (var i = 0; i < 40; i = i + 1) { s = s + str(i * i); t = "<" + t; print s + t; print s + "" == "" + s; }
    print substring(s, 3, 9) + substring(t, 0, 1) + substring(t, 2, 2) + chr(ord(s) + 1);`),
  "prefixes that compete for the room before one string": thrice(`
    var s = "a string of some length"; var rope = substring(s, 1, 9) + substring(s, 2, 9);
    for (var i = 0; i < 40; i = i + 1) { var old = s; s = str(i) + s; print ["!" + old, s]; if (i % 9 == 8) s = rope + s; }`),
  "strings that outgrow their texts, and ropes that are joined, compared and cut": thrice(`
    var word = "a word of 23 characters"; var front = ""; var back = "";
    for (var i = -30; i < 200; i = i + 1) {
      var rope = substring(word, 1, 9) + substring(word, 2, 10 + (i + 30) % 9);
      var deep = (rope + rope) + (word + rope);
      back = back + rope + str(i * 1000); front = rope + front;
      print [deep == rope + (rope + word) + rope, deep == rope + rope + rope + word, substring(deep + deep, 30, 70)];
    }
    print [front, back, str(-0), str(-2147483648), str(-1), str(-0.5)];`),
  "calls whose operands are results, and callees that are their own argument": `
    class A { init(v) { this.v = v; } join(a, b, c) { return [this.v, a, b, c]; } }
    fun first(a, b) { return a; }
    ${thrice(`var o = A([round]); var f = [first, o.join, A][round]; print [A(o.v).join(1, o.v, round), o.join([1], round, [2])];
      print first(first, o.v); if (round == 1) print f(o.v, f, round);`)}`,
  "fields, methods and bound methods of many shapes": `
    class A { init(v) { this.v = v; } get() { return this.v; } }
    class B < A { get() { return super.get() + 1; } }
    fun twice(x) { return 2 * x; }
    var all = [];
    for (var i = 0; i < 12; i = i + 1) {
      var o = A(i); if (i % 2 == 0) o = B(i);
      if (i % 3 == 0) o.a = 1; if (i % 4 == 0) o.b = 2; if (i % 5 == 0) o.c = 3;
      o.f = [twice, A, abs, twice][i % 4];
      push(all, o);
    }
    ${thrice("for (var i = 0; i < 12; i = i + 1) { var o = all[i]; o.v = o.v + 1; var m = o.get; print [o.get(), m(), o.f(-i)]; }")}`,
  "values that wait while their variable changes": `
    var g = 1; fun bump() { g = g + 1; return g; }
    fun f(a) { return [a + (a = 5), g + bump(), g + (g = 0), a and (a = nil), a]; }
    ${thrice("print f(round);")}`,
  "more arguments than go in parameters": `
    fun f(${parameters(20)}) { return p0 + p7 + p8 + p19; }
    ${thrice(`print f(${numbers(20)}); print len([${numbers(300)}]);`)}`,
  "lists that grow and shrink": thrice(`
    var l = list(round, "x"); for (var i = 0; i < 600; i = i + 1) push(l, [i]);
    l[1] = pop(l); print [len(l), l[1], l[598]];`),
  "an error in a call": `fun f(l, i) {\n return l[i]; }\nfun g(i) {\n return 1 + f([1, 2], i); }\n${thrice("print g(round);")}`,
};

describe("baseline code does what the interpreter does", () => {
  test.each(Object.entries(programs))("%s", (_, source) => {
    const { text } = run(source, { tier: "interpreter" });
    expect(text.length).toBeGreaterThan(10);
    for (const stress of [[], ["gc", "deopt"]]) {
      const result = run(source, { tier: "baseline", stress });
      expect(result.text).toBe(text);
      expect(result.stats.baselineCompilations).not.toEqual([]);
      expect(result.compiles).toEqual([]);
    }
  });
});

test("loops may overlap, and be entered in the middle", () => {
  const step = `get_local 1\nconstant 1\nadd\nset_local 1\nget_global note\nget_local 1\ncall 1\npop`;
  const jumpIf = (label, divisor) =>
    `get_local 1\nconstant ${divisor}\nmodulo\nconstant 0\nequal\njump_if_true ${label}`;
  const source = library.assemble(`
    .function script
      closure note
      define_global note
      constant 0
      set_local 1
    outer:
      ${jumpIf("middle", 2)}
    first:
      ${step}
      ${jumpIf("last", 7)}
    second:
      ${step}
    middle:
      ${step}
      ${jumpIf("first", 5)}
    last:
      ${step}
      ${jumpIf("second", 3)}
      get_local 1
      constant 500
      less
      jump_if_true outer
      nil
      return
    .function note arity=1
      get_local 1
      print
      nil
      return`);
  const { text } = run(source, { tier: "interpreter" });
  expect(text).toContain("500");
  for (const stress of [[], ["deopt"]]) expect(run(source, { tier: "baseline", stress }).text).toBe(text);
});

test("a compiled call of a native follows the global when that is redefined", () => {
  const runtime = library.createRuntime({ tier: "baseline" });
  runtime.run("fun size(x) { return 1 + len(x) + sin(0); }");
  expect([runtime.call("size", "ab"), runtime.call("size", "ab")]).toEqual([3, 3]);
  runtime.run("fun len(x) { return 10; } var sin = cos;");
  expect([runtime.call("size", "ab"), runtime.call("size", "ab")]).toEqual([12, 12]);
});

test("a caller's frame does not keep an argument alive", () => {
  const source = `
    fun walk(node) { for (var i = 0; i < 300000; i = i + 1) { node[0] = [nil]; node = node[0]; } return "done"; }
    print walk([nil]);`;
  expect(run(source, { tier: "baseline", maxHeap: 4 << 20 }).lines).toEqual(["done"]);
});

describe("under the default tier", () => {
  const loop = (count) => `for (var i = 0; i < ${count}; i = i + 1) t = t + i;\n`;

  test("a short program compiles nothing", () => {
    expect(run(`var t = 0; ${loop(100)}`).events).toEqual([]);
  });

  test("many short loops share a few modules, and none is optimized", () => {
    const { lines, events } = run(`var t = 0; ${loop(2000).repeat(300)} print t;`);
    expect(lines).toEqual([String(300 * 1999000)]);
    expect(new Set(events.map(({ type }) => type))).toEqual(new Set(["baseline"]));
    expect(events.length).toBeLessThan(10);
  });

  test("the loop of a method whose calls are short is optimized with that method, and not by itself", () => {
    const source = `fun sum() { var t = 0; ${loop(3000)} return t; } for (var k = 0; k < 2000; k = k + 1) sum();`;
    expect(run(source, { budget: "1000000u" }).stats.compilations).toMatchObject([{ method: "sum", osr: false }]);
  });

  test("a loop whose baseline code keeps calling the interpreter is optimized sooner", () => {
    const optimized = (native) =>
      run(`for (var i = 0; i < 50000; i = i + 1) ${native}(i);`, { budget: "1000000u" }).stats.compilations.length;
    expect([optimized("sin"), optimized("sqrt")]).toEqual([1, 0]);
  });

  test("a method whose code was discarded is soon looked at again", () => {
    const source = `fun f(x) { return x + x; }
      fun repeat(x) { for (var i = 0; i < 3000000; i = i + 1) f(x); }
      repeat(1); repeat("");`;
    const { compiles } = run(source, { budget: "1000000u", disable: ["inline"] });
    const [, hotness] = compiles.flatMap(({ method, why }) => (method === "f" && /again after (\d+)/.exec(why)) || []);
    expect(Number(hotness)).toBeLessThan(200_000);
  });

  test("a frame that leaves optimized code at the test of a rotated loop goes on with that test", () => {
    const increment = (local, step) => `get_local ${local}\nconstant ${step}\nadd\nset_local ${local}`;
    const source = `
      .function script
        closure countTests
        define_global countTests
        nil
        return
      .function countTests arity=1
        constant 0
        set_local 2
        jump test
      body:
        ${increment(1, -1)}
      test:
        ${increment(2, 1)}
        get_local 1
        constant 0
        greater
        jump_if_true body
        get_local 2
        return`;
    const runtime = library.createRuntime({ budget: "none" });
    runtime.run(library.assemble(source));
    for (let call = 0; call < 2000; call++) runtime.call("countTests", 5);
    expect(runtime.stats().compilations).toContainEqual(expect.objectContaining({ method: "countTests", osr: false }));
    expect(runtime.call("countTests", 5_000_000)).toBe(5_000_001);
  });

  test("a budget too small for the optimizer still gives baseline code, which counts as compile time", () => {
    const { stats } = run(`var t = 0; ${loop(5e6)}`, { budget: "100u" });
    expect(stats.compilations).toEqual([]);
    expect(stats.baselineCompilations).toMatchObject([{ method: "script", osr: true }]);
    expect(stats.compileMs).toBeGreaterThanOrEqual(stats.baselineCompilations[0].ms);
    expect(stats.deferrals[0].why).toMatch(/^stays in baseline code/);
  });

  test("a budget too small for baseline code leaves the program interpreted", () => {
    expect(run(`var t = 0; ${loop(5000)}`, { budget: "10u" }).stats.baselineCompilations).toEqual([]);
  });
});
