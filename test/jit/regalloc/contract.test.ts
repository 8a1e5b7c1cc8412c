/**
 * What every allocator promises, under each choice of each option. For a longer run of one allocator:
 *
 *   CONTRACT_RUNS=5000 CONTRACT_SEED=7 npx vitest run test/jit/regalloc/contract.test.ts -t linear-scan
 */

import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { computeStackMaps } from "../../../jit/backend/stack-maps.ts";
import { limitRegisters, machineNamed, machineNames } from "../../../jit/machine/machines.ts";
import { resolveOptions } from "../../../jit/regalloc/allocators/allocator-spec.ts";
import { assertAllocation } from "../../../jit/regalloc/checker/checker.ts";
import { allocators } from "../../../jit/regalloc/registry.ts";
import { RANDOM_FEATURES } from "../../../jit/regalloc/testing/random/features.ts";
import { randomInput } from "../../../jit/regalloc/testing/random-input.ts";
import { Budget, BudgetExceeded } from "../../../jit/support/budget.ts";

const RUNS = Number(process.env.CONTRACT_RUNS ?? 128);
const SEED = Number(process.env.CONTRACT_SEED ?? 1);
const TIMEOUT = 60_000 + 200 * RUNS;

/** A search runs the same code under a lower cap, and reaches the cap more often, in a fraction of the time. */
const LOWER_CAPS = { "tree-decomposition": { assignments: 6, proof: 10_000 }, "loop-search": { width: 3 } };

const machines = machineNames.flatMap((name) =>
  [3, 4, 8, 32].map((count) => limitRegisters(machineNamed(name), count)),
);

const shapes = fc.record({
  seed: fc.noShrink(fc.noBias(fc.nat())),
  size: fc.integer({ min: 2, max: 100 }),
  without: fc.subarray([...RANDOM_FEATURES], { maxLength: 4 }),
});

/** All allocators meet the same random shapes, so each input is built once. */
const inputs = new Map(machines.map((machine) => [machine, new Map()]));

function inputOf(machine, { seed, size, without = [] }) {
  const key = JSON.stringify([seed, size, without]);
  const features = Object.fromEntries(without.map((name) => [name, false]));
  const input = inputs.get(machine)?.get(key) ?? randomInput(machine, seed, { size, features });
  inputs.get(machine)?.set(key, input);
  return input;
}

/** The defaults, and each other choice of each option on its own. */
function variantsOf(allocator) {
  const changes = Object.entries(allocator.options ?? {}).flatMap(([option, spec]) => {
    const choices = typeof spec.default === "boolean" ? [true, false] : (spec.choices ?? []);
    return choices.filter((choice) => choice !== spec.default).map((choice) => ({ [option]: choice }));
  });
  const optionsWith = (change) => resolveOptions(allocator, { ...LOWER_CAPS[allocator.name], ...change });
  return [{}, ...changes].map((change) => ({ change, options: optionsWith(change) }));
}

function deepFreeze(root) {
  const pending = [root];
  while (pending.length > 0) {
    const item = pending.pop();
    if (typeof item === "object" && item !== null && !Object.isFrozen(item)) {
      pending.push(...Object.values(Object.freeze(item)));
    }
  }
  return root;
}

test("allocators have names of their own", () => {
  expect(new Set(allocators.map(({ name }) => name)).size).toBe(allocators.length);
});

describe.each(allocators.map((allocator) => [allocator.name, allocator]))("%s", (_, allocator) => {
  const variants = variantsOf(allocator);
  beforeAll(() => allocator.prepare?.());

  describe.each(variants)("with options $change", { timeout: TIMEOUT }, ({ options }) => {
    test("passes the checker on every machine at 3, 4, 8 and all registers", () => {
      const numRuns = Math.ceil(RUNS / machines.length / variants.length);
      machines.forEach((machine, index) => {
        const property = fc.property(shapes, (shape) => {
          const input = inputOf(machine, shape);
          const allocation = allocator.allocate(input, machine, new Budget(), options);
          assertAllocation(input, machine, allocation, computeStackMaps(input, allocation));
        });
        fc.assert(property, { seed: SEED * machines.length + index, numRuns });
      });
    });

    const machine = deepFreeze(limitRegisters(machineNamed("x86-64"), 4));
    const input = deepFreeze(inputOf(machine, { seed: SEED, size: 50 }));

    test("leaves its input alone, and gives the same result for the same work", () => {
      const [first, second] = [new Budget(), new Budget()].map((budget) => ({
        allocation: allocator.allocate(input, machine, budget, options),
        spent: budget.spent,
      }));
      expect(second).toEqual(first);
    });

    test("stops when a small budget runs out", () => {
      const budget = new Budget({ units: input.instructions.length });
      expect(() => allocator.allocate(input, machine, budget, options)).toThrow(BudgetExceeded);
    });
  });
});
