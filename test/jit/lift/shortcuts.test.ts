/** Common idioms for which the optimizer has a shorter form. */

import { expect, test } from "vitest";
import { operationsOf, runAgainstInterpreter } from "../passes/helpers.ts";

test.each([8, 49, 1000003, 2147483647, 2 ** 52 + 1])("a remainder by %d needs no division, and is exact", (divisor) => {
  const definition = `fun f(x) { return x % ${divisor}; }`;
  expect(operationsOf(`${definition} f(0.5);`, "lower")("f64_div")).toBe(0);
  const top = Math.floor(2 ** 52 / divisor) * divisor;
  const dividends = [0, 0.25, divisor - 0.5, divisor, 3 * divisor, top - 1, top, top + 1, 2 ** 53 - 1];
  const calls = [...dividends.filter((x) => x < 2 ** 53).map((x) => `f(${x})`), "1 / f(-0)", "f(-9)", "f(0 / 0)"];
  runAgainstInterpreter(definition, "f(i + 0.5)", `[${calls}]`);
});

const CHARACTERS = `fun f(s, i) { var c = substring(s, i, i + 1); if (c == " ") return 0; return ord(c) + len(c); }`;

test("a character that is cut out of a string is compared and read by its code point", () => {
  const count = operationsOf(`${CHARACTERS} f("a b", 0); f("a b", 1);`, "lift");
  // The text, the start and the length of the whole string.
  expect(count("load")).toBe(3);
});

test.each(['f("a b", 1)', 'f("\u007f", 0)', "f(chr(160), 0)", 'f("a", 1)'])("%s is as in the interpreter", (call) => {
  runAgainstInterpreter(CHARACTERS, 'f("a b", i % 3)', call);
});
