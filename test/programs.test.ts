import { describe, expect, test } from "vitest";
import { bundledPrograms } from "../lab/programs.ts";
import { matrix } from "../scripts/matrix.ts";
import { builtRegalloc, runBundled } from "./run.ts";

const programs = bundledPrograms();

describe.each(programs)("$name", (program) => {
  function check(options) {
    const result = runBundled(program, options);
    expect(result.text).toBe(program.expected("small"));
    return result;
  }

  test("runs in the interpreter alone", () => {
    expect(check({ tier: "interpreter" }).events).toEqual([]);
  });

  test("gets baseline code by default, and optimized code on top of that without a budget", () => {
    expect(check({}).stats.baselineCompilations.length).toBeGreaterThan(0);
    expect(check({ budget: "none" }).compiles.length).toBeGreaterThan(0);
  });

  test("runs with eager compiles, verified", () => {
    const { compiles } = check({ tier: "eager", verify: true });
    expect(compiles.some(({ osr }) => osr)).toBe(/\b(for|while) \(|jump/.test(program.source("small")));
  });

  test("runs under stress with 4 registers", () => {
    const { deopts, stats } = check({ tier: "eager", stress: ["deopt", "gc"], registers: 4 });
    expect(deopts.some(({ reason }) => reason === "stress")).toBe(true);
    expect(stats.deopts).toBe(deopts.length);
  });
});

// Each row gets one program here. `npm run check:matrix` gives each row all of them, and the public Lox suite.
test.each(matrix.map((row, index) => ({ ...row, program: programs[index % programs.length] })))(
  "$program.name runs with $allocator on $target for $machine at $registers registers",
  ({ program, ...options }) => {
    const { text, compiles } = runBundled(program, { ...options, budget: "none", stress: ["deopt", "gc", "budget"] });
    expect(text).toBe(program.expected("small"));
    expect(compiles.map(({ allocator }) => allocator)).toContain(options.allocator);
  },
);

describe.each(builtRegalloc.allocators)("the allocator $name", (allocator) => {
  const index = builtRegalloc.allocators.indexOf(allocator);

  // Again `npm run check:matrix` has all programs, and on both targets.
  test.each([index % 2 === 0 ? "wasm" : "sim"])("runs a program under stress on %s", async (target) => {
    const program = programs.find(({ name }) => name === ["queens", "binary-trees", "sor"][index % 3]);
    await allocator.prepare?.();
    const options = { allocator, target, registers: 4, budget: "none", stress: ["deopt", "gc"], verify: true };
    const { text, compiles } = runBundled(program, options);
    expect(text).toBe(program.expected("small"));
    expect(new Set(compiles.map((compile) => compile.allocator))).toEqual(new Set([allocator.name]));
  });
});
