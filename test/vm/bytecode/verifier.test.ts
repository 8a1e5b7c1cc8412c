import { expect, test } from "vitest";
import { Opcode } from "../../../vm/bytecode/opcodes.ts";
import { verifyModule } from "../../../vm/bytecode/verifier.ts";
import { errorsOf } from "../front-end.ts";

/** Unlike the builder and the assembler, this can write anything. Instruction n is on line 10 + n. */
function moduleOf(text, header = {}) {
  const parse = (code) =>
    code.split(", ").map((instruction, pc) => {
      const [name, a = 0, b = 0] = instruction.split(" ");
      return { opcode: Opcode[name] ?? 200, a: Number(a), b: Number(b), line: 10 + pc };
    });
  const script = { name: "script", arity: 0, localCount: 2, captureCount: 0, code: parse(text), ...header };
  const inner = { name: "f", arity: 0, localCount: 1, captureCount: 2, code: parse("nil, return") };
  return { constants: [1, "x"], functions: [script, inner], sections: [] };
}

test("depths are traced, and dead code is marked", () => {
  const [script] = verifyModule(moduleOf("nil, dup, jump_if_true 5, jump 1, add, dup, dup, closure 1, return"));
  expect([...script.stackDepths]).toEqual([0, 1, 2, 1, -1, 1, 2, 3, 2]);
  expect(script.maxStack).toBe(3);
});

test("a fault names its function, instruction and line", () => {
  expect(errorsOf(() => verifyModule(moduleOf("nil, add, return")))).toEqual([
    "[line 11] Error: In function 'script', instruction 1 (add): It pops 2, but the stack depth is 1.",
  ]);
});

test.each([
  ["nil, nil, jump_if_true 4, nil, return", "depth is 1 on one path here and 2 on another"],
  ["nil, jump 0", "depth is 0 on one path"],
  ["nil", "runs past the end"],
  ["nil, jump_if_true 0", "runs past the end"],
  ["nil, return, jump 3", "no instruction 3"],
  ["jump -1", "no instruction -1"],
  ["constant 2, return", "no constant 2"],
  ["constant 0.5, return", "no constant 0.5"],
  ["get_global 0, return", "not a string"],
  ["get_local 2, return", "no local 2"],
  ["get_capture 0, return", "no capture 0"],
  ["closure 2, return", "no function 2"],
  ["closure 0, return", "script cannot be made into a closure"],
  ["nil, closure 1, return", "It pops 2"],
  ["nil, subclass 1 1, return", "It pops 2"],
  ["nil, invoke 1 256, return", "must be 0 to 255"],
  ["nil 1, return", "unused operand"],
  ["mystery", "no opcode 200"],
])("%s is refused", (code, message) => {
  expect(() => verifyModule(moduleOf(code))).toThrow(message);
});

test.each([
  [{ arity: 1 }, "script cannot have parameters"],
  [{ captureCount: 1 }, "script cannot capture"],
  [{ arity: 256, localCount: 300 }, "256 parameters"],
  [{ localCount: 0 }, "0 locals"],
  [{ localCount: 2 ** 30 }, "1073741824 locals"],
  [{ code: [] }, "0 instructions"],
  [{ name: "\ud800" }, "well-formed"],
])("the header %j is refused", (header, message) => {
  expect(() => verifyModule(moduleOf("nil, return", header))).toThrow(message);
});
