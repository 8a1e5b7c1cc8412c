/** Checks for numbers that are merged, and sums that only a deoptimization computes. */

import { describe, expect, test } from "vitest";
import { run } from "../../run.ts";
import { blocksOf, operationsOf, runAgainstInterpreter } from "./helpers.ts";

describe("merge-checks", () => {
  test.each([
    ["one expression", "return a[0] - a[1] * a[2];", 0, 3],
    ["two products with an index between them", "return a[0] * a[1] + a[2] * a[3];", 0, 4],
    ["a single operand", "return a[0] * 2.5;", 1, 0],
    ["a store between two operands", "var x = -a[0]; a[3] = 1; return x * a[1];", 2, 0],
    ["an operation that can turn a NaN into a number", "return pow(a[0], a[1]);", 2, 0],
    ["an index", "return a[a[4]];", 0, 1],
  ])("treats %s", (_, body, checked, unchecked) => {
    const count = operationsOf(`fun f(a) { ${body} } f([0.5, 1.5, 2.5, 3.5, 0]);`, "merge-checks");
    expect([count("check_number"), count("assume_number")]).toEqual([checked, unchecked]);
  });

  describe("with many live locals", () => {
    const names = Array.from({ length: 60 }, (_, i) => `v${i}`);
    const loads = names.map((name, i) => `var ${name} = a[${i}] * 0.5;`).join(" ");

    test("takes the narrow state from before the first of them", () => {
      const count = operationsOf(`fun f(a) { ${loads} return ${names.join("+")}; } f(list(60, 1.5));`, "merge-checks");
      expect([count("check_number"), count("assume_number")]).toEqual([0, 60]);
    });

    test("leaves checks that have only a wide state", () => {
      const source = `fun f(a) { ${loads} a[0] = 1.5; return [a[1] * a[2], ${names}]; } f(list(60, 1.5));`;
      expect(operationsOf(source, "merge-checks")("assume_number")).toBe(0);
    });
  });

  const PRODUCTS = "fun f(a, b) { a[2] = a[2] + 1; return a[0] * a[1] + b[0] * b[1]; } var a = [0.5, 1.5, 0];";

  test.each([
    ["an operand that is no number", "f([nil, 1, 0], a)"],
    ["such an operand before an index out of range", "f([1, a, 0], [])"],
    ["an index out of range alone", "f(a, [1])"],
    ["a NaN among the operands", "[f(a, [0 / 0, 1]), a[2]]"],
    ["a NaN that the arithmetic makes", "[f(a, [1 / 0, 0]), a[2]]"],
  ])("deoptimizes at %s, and repeats no side effect", (_, call) => {
    expect(runAgainstInterpreter(PRODUCTS, "f(a, a)", call).deopts.length).toBeGreaterThan(0);
  });

  test("lets strings be joined where numbers were added", () => {
    const { lines } = runAgainstInterpreter("fun f(a, b, c) { return a + b + c; }", "f(0.5, 1, 2)", 'f("a", "b", "c")');
    expect(lines).toEqual(["abc", "abc"]);
  });

  test("leaves generic code alone, which must not exit at a NaN", () => {
    const nanTests = (call) => operationsOf(`fun f(a, b) { return -a * b; } ${call}`, "lower")("f64_ge");
    expect([nanTests("f(0.5, 1.5);"), nanTests("")]).toEqual([1, 0]);
  });

  test("is given up after one NaN", () => {
    const { deopts } = run(
      `fun f(a) { return a[0] * a[1] + a[2] * a[3]; } var a = [0.5, 1, 2, 3];
       for (var i = 0; i < 60000; i = i + 1) { if (i == 5000) a[0] = 0 / 0; f(a); }`,
      { budget: "none", disable: ["inline"] },
    );
    expect(deopts.filter(({ within }) => within === "f")).toHaveLength(1);
  });
});

describe("conversions to integers", () => {
  test.each(["-0", "0.5", "nil", "0 / 0"])("take %s as an index as the interpreter does", (index) => {
    runAgainstInterpreter("fun f(a, i) { return a[i]; } var a = [7, 8];", "f(a, 1)", `f(a, ${index})`);
  });

  test.each([
    ["-0.5", 0],
    ["-2.5", 0],
    ["4294967295.9", 0],
    ["pow(2, 51) - 1", 0],
    ["-pow(2, 51)", 0],
    ["pow(2, 51) + 1", 1],
    ["-pow(2, 51) - 1", 1],
    ["pow(2, 60) + 1024", 1],
    ["1 / 0", 1],
    ["0 / 0", 1],
    ['"1"', 1],
  ])("truncate %s as the interpreter does", (operand, exits) => {
    const { deopts } = runAgainstInterpreter("fun f(x) { return bitOr(x, 0); }", "f(i)", `f(${operand})`);
    expect(deopts.filter(({ within }) => within === "f")).toHaveLength(exits);
  });
});

describe("a sum of words", () => {
  const HASH = "fun f(h, a) { var sum = shiftRight(h, 0) - bitXor(h, 5) + a[0]; return bitOr(sum + a[1], 0); }";

  test("is never computed as a double", () => {
    const count = operationsOf(`${HASH} f(-7, [2147483647, 1]);`, "lower");
    expect([count("f64_sub"), count("i32_sub")]).toEqual([0, 1]);
  });

  test.each(["[0.75, 0.5]", "[3, 0.5]", "[1]"])("is added up by the exit for %s", (terms) => {
    const { deopts } = runAgainstInterpreter(HASH, "f(-7, [2147483647, 1])", `f(-9, ${terms})`);
    expect(deopts.length).toBeGreaterThan(0);
  });
});

test("a counter that only the code after its loop needs as a double is converted there", () => {
  const source = "fun f(a) { var i = 0; while (a[i]) i = i + 1; return i; } var a = list(50, 1); a[49] = nil; f(a);";
  const converting = blocksOf(source, "lower").filter(({ names }) => names.includes("f64_convert_i32_s"));
  expect(converting.map(({ frequency }) => frequency)).toEqual([1]);
});
