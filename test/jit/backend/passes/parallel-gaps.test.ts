import { expect, test } from "vitest";
import { LocatedCode } from "../../../../jit/backend/passes/after/located-code.ts";
import { ParallelGaps } from "../../../../jit/backend/passes/after/parallel-gaps.ts";
import { Permutation } from "../../../../jit/backend/passes/after/permutation.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../../regalloc/tiny-machine.ts";
import { placeByHand } from "./helpers.ts";

test("a cycle is not broken with a register that a later move of the gap still reads", () => {
  const b = new InputBuilder();
  const values = [b.value(), b.value(), b.value()];
  b.entry.add("define", { defs: values }).add("use", { uses: values });
  const input = b.finish();
  const allocation = placeByHand(input, { define: [0, 1, 2], use: [3, 1, 2] }, [["use", values[0], 0, 3]]);
  const gaps = new ParallelGaps(new LocatedCode(input, allocation), tinyMachine(4), new Budget());
  const holds = ["x", "y", "z", "nothing"];
  for (const { from, to } of gaps.movesBetween(1, Permutation.identity, Permutation.cycle([1, 2])))
    holds[to] = holds[from];
  expect(holds.slice(1)).toEqual(["z", "y", "x"]);
});
