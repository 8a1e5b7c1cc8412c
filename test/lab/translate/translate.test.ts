import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { translateLox } from "../../../lab/translate/translate.ts";
import { runTranslation } from "./run-translation.ts";

test.each([
  [
    "formats",
    "fun f() {} class A { m() {} } print [-0, nil, f, A, A(), A().m, len];",
    "[-0, nil, <fn f>, A, A instance, <fn m>, <native fn>]",
  ],
  ["a list inside itself", "var a = [1]; push(a, a); print a;", "[1, [...]]"],
  [
    "truth",
    'print [0 and 1, "" or 2, nil or false, !0, 1 < 2 and nil, 0/0 and 3]; if (0) print "yes";',
    "[1, , false, false, nil, 3] yes",
  ],
  [
    "grouping",
    "var a = 2; print [1 - (2 - 3), - -a, -(a + 1) * 2, 7 % -a, (a = 5) + a, a - -1];",
    "[2, 2, -6, 1, 10, 6]",
  ],
  [
    "JavaScript's words",
    "var new = 1; class Object { constructor() { return new; } } var o = Object(); o.__proto__ = 2; print o.constructor() + o.__proto__;",
    "3",
  ],
  ["a later local", "var a = 1; { fun f() { return a; } var a = 2; print f(); }", "1"],
  [
    "one loop variable",
    "var fs = []; for (var i = 0; i < 2; i = i + 1) { var j = i; fun f() { return [i, j]; } push(fs, f); } print fs[0]();",
    "[2, 0]",
  ],
  [
    "natives that are redefined",
    "print abs(-1); fun abs(x) { return 7; } print abs(-1); print str(1); class str {} print str();",
    "1 7 1 str instance",
  ],
  ["natives as values", "var f = bitAnd; print f(6, 3) + shiftRight(-1, 0);", "4294967297"],
  [
    "code points",
    'var s = "a" + chr(128512) + "b"; print [len(s), ord(substring(s, 1, 2)), len([1])];',
    "[3, 128512, 1]",
  ],
  ["code points in a literal", 'print len("😀");', "1"],
  [
    "bound methods",
    "class A { init(x) { this.x = x; } m() { return this.x; } } var a = A(1); var b = A(2); b.m = a.m; var f = b.m; print [b.m(), f(), f == b.m, a.m == a.m];",
    "[1, 1, true, false]",
  ],
  [
    "an init that skips the inherited one",
    'class A { init() { print "A"; } } class B < A { init() { print "B"; } } B();',
    "B",
  ],
  [
    "a late super.init",
    'class A { init() { print "A"; } } class B < A { init() { print "B"; super.init(); } } print B().init();',
    "B A B A B instance",
  ],
  [
    "classes as values",
    "class A { init(x) { this.x = x; } } fun derive(base) { class B < base {} return B; } print derive(A)(4).x;",
    "4",
  ],
  [
    "arguments come before the lookup",
    "class A { m(x) { return 1; } } fun two(x) { return 2; } var a = A(); print a.m(a.m = two);",
    "2",
  ],
])("%s", (_, source, expected) => {
  expect(runTranslation(source).trim().replaceAll("\n", " ")).toBe(expected);
});

test("ordinary code is translated without checks", () => {
  const code = translateLox(`class A { init(x) { this.x = x; } } class B < A { init() { super.init(1); } }
    var b = B(); while (b.x < 9 and !(b.x == 4)) b.x = sqrt(b.x) + bitOr(b.x, 1);`);
  for (const part of ["constructor(x$0)", "super(1);", "const b$ = new B$();", "while (b$.x < 9 && !(b$.x === 4))"]) {
    expect(code).toContain(part);
  }
  expect(code).toContain("b$.x = Math.sqrt(b$.x) + (b$.x | 1);");
});

test("a translation runs alone, with input, errors and an exit status", () => {
  const code = translateLox('print [getc(), getc(), getc()]; print_error("no"); exit(3); print 1;');
  const result = spawnSync(process.execPath, ["--input-type=module", "-e", code], { input: "a😀", encoding: "utf8" });
  expect(result).toMatchObject({ stdout: "[97, 128512, -1]\n", stderr: "no\n", status: 3 });
});

test("a translation has args, num and write", () => {
  const code = translateLox('/* a comment */ write(num(args()[0]) + len(args()[1])); print num("1x");');
  const args = ["--input-type=module", "-e", code, "program", "1.5", "😀"];
  expect(spawnSync(process.execPath, args, { encoding: "utf8" }).stdout).toBe("2.5nil\n");
});
