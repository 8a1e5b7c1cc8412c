import { describe, expect, it } from "vitest";
import { run } from "../../run.ts";

const fields = (target, count) => Array.from({ length: count }, (_, i) => `${target}.f${i} = ${i};`).join(" ");

/** 300,000 instances of two fields take 7 MB. With the wide one's 60 slots they would take 146 MB. */
const narrowOnes = (each = "") => `
  var last = nil;
  for (var i = 0; i < 300000; i = i + 1) { var o = make(); o.v = i; o.next = last; last = o; ${each} }
  print last.v;
`;
const PLAIN = `class Object {} fun make() { return Object(); } fun wide() { var w = make(); ${fields("w", 60)} }`;

describe.each(["auto", "eager"])("the size of instances in the tier %s", (tier) => {
  it.each([
    ["the wide one comes first", `${PLAIN} wide(); ${narrowOnes()}`],
    ["many wide ones come first", `${PLAIN} for (var i = 0; i < 10000; i = i + 1) wide(); ${narrowOnes()}`],
    ["a wide one comes now and then", `${PLAIN} ${narrowOnes("if (i % 100 == 99) wide();")}`],
    [
      "the initializer rarely makes a wide one",
      `class A { init(isWide) { if (isWide) { ${fields("this", 60)} } } } fun make() { return A(false); } ${narrowOnes()}`,
    ],
    [
      "the initializer skips that of a wide superclass",
      `class A { init() { ${fields("this", 60)} } } class B < A { init() {} } fun make() { return B(); } ${narrowOnes()}`,
    ],
    [
      "the initializer assigns the fields of another object",
      `class Log {} var log = Log(); class A { init() { ${fields("log", 60)} } } fun make() { return A(); } ${narrowOnes()}`,
    ],
  ])("follows the typical instance when %s", (_, source) => {
    expect(run(source, { tier, maxHeap: 30_000_000 }).lines).toEqual(["299999"]);
  });
});

describe.each([{ tier: "interpreter" }, { budget: "none", verify: true }, { tier: "eager", stress: ["gc"] }])(
  "with %o",
  (options) => {
    it("gives each run of a class declaration its own methods and superclass", () => {
      const source = `
      class A { name() { return 1; } other() { return 10; } }
      class B { other() { return 20; } name() { return 2; } }
      fun make(base, n) { class C < base { name() { return n + super.name(); } } return C(); }
      var kept = [];
      for (var i = 0; i < 200; i = i + 1) { push(kept, make(A, i)); push(kept, make(B, i)); }
      var total = 0;
      for (var i = 0; i < len(kept); i = i + 1) total = total + kept[i].name() + kept[i].other();
      print total;
    `;
      expect(run(source, options).lines).toEqual([String(199 * 200 + 200 * 33)]);
    });

    it("constructs, binds and reaches superclasses at megamorphic sites", () => {
      const names = [..."ABCDEFGH"];
      const source = `
      ${names.map((name, i) => `class ${name} { ${i % 2 ? `init() { ${fields("this", i)} }` : ""} id() { return ${i}; } }`).join(" ")}
      fun mixed(base) { class Mixed < base { id() { return 10 * super.id(); } bound() { return super.id; } } return Mixed; }
      var classes = [${names.map((name) => `mixed(${name})`)}];
      var total = 0;
      for (var i = 0; i < 8000; i = i + 1) {
        var made = classes[i % 8]();
        var id = made.id;
        total = total + id() + made.bound()();
      }
      print total;
      fun wrong(i) { return classes[i % 8](1); }
      wrong(0);
    `;
      expect(run(source, options).lines.slice(0, 2)).toEqual([
        String(1000 * 28 * 11),
        "Expected 0 arguments but got 1.",
      ]);
    });

    it("keeps the fields of instances that outgrow their slots", () => {
      const sum = Array.from({ length: 20 }, (_, i) => `o.f${i}`).join(" + ");
      const source = `
      class Object {}
      var total = 0;
      for (var i = 0; i < 200000; i = i + 1) {
        var o = Object();
        o.first = [i];
        if (i % 50 == 0) { ${fields("o", 20)} total = total + ${sum} + o.first[0] - i; }
        if (i % 50 == 1) list(100, o);
      }
      print total;
    `;
      expect(run(source, options).lines).toEqual([String(4000 * 190)]);
    });

    it("calls methods and functions in fields at one megamorphic site", () => {
      const names = [..."ABCDEFGH"];
      const source = `
      fun one() { return 1; }
      class Base { act() { return 100; } }
      ${names.map((name) => `class ${name} < Base {}`).join(" ")}
      var all = [${names.map((name) => `${name}(), ${name}()`)}];
      for (var i = 0; i < len(all); i = i + 2) all[i].act = one;
      var total = 0;
      for (var i = 0; i < 16000; i = i + 1) total = total + all[i % 16].act();
      print total;
    `;
      expect(run(source, options).lines).toEqual(["808000"]);
    });
  },
);
