import { expect, test } from "vitest";
import { catalog } from "../../../bench/results/catalog.ts";
import { allocationPasses } from "../../../jit/backend/passes/passes.ts";
import { allocators } from "../../../jit/regalloc/registry.ts";

test("docs/allocators.md is up to date; `npm run catalog` rewrites it", async () => {
  await expect(catalog(allocators, allocationPasses)).toMatchFileSnapshot("../../../docs/allocators.md");
});

test.each(["description", "source", "complexity"])("every allocator states its %s", (field) => {
  expect(allocators.filter((allocator) => !allocator[field]).map(({ name }) => name)).toEqual([]);
});
