/** The checker cannot see a pass that computes something else, so these run the code. `PASS_RUNS=200` runs more. */

import { expect, test } from "vitest";
import { allocationPasses } from "../../../../jit/backend/passes/passes.ts";
import { limitRegisters, machineNamed } from "../../../../jit/machine/machines.ts";
import { allocators } from "../../../../jit/regalloc/registry.ts";
import { rewriteModule } from "../../../../lab/wasm/rewrite.ts";
import { loadAllocator } from "../../../../runtime/node/load-allocator.ts";
import { fromText } from "../../../lab/wasm/helpers.ts";
import { randomModuleText } from "../../../lab/wasm/random-function.ts";

const RUNS = Number(process.env.PASS_RUNS ?? 2);
const timeout = 10_000 * RUNS;
const machine = limitRegisters(machineNamed("wasm"), 4);

const resultsOf = (bytes) =>
  Object.values(new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports).map((fn) =>
    Array.from({ length: 16 }, (_, i) => fn(i * 2654435761, i * 40503 + 9, i << 3)),
  );

async function rewrite(module, allocator, passes) {
  return rewriteModule(module, { ...(await loadAllocator(allocator)), machine, passes, verify: true }).bytes;
}

const many = await fromText(randomModuleText(2, 4 * RUNS));
const few = await fromText(randomModuleText(3, RUNS / 2));

test.each(allocationPasses)("$name changes random functions, but not what they compute", { timeout }, async (pass) => {
  const bytes = await rewrite(many, "poletto", [pass]);
  expect(Buffer.compare(bytes, await rewrite(many, "poletto", []))).not.toBe(0);
  expect(resultsOf(bytes)).toEqual(resultsOf(many.bytes));
});

test.each(allocators)("all passes together work with $name", { timeout }, async ({ name }) => {
  expect(resultsOf(await rewrite(few, name, allocationPasses))).toEqual(resultsOf(few.bytes));
});
