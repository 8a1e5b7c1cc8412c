import { expect, test } from "vitest";
import { measureCycles } from "../../../bench/results/cycles.ts";
import { treeScan } from "../../../jit/regalloc/allocators/tree-scan/tree-scan.ts";
import { bundledPrograms } from "../../../lab/programs.ts";

test("an allocator that only works harder gets the same cycles", { timeout: 60_000 }, () => {
  const laborious = {
    ...treeScan,
    allocate(input, machine, budget, options) {
      budget.charge(1_000_000);
      return treeScan.allocate(input, machine, budget, options);
    },
  };
  const programs = bundledPrograms().filter(({ name }) => name === "queens");
  const [plain, slow] = measureCycles(programs, [{ allocator: treeScan }, { allocator: laborious }]);
  expect(slow).toEqual(plain);
});
