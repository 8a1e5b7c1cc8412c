/** What every pass after allocation promises. `PASS_RUNS=200` makes a longer run. */

import { describe, expect, test } from "vitest";
import { runAllocator } from "../../../../jit/backend/backend.ts";
import { allocationPasses } from "../../../../jit/backend/passes/passes.ts";
import { limitRegisters, machineNamed, machineNames } from "../../../../jit/machine/machines.ts";
import { allocatorNamed } from "../../../../jit/regalloc/registry.ts";
import { randomInput } from "../../../../jit/regalloc/testing/random-input.ts";
import { Budget, BudgetExceeded } from "../../../../jit/support/budget.ts";
import { UNCONSTRAINED } from "../../regalloc/unconstrained.ts";
import { runChecked } from "./helpers.ts";

const RUNS = Number(process.env.PASS_RUNS ?? 2);
const allocators = ["spill-all", "linear-scan", "tree-scan"].map(allocatorNamed);
const machines = machineNames.flatMap((name) => [3, 8].map((count) => limitRegisters(machineNamed(name), count)));

const cases = machines.flatMap((machine, index) =>
  Array.from({ length: RUNS * allocators.length }, (_, run) => {
    const seed = 1000 * index + run;
    const input = randomInput(machine, seed, { size: 70, features: run % 2 === 0 ? {} : UNCONSTRAINED });
    const allocation = runAllocator(input, { machine, allocator: allocators[run % allocators.length] });
    return { machine, input, allocation };
  }),
);

describe.each(allocationPasses.filter(({ stage }) => stage === "after"))("$name", { timeout: 5000 * RUNS }, (pass) => {
  test("passes the checker on random inputs, never costs more, and leaves its argument alone", () => {
    let gains = 0;
    for (const { machine, input, allocation } of cases) {
      const given = JSON.stringify(allocation);
      const { before, after, allocation: result } = runChecked(pass, machine, input, allocation);
      expect(after.cost, input.name).toBeLessThanOrEqual(before.cost * (1 + 1e-9));
      expect(JSON.stringify(allocation)).toBe(given);
      if (after.cost < before.cost || result.slotCount < allocation.slotCount) gains++;
    }
    expect(gains).toBeGreaterThan(0);
  });

  test("stops when a small budget runs out", () => {
    const runAll = () => {
      for (const { machine, input, allocation } of cases) {
        pass.run({ fn: input, allocation }, machine, new Budget({ units: input.instructions.length }));
      }
    };
    expect(runAll).toThrow(BudgetExceeded);
  });
});
