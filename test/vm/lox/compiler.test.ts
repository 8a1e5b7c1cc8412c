import { expect, test } from "vitest";
import { disassemble } from "../../../vm/bytecode/disassembler.ts";
import { opcodeName } from "../../../vm/bytecode/opcodes.ts";
import { compileLox } from "../../../vm/lox/compiler.ts";

/** The code of each function on one line. */
const listings = (source) =>
  disassemble(compileLox(source))
    .split(/^\.function.*\n/m)
    .slice(1)
    .map((text) =>
      text
        .replace(/\.line \d+/g, "")
        .replace(/\s+/g, " ")
        .trim(),
    );

test.each([
  ["a statement that assigns keeps no value", "a = b = -1;", ["constant -1 dup set_global b set_global a"]],
  ["a method call binds nothing", "a.b(c);", ["get_global a get_global c invoke b 1 pop"]],
  ["a parenthesized field is read first", "(a.b)(c);", ["get_global a get_field b get_global c call 1 pop"]],
  ["blocks share slots", "{ var a; } { var b; var c; }", ["nil set_local 1 nil set_local 1 nil set_local 2"]],
  ["logic as a value", "print a or b;", ["get_global a dup jump_if_true L5 pop get_global b L5: print"]],
  [
    "logic as a condition",
    "if (a and !b or c) d;",
    [
      "get_global a jump_if_false L4 get_global b jump_if_false L6 L4: get_global c jump_if_false L8 L6: get_global d pop L8:",
    ],
  ],
  [
    "a loop ends in its only backward jump, after the step",
    "for (; a; b) { continue; break; }",
    ["L0: get_global a jump_if_false L7 jump L4 jump L7 L4: get_global b pop jump L0 L7:"],
  ],
  ["nested loops have their own headers", "while (true) while (true) {}", ["L0: nil pop L2: jump L2 jump L0"]],
  [
    "break is a name elsewhere",
    "break; for (;;) break = 1;",
    ["get_global break pop L2: constant 1 set_global break jump L2"],
  ],
  [
    "a function leaves the loop",
    "for (;;) { fun f() { break; } }",
    ["L0: closure f set_local 1 jump L0", "get_global break pop"],
  ],
  [
    "an unchanging variable is captured by value",
    "{ var a = 1; fun f() { fun g() { print a; } } }",
    [
      "constant 1 set_local 1 get_local 1 closure f set_local 2",
      "get_capture 0 closure g set_local 1",
      "get_capture 0 print",
    ],
  ],
  [
    "an assigned one is captured in a cell",
    "fun f(a) { fun g() { print a; } a = 2; }",
    [
      "closure f define_global f",
      "get_local 1 new_cell set_local 1 get_local 1 closure g set_local 2 constant 2 get_local 1 set_cell",
      "get_capture 0 get_cell print",
    ],
  ],
  [
    "a local function finds itself in local 0",
    "{ fun f() { fun g() { f; } } }",
    ["closure f set_local 1", "get_local 0 closure g set_local 1", "get_capture 0 pop"],
  ],
  [
    "unless it is reassigned",
    "{ fun f() { f = 1; } }",
    ["nil new_cell set_local 1 get_local 1 closure f get_local 1 set_cell", "constant 1 get_capture 0 set_cell"],
  ],
  [
    "a local class that names itself needs a cell",
    "{ class A { m() { A; } } }",
    ["nil new_cell set_local 1 get_local 1 closure m class A 1 get_local 1 set_cell", "get_capture 0 get_cell pop"],
  ],
  [
    "super is captured by value",
    "class A < B { m() { super.m(1); } }",
    [
      "get_global B dup set_local 1 get_local 1 closure m subclass A 1 define_global A",
      "get_local 0 constant 1 get_capture 0 invoke_super m 1 pop",
    ],
  ],
])("%s", (_, source, expected) => {
  expect(listings(source)).toEqual(expected.map((code) => `${code} nil return`));
});

test("init returns this", () => {
  expect(listings("class A { init() { if (a) return; } }")[1]).toBe(
    "get_global a jump_if_false L4 get_local 0 return L4: get_local 0 return",
  );
});

test("an operation has the line of its last token, and subclass that of the superclass", () => {
  const { name, code } = compileLox("a\n+\nb\n;f(\n1\n)\n;class A <\nB\n{\n}").functions[0];
  const lines = Object.fromEntries(code.map(({ opcode, line }) => [opcodeName(opcode), line]));
  expect(lines).toMatchObject({ add: 3, call: 6, subclass: 8 });
  expect(name).toBe("script");
});
