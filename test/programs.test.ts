import { describe, expect, test } from "vitest";
import { allocators } from "../jit/regalloc/registry.ts";
import { bundledPrograms } from "../lab/programs.ts";
import { matrix } from "./matrix.ts";
import { runBundled } from "./run.ts";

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

  test("gets compiled by default", () => {
    expect(check({}).compiles.length).toBeGreaterThan(0);
  });

  test("runs with eager compiles, verified", () => {
    expect(check({ tier: "eager", verify: true }).compiles.some(({ osr }) => osr)).toBe(true);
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
