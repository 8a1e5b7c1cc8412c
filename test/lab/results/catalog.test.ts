import { expect, test } from "vitest";
import { allocationPasses } from "../../../jit/regalloc/passes/passes.ts";
import { allocators } from "../../../jit/regalloc/registry.ts";
import { catalog } from "../../../lab/results/catalog.ts";

test("docs/allocators.md is up to date; `npm run catalog` rewrites it", async () => {
  await expect(catalog(allocators, allocationPasses)).toMatchFileSnapshot("../../../docs/allocators.md");
});

test.each(["description", "source", "complexity"])("every allocator states its %s", (field) => {
  expect(allocators.filter((allocator) => !allocator[field]).map(({ name }) => name)).toEqual([]);
});
