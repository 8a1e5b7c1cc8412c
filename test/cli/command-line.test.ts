import { expect, test } from "vitest";
import { plainRun } from "../../cli/command-line.ts";

test.each([
  ["run a.lox", { program: "a.lox", args: [], flags: {} }],
  ["run a.lox --target native -- x", { program: "a.lox", args: ["x"], flags: { target: "native" } }],
  ["run --target native a.lox", { program: "a.lox", args: [], flags: { target: "native" } }],
  ["run a.lox -- --target native", { program: "a.lox", args: ["--target", "native"], flags: {} }],
])("%s needs no option parser", (line, expected) => {
  expect(plainRun(line.split(" "))).toEqual({ isText: false, ...expected });
});

test.each([
  "run a.lox --target sim",
  "run a.lox --target native --stats",
  "run -e --target native 1",
  "run --target native",
])("%s is left to the option parser", (line) => {
  expect(plainRun(line.split(" "))).toBeUndefined();
});
