import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { verifyModule } from "../../../vm/bytecode/verifier.ts";
import { MAX_DIAGNOSTICS, MAX_NESTING, MAX_SOURCE_LENGTH, MAX_TOKENS } from "../../../vm/limits.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";
import { diagnosticsOf, errorsOf, mutationsOf } from "../front-end.ts";

const errors = (source) => errorsOf(() => verifyModule(compileLox(source)));
const names = (count) => Array.from({ length: count }, (_, index) => `a${index}`);

describe("errors", () => {
  test.each([
    ["print 1", "at end: Expect ';' after value."],
    ["(a) = 1;", "at '=': Invalid assignment target."],
    ["-a[0] = 1;", "at '=': Invalid assignment target."],
    ["a or b = 1;", "at '=': Invalid assignment target."],
    ["[1, 2;", "at ';': Expect ']' after list items."],
    ["a[1;", "at ';': Expect ']' after index."],
    ["1.;", "at ';': Expect property name after '.'."],
    ["if (a) var b;", "at 'var': Expect expression."],
    ["{ var a = a = 1; }", "at 'a': Can't read local variable in its own initializer."],
    ["fun f(a) { var a; }", "at 'a': Already a variable with this name in this scope."],
    ["return;", "at 'return': Can't return from top-level code."],
    ["class A { init() { return 1; } }", "at 'return': Can't return a value from an initializer."],
    ["fun f() { this; }", "at 'this': Can't use 'this' outside of a class."],
    ["super.m();", "at 'super': Can't use 'super' outside of a class."],
    [
      "class A < B { m() { class C { n() { super.n(); } } } }",
      "at 'super': Can't use 'super' in a class with no superclass.",
    ],
    ["class A < A {}", "at 'A': A class can't inherit from itself."],
    [`f(${names(256)});`, "at 'a255': Can't have more than 255 arguments."],
    [`fun f(${names(256)}) {}`, "at 'a255': Can't have more than 255 parameters."],
  ])("case %#", (source, message) => {
    expect(errors(source)).toEqual([`[line 1] Error ${message}`]);
  });

  test("errors of scope and of syntax come together, one for each statement, with their columns", () => {
    expect(diagnosticsOf(() => compileLox("this + ;\n  var 1;\n\ta 😀 b;"))).toEqual([
      { text: "[line 1] Error at 'this': Can't use 'this' outside of a class.", line: 1, column: 1 },
      { text: "[line 2] Error at '1': Expect variable name.", line: 2, column: 7 },
      { text: "[line 3] Error: Unexpected character.", line: 3, column: 4 },
    ]);
  });

  test("an unterminated string is reported at the end, and located at its start", () => {
    expect(diagnosticsOf(() => compileLox('print "a\nb\n'))).toEqual([
      { text: "[line 3] Error: Unterminated string.", line: 1, column: 7 },
    ]);
  });

  test.each(["print “hi”;", 'print "hi”;', "print ‘hi’;"])("%s is blamed on its quotes", (source) => {
    expect(errors(source)[0]).toMatch(/typographic quote/);
  });

  test("a flood of errors is cut short, and says so", () => {
    expect(errors(";".repeat(50_000)).slice(MAX_DIAGNOSTICS)).toEqual(["Error: Stopped after 1000 errors."]);
  });

  test("mutated programs compile to verified code or give diagnostics", () => {
    const tokens = `class A < B { init ( x ) { this . x = [ x , - 1 ] ; super . init ( ) ; } }
      fun f ( n ) { for ( var i = 0 ; i < n and ! n ; i = i + 1 ) { fun g ( ) { return i ; }
      if ( n [ 0 ] or "s" ) break ; else continue ; } while ( true ) print n % 2 ; }`.split(/\s+/);
    const mutants = fc.sample(mutationsOf(tokens, fc.constantFrom(...tokens, '"', "@")), { seed: 1, numRuns: 1500 });
    const outcomes = mutants.map((mutant) => {
      const source = mutant.join(" ");
      if (errorsOf(() => compileLox(source)).length > 0) return "refused";
      verifyModule(compileLox(source));
      return "compiled";
    });
    expect(new Set(outcomes)).toEqual(new Set(["refused", "compiled"]));
  });
});

test("line ends, a byte-order mark and a #! line make no difference", () => {
  const plain = compileLox('\n// é\nprint "日\n本";\nprint 1;');
  for (const end of ["\r\n", "\r"]) {
    expect(compileLox(["\ufeff#!/usr/bin/env spillway", "// é", '\tprint "日', '本";', "print 1;"].join(end))).toEqual(
      plain,
    );
  }
  expect(plain.constants).toEqual(["日\n本", 1]);
});

describe("limits", () => {
  test.each([
    ["a", " + a", ";"],
    ["a", ".b()", ";"],
    ["a", "(1)[0].b", " = 1;"],
    ["a", " and a", ";"],
    ["if (a", " or a and a", ") a;"],
    ["if (a) a;", " else if (a) a;", ""],
    ["[1", ", 1", "];"],
  ])("the chain %s%s... has no limit of its own", (start, link, end) => {
    expect(errors(start + link.repeat(20_000) + end)).toEqual([]);
  });

  test.each([
    ["(", "1", ")", ";"],
    ["1 + f(", "1", ")", ";"],
    ["(", "a", " and b or c).d", ";"],
    ["a = ", "1", "", ";"],
    ["!", "a", "", ";"],
    ["if (a) {", "", "}", ""],
    ["for (;;) ", "a;", "", ""],
    ["class A { m() {", "this;", "} }", ""],
  ])("%s nests 500 deep, and is refused past the limit", (open, core, close, end) => {
    const nest = (depth) => open.repeat(depth) + core + close.repeat(depth) + end;
    expect(errors(nest(500))).toEqual([]);
    for (const depth of [MAX_NESTING / 2 - 1, MAX_NESTING - 3]) expect(errors(nest(depth)).length).toBeLessThan(2);
    expect(errors(nest(20_000))).toEqual([expect.stringContaining("Can't nest more than 1024 levels deep.")]);
  });

  test("locals, captures and constants go past 256", () => {
    const declarations = names(1000).map((name, index) => `var ${name} = ${index};`);
    const module = compileLox(`{ ${declarations.join("")} fun f() { return ${names(1000).join("+")}; } }`);
    verifyModule(module);
    const [script, f] = module.functions;
    expect([module.constants.length, script.localCount, f.captureCount]).toEqual([1000, 1002, 1000]);
  });

  test("an oversized program is refused", () => {
    expect(errors(`a a${".".repeat(MAX_TOKENS)}`)).toEqual([expect.stringContaining("the limit is 3000000 tokens")]);
    expect(errors(" ".repeat(MAX_SOURCE_LENGTH + 1))).toEqual([expect.stringContaining("The program is too large")]);
  });
});

test.each([
  ["\u00a0", "no-break space"],
  ["\u001b[0m", "color code"],
])("an invisible character is named in the error: %j", (text, cause) => {
  expect(() => compileLox(`print ${text}1;`)).toThrow(cause);
});
