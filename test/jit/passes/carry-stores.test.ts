import { expect, test } from "vitest";
import { blocksOf, runAgainstInterpreter } from "./helpers.ts";

const looping = (body) => `fun opaque(a) { for (var k = 0; k < 1; k = k + 1) a[3] = 0; }
  fun f(a, b, from, to) { for (var i = from; i < to; i = i + 1) { ${body} } return a; }
  var a = list(12, 0.5); var b = list(12, 0.25);`;

test.each([
  ["the previous element", "a[i] = a[i - 1] + 0.5;", 0],
  ["the element before the one that it writes", "a[i + 1] = a[i] * 0.5;", 0],
  ["the element before that", "a[i + 1] = a[i - 1] + 0.5;", 1],
  ["another list", "a[i] = b[i - 1] + 0.5;", 1],
  ["what only some iterations write", "var x = a[i - 1]; if (i != 4) a[i] = x + 0.5;", 1],
  ["what a second store may change", "a[i] = a[i - 1] + 0.5; b[i] = 1;", 1],
  ["what a store at a fixed index may change", "a[i] = a[i - 1] + 0.5; b[4] = 1;", 1],
  ["what a call may change", "a[i] = a[i - 1] + 0.5; opaque(b);", 1],
])("a loop that reads %s", (_, body, loads) => {
  const inLoop = blocksOf(`${looping(body)} f(a, b, 1, 10);`, "carry-stores").filter(({ frequency }) => frequency > 1);
  expect(inLoop.flatMap(({ names }) => names).filter((name) => name === "load_element")).toHaveLength(loads);
});

test.each([
  ["the same list twice", "f(a, a, 2, 12)"],
  ["no iteration, and no element before the first", "f(a, b, 0, 0)"],
  ["no iteration, and no number before the first", "f([nil], b, 1, 1)"],
  ["strings", 'f(["a", "b", "c"], ["", "x", "y"], 1, 3)'],
  ["no number halfway", "f(a, [1, 2, 3, nil], 1, 4)"],
  ["a first index out of range", "f(a, b, 0, 5)"],
])("gives the interpreter's result for %s", (_, call) => {
  runAgainstInterpreter(looping("a[i] = a[i - 1] + b[i];"), "f(a, b, 1, 10)", call);
});
