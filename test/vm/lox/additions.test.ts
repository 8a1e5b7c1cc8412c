import { describe, expect, test } from "vitest";
import { library, run } from "../../run.ts";

describe("block comments", () => {
  test.each([
    ["print 6 /* a */ / /**/ 2;", "3\n"],
    ["/* /* they do not nest */ print 1;", "1\n"],
    ['/*/ " // */ print "/* text */"; // /*', "/* text */\n"],
    ["/* one\r\ntwo\n*/ -nil;", "Operand must be a number.\n[line 3] in script\n"],
  ])("%j prints %j", (source, printed) => expect(run(source).text).toBe(printed));

  test("one that never ends is an error at its start", () => {
    const text = "[line 3] Error: Unterminated comment, which starts on line 2.";
    expect(() => library.compileLox("1;\n  /* a\nb *")).toThrow(
      expect.objectContaining({ diagnostics: [{ text, line: 2, column: 3 }] }),
    );
  });
});

describe.each(["interpreter", "eager"])("in the tier %s", (tier) => {
  test("num reads decimal numbers and nothing else", () => {
    const numbers = { 42: "42", " -1.5\n": "-1.5", "+.5": "0.5", "2.": "2", "1E3": "1000", "-0": "-0" };
    const others = ["", " ", "1x", "0x10", "1,5", "1 2", ".", "e3", "NaN", "Infinity"];
    const source = "for (var i = 0; i < len(args()); i = i + 1) print num(args()[i]);";
    const { lines } = run(source, { tier, stress: ["gc"], args: [...Object.keys(numbers), ...others] });
    expect(lines).toEqual([...Object.values(numbers), ...others.map(() => "nil")]);
    expect(run("num(1);", { tier }).lines[0]).toBe("num() expects a string.");
  });

  test("write ends no line, and the new natives can be redefined", () => {
    expect(run('write(1); write([nil]); print write("a");', { tier }).text).toBe("1[nil]anil\n");
    expect(run("var args = 1; var num = 2; fun write(a, b) { print a + b; } write(args, num);", { tier }).text).toBe(
      "3\n",
    );
  });
});
