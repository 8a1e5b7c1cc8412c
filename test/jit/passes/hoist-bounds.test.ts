import { expect, test } from "vitest";
import { operationsOf, runAgainstInterpreter } from "./helpers.ts";

const summing = (condition, body) =>
  `fun f(a, from, to, k) { var sum = 0; for (var i = from; ${condition}; i = i + 1) { ${body} } return sum; }
   var a = list(20, 1);`;

test.each([
  ["the counter", "sum = sum + a[i];", 0],
  ["the counter plus a fixed number", "sum = sum + a[k + i] + a[i - k];", 0],
  ["a fixed number minus the counter", "sum = sum + a[15 - i];", 1],
  ["the counter in some iterations", "if (i != 5) sum = sum + a[i];", 1],
  ["a counter that may also go down", "sum = sum + a[i]; if (i == 5 and sum < 6) i = i - 3;", 1],
])("an index that is %s leaves its check in the loop or not", (_, body, checks) => {
  expect(operationsOf(`${summing("i < to", body)} f(a, 1, 15, 1);`, "ranges")("check_bounds")).toBe(checks);
});

test.each([
  ["i < to", "f(a, 0, 20, 0)", 0],
  ["i < to", "f(a, 0, 21, 0)", 1],
  ["i <= to", "f(a, 0, 19, 0)", 0],
  ["i <= to", "f(a, 0, 20, 0)", 1],
  ["i < to", "f(a, -1, 10, 1)", 0],
  ["i < to", "f(a, 0, 10, -1)", 1],
  ["i < to", "f(a, 1, 10, 2147483647)", 1],
  ["i < to", "f(a, 30, 25, 0)", 1],
])("a loop while %s exits before it starts only if %s could leave the list", (condition, call, exits) => {
  const { deopts } = runAgainstInterpreter(summing(condition, "sum = sum + a[i + k];"), "f(a, 0, 12, 1)", call);
  expect(deopts.filter(({ within, osr }) => within === "f" && !osr)).toHaveLength(exits);
});

test("the iterations before an index out of range have their effects", () => {
  const fill = summing("i < to", "a[i] = i; if (i > k) print i;");
  expect(runAgainstInterpreter(fill, "f(a, 0, 12, 20)", "f(a, 0, 25, 17)").lines.slice(0, 2)).toEqual(["18", "19"]);
});
