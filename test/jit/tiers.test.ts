/** Tiers are never observable: each program gets hot, does something that compiled code may not expect, and is right. */

import { describe, expect, test } from "vitest";
import { run } from "../run.ts";

const compiledModes = {
  auto: { budget: "none", verify: true },
  eager: { tier: "eager", verify: true },
  stressed: { tier: "eager", stress: ["deopt", "gc"], registers: 4, verify: true },
  simulated: { target: "sim", machine: "x86-32", registers: 3, budget: "none", verify: true },
};

/** Repeats a statement often enough for the default thresholds. */
const hot = (statement) => `for (var i = 0; i < 6000; i = i + 1) { ${statement} }`;

const cases = {
  "negative zero": [
    `fun times(a, b) { var t = 0; for (var k = 0; k < 2; k = k + 1) t = [7, 8][(a * b + k) % 2]; return a * b; }
     fun rest(a, b) { return a % b; } fun minus(a) { return -a; }
     ${hot("times(i, 3); rest(i, 7); minus(i + 1);")}
     print times(0, -3); print rest(-14, 7); print minus(0); print 1 / rest(-0, 7); print [5][minus(0)];`,
    ["-0", "-0", "-0", "-Infinity", "5"],
  ],
  NaN: [
    `fun order(a, b) { return [a < b, a <= b, a > b, a >= b, a == b, a != b, !(a < b)]; }
     fun same(a) { return a == a; } fun rest(a, b) { return a % b; }
     ${hot("order(i, 5); same(i); rest(i, 3);")}
     var nan = 0 / 0; print order(nan, 1); print same(nan); print rest(1, 0); print bitOr(nan, 0);`,
    ["[false, false, false, false, false, true, true]", "false", "NaN", "0"],
  ],
  "results past 32 bits": [
    `fun count(from, to) { var last; for (var n = from; n < to; n = n + 1) last = n; return last; }
     fun pick(a, b) { return (a * b) % 1000; } fun bits(a, b) { return bitXor(a * b, 1); }
     ${hot("count(0, 3); pick(i, 3); bits(i, 3);")}
     print count(2147483646, 2147483650); print pick(65537, 65537); print bits(4294967297, 4294967297);
     print shiftRight(-1, 0);`,
    ["2147483649", "369", "1", "4294967295"],
  ],
  "a global, a function and a native redefined under running code": [
    `var step = 1; fun next(x) { return x + 1; } fun other(x) { return x + 100; }
     fun change(n) { if (n == 29998) { step = 1000; next = other; abs = other; } }
     fun work() { var sum; for (var n = 0; n < 30000; n = n + 1) { change(n); sum = step + next(0) + abs(-1); } return sum; }
     print work();`,
    ["1199"],
  ],
  "a function declared again": [
    `fun f() { return 1; } fun g() { return f(); } ${hot("g();")} fun f() { return 2; } print g();`,
    ["2"],
  ],
  "a field that starts hiding a method": [
    `class A { name() { return "method"; } } fun field() { return "field"; } fun ask(a) { return a.name(); }
     var a = A(); var last; ${hot("if (i == 5999) a.name = field; last = ask(a);")} print last; print ask(A());`,
    ["field", "method"],
  ],
  "two names for one object": [
    `class Box { init() { this.v = 0; } }
     fun fields(a, b) { a.v = 1; b.v = 2; return a.v; } fun items(a, b) { a[0] = 1; b[0] = 2; return a[0]; }
     fun lengths(a, b) { var before = len(a); push(b, 0); return len(a) - before; }
     ${hot("fields(Box(), Box()); items([0], [0]); lengths([], []);")}
     var box = Box(); var l = [0]; print fields(box, box); print items(l, l); print lengths(l, l);`,
    ["2", "2", "1"],
  ],
  "variables captured and changed inside a replaced loop": [
    `fun outer() {
       var total = 0; var kept = []; fun add(n) { total = total + n; }
       for (var n = 0; n < 9000; n = n + 1) { var own = n; fun get() { return own; } add(1); total = total + 1; own = own * 2; if (n % 4000 == 0) push(kept, get); }
       print total; print [kept[0](), kept[1](), kept[2]()];
     } outer();`,
    ["18000", "[0, 8000, 16000]"],
  ],
  "variables that rotate through one another": [
    `fun spin(n) { var a = 1; var b = "b"; var c = 3.5; var d = nil; var e = true;
       for (var k = 0; k < n; k = k + 1) { var t = a; a = b; b = c; c = d; d = e; e = t; } return [a, b, c, d, e]; }
     print spin(10002); print spin(4);`,
    ["[3.5, nil, true, 1, b]", "[true, 1, b, 3.5, nil]"],
  ],
  "a side effect just before a failing guard": [
    `var count = 0; var log = []; fun tick(x) { count = count + 1; push(log, x); return x; }
     fun twice(x) { return tick(x) + x; } ${hot("twice(i);")} print twice("a"); print count; print len(log);`,
    ["aa", "6001", "6001"],
  ],
  "an object that was never allocated, after a deoptimization": [
    `class P { init(x) { this.x = x; } get() { return this.x; } }
     fun f(x, y) { var p = P(x); var q = p; var get = p.get; fun bump() { q.x = q.x + y; } bump(); return [get(), p == q]; }
     ${hot("f(i, 1);")} print f("a", "b");`,
    ["[ab, true]"],
  ],
  "a collection during a call and during a deoptimization": [
    `fun churn() { for (var k = 0; k < 40; k = k + 1) list(10000, k); }
     fun f(x, heavy) { var a = [x]; var s = "n" + str(x); if (heavy) churn(); var b = [a, s]; var sum = x + x; if (heavy) churn(); return [b, sum]; }
     f(1, true); ${hot("f(i, false);")} print f(2, true); print f("z", true);`,
    ["[[[2], n2], 4]", "[[[z], nz], zz]"],
  ],
  "strings that share their text": [
    `fun join(a, b) { return a + b; } fun cut(s, from, to) { return substring(s, from, to); } fun same(a, b) { return a == b; }
     var s = "ab"; ${hot('s = join(s, "cd"); same(cut(s, i, i + 1), "c");')}
     var base = join("xy", "z"); var one = join(base, "1"); var two = join(base, "22");
     print [base, one, two, join("", base), join(base, ""), join(one, one), len(s)];
     print [cut("aéb", 1, 2), cut(two, 1, 4), cut(two, 2, 2), same(cut("aéb", 1, 2), "é"), same(cut(two, 0, 3), base)];
     ${hot("same(cut(s, i, i + 3), cut(s, 2, 5));")}
     print [same(cut(s, 2, 6), "cdcd"), same(cut(s, 2, 6), "cdce"), same(cut(s, 2, 3), "c"), same("cd", nil)];`,
    ["[xyz, xyz1, xyz22, xyz, xyz, xyz1xyz1, 12002]", "[é, yz2, , true, true]", "[true, false, true, false]"],
  ],
  "words that grow from one character": [
    `fun word(first, rest) { return first + rest + rest; } ${hot('word("a", "b"); word("abc" + str(i), "d");')}
     var a = word("a", "b"); var b = word("a", "c");
     print [a, b, word("é", "😀"), word("a", "123456"), word("a", "123456789012"), word("", "b"), word("a", "") == "a"];`,
    ["[abb, acc, é😀😀, a123456123456, a123456789012123456789012, bb, true]"],
  ],
  "a list of numbers that comes to hold an object": [
    `fun sum(l) { return l[0] + l[1]; } ${hot("sum([i, 0.5]);")} print sum(["a" + "b", "c" + "d"]); print sum([0 / 0, 1]);`,
    ["abcd", "NaN"],
  ],
  "many shapes, with fields outside their instances": [
    `class O {} var all = [];
     ${["a", "b", "c", "d", "e", "f", "g", "h"]
       .map(
         (name) =>
           `{ var o = O(); ${[..."abcdefgh"]
             .filter((field) => field <= name)
             .map((field) => `o.${field} = 0;`)
             .join(" ")} o.n = 0; push(all, o); }`,
       )
       .join(" ")}
     fun bump(o) { o.n = o.n + 1; } ${hot("bump(all[i % 8]); bump(all[7]);")} print [all[0].n, all[7].n, all[7].h];`,
    ["[750, 6750, 0]"],
  ],
  "more arguments than registers": [
    `fun f(a, b, c, d, e, f, g, h, j, k, l) { if (a > 0) return f + l; return [a, b, c, d, e, f, g, h, j, k, l]; }
     ${hot("f(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, i);")} print f(0, 2, 3, 4, 5, 6, 7, 8, 9, "x", [11]);`,
    ["[0, 2, 3, 4, 5, 6, 7, 8, 9, x, [11]]"],
  ],
  "the message and trace of an error": [
    `fun inner(x) {
       return x - 1;
     }
     fun middle(x) {
       for (var k = 0; k < 1; k = k + 1) x = inner(x);
       return x;
     }
     class C { init(x) { this.x = middle(x); } }
     ${hot('C(i); if (i == 5999) { print "before"; C(nil); }')}`,
    [
      "before",
      "Operands must be numbers.",
      ...["[line 2] in inner()", "[line 5] in middle()", "[line 8] in init()", "[line 9] in script"],
    ],
  ],
  "the trace of an error in a native": [
    `fun cut(s, n) { return substring(s, 0, n); }
     fun outer(n) { return cut("abc", n); }
     ${hot("outer(2 + floor(i / 5999) * 2);")}`,
    [
      "substring() expects a whole number from 0 to 3, but got 4.",
      ...["[line 1] in cut()", "[line 2] in outer()", "[line 3] in script"],
    ],
  ],
  "recursion 100,000 deep": [
    "fun depth(n) { if (n == 0) return 0; return 1 + depth(n - 1); } print depth(100000); print depth(100000);",
    ["100000", "100000"],
  ],
};

describe.each(Object.entries(cases))("%s", (_, [source, expected]) => {
  test("in the interpreter", () => {
    expect(run(source, { tier: "interpreter" }).lines).toEqual(expected);
  });

  test.each(Object.entries(compiledModes))("compiled, %s", (_, options) => {
    const { lines, compiles } = run(source, options);
    expect(lines).toEqual(expected);
    expect(compiles.length).toBeGreaterThan(0);
  });
});

test("endless recursion overflows at the same call in every tier, with a shortened trace", () => {
  const source = "fun down(n) { return 1 + down(n + 1); }\ndown(0);";
  const { lines } = run(source, { tier: "interpreter" });
  expect(lines).toHaveLength(22);
  expect([lines[0], lines[11], lines[21]]).toEqual([
    "Stack overflow.",
    "... 249980 more calls ...",
    "[line 2] in script",
  ]);
  for (const options of Object.values(compiledModes)) expect(run(source, options).lines).toEqual(lines);
});

describe("on-stack replacement", () => {
  test("takes over a loop of the script", () => {
    const { lines, compiles } = run(
      "var sum = 0;\nfor (var i = 0; i < 10000000; i = i + 1) sum = sum + i;\nprint sum;",
    );
    expect(lines).toEqual(["49999995000000"]);
    expect(compiles[0]).toMatchObject({ method: "script", osr: true, line: 2 });
  });

  test("does not nest host frames, however often a loop is entered and left", () => {
    const source =
      "var n = 0; for (var i = 0; i < 30000; i = i + 1) for (var j = 0; j < 2; j = j + 1) n = n + 1; print n;";
    expect(run(source, { tier: "eager", stress: ["deopt"] }).lines).toEqual(["60000"]);
  });
});

describe("deoptimization", () => {
  test("names the place, and the next code does without the speculation", () => {
    const source = `fun twice(x) {\n return x + x; }\n${hot("twice(i);")} ${hot('twice("s"); twice(i);').repeat(3)}`;
    const { deopts, compiles } = run(source, { budget: "none", disable: ["inline"] });
    expect(deopts.filter(({ method }) => method === "twice")).toMatchObject([
      { line: 2, reason: "type", discarded: true },
    ]);
    expect(compiles.filter(({ method }) => method === "twice")).toHaveLength(2);
  });

  test("a method that keeps failing ends as generic code", () => {
    const sites = Array.from({ length: 40 }, (_, site) => site);
    const source = `fun f(v) { ${sites.map((site) => `v[${site}] + v[${site}];`).join(" ")} }
      var v = list(40, 1);
      for (var round = 0; round < 40; round = round + 1) { for (var k = 0; k < 4; k = k + 1) f(v); v[round] = "s"; }`;
    const own = run(source, { tier: "eager" }).compiles.filter(({ method }) => method === "f");
    expect(own.length).toBeLessThan(16);
    expect(own.at(-2).code).toBe("specialized");
    expect(own.at(-1).code).toBe("generic");
  });
});

test("a short method is inlined although its concatenations lift to much code", () => {
  const source = `fun pair(a, b) { return a + b + a; }
    var v = list(9000, "x"); v[8000] = 1;
    for (var i = 0; i < 9000; i = i + 1) pair(v[i], v[i]);`;
  expect(run(source, { budget: "none" }).deopts).toContainEqual(
    expect.objectContaining({ method: "pair", within: "script" }),
  );
});
