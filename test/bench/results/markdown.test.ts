import { expect, test } from "vitest";
import { bullets, paragraph, plain, table } from "../../../bench/results/markdown.ts";

test("a table pads its columns, fills short rows and escapes bars", () => {
  expect(table([["name", "n"], ["a|b", "1234"], ["c"]]).split("\n")).toEqual([
    "| name |    n |",
    "| ---- | ---: |",
    "| a\\|b | 1234 |",
    "| c    |      |",
  ]);
});

test("wrapping keeps a code span whole, and starts no line with a list's marker", () => {
  const start = "x".repeat(114);
  expect(paragraph(`${start} \`a b c d\``)).toBe(`${start}\n\`a b c d\``);
  expect(paragraph(`${start} up to 12. Next`)).toBe(`${start} up\nto 12. Next`);
  expect(bullets([`${start} word`])).toBe(`- ${start}\n  word`);
});

test("a message stays text", () => {
  expect(plain("in <f>:\n  a*b `c`")).toBe("in \\<f>: a\\*b \\`c\\`");
});
