import { expect, test } from "vitest";
import { parseAllocatorSpec, resolveOptions } from "../../../../jit/regalloc/allocators/allocator-spec.ts";
import { allocatorNamed } from "../../../../jit/regalloc/registry.ts";
import { OptionError } from "../../../../jit/support/option-error.ts";

const allocator = {
  name: "mine",
  options: { order: { default: "rpo", choices: ["rpo", "source"] }, cap: { default: 10 }, moves: { default: true } },
};
const optionsOf = (text) => resolveOptions(allocator, parseAllocatorSpec(text).options);

test("options take their types, and defaults fill the rest", () => {
  expect(optionsOf("mine")).toEqual({ order: "rpo", cap: 10, moves: true });
  expect(optionsOf("mine:cap=2.5:moves=false:order=source")).toEqual({ order: "source", cap: 2.5, moves: false });
});

test.each(["./mine.ts", "C:\\work\\mine.ts", "x"])("%s is a name", (name) => {
  expect(parseAllocatorSpec(`${name}:cap=1`)).toEqual({ name, options: { cap: "1" } });
});

test.each([
  [":cap=1", "has no name"],
  ["mine:cap", "not of the form option=value"],
  ["mine:cap=1:cap=2", "given twice"],
  ["mine:toString=1", 'no option "toString"; it takes order, cap, moves'],
  ["mine:cap=", "mine:cap must be a number"],
  ["mine:moves=1", "must be one of true, false"],
  ["mine:order=bfs", 'must be one of rpo, source, not "bfs"'],
])("%s is refused", (text, message) => {
  expect(() => optionsOf(text)).toThrow(OptionError);
  expect(() => optionsOf(text)).toThrow(message);
});

test("a count must be whole and not too small", () => {
  const counted = { name: "mine", options: { passes: { default: 3, least: 1 } } };
  expect(resolveOptions(counted, { passes: "1" })).toEqual({ passes: 1 });
  for (const passes of ["0", "1.5", "Infinity"]) {
    expect(() => resolveOptions(counted, { passes })).toThrow("mine:passes must be a whole number from 1 up");
  }
});

test("the registry finds allocators by name", () => {
  expect(allocatorNamed("linear-scan").name).toBe("linear-scan");
  expect(() => allocatorNamed("linear")).toThrow(OptionError);
});
