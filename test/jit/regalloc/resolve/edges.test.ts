import { expect, test } from "vitest";
import { computeLiveness } from "../../../../jit/regalloc/analysis/liveness.ts";
import { checkAllocation } from "../../../../jit/regalloc/checker/checker.ts";
import { AllocationBuilder } from "../../../../jit/regalloc/resolve/allocation-builder.ts";
import { resolveEdges } from "../../../../jit/regalloc/resolve/edges.ts";
import { InputBuilder } from "../../../../jit/regalloc/testing/input-builder.ts";
import { Budget } from "../../../../jit/support/budget.ts";
import { tinyMachine } from "../tiny-machine.ts";

test.each([
  [2, 1],
  [3, 0],
])("phis that swap with %i registers need %i scratch slots", (count, slotCount) => {
  const source = new InputBuilder();
  const [a, b, x, y] = Array.from({ length: 4 }, () => source.value());
  const [header, exit] = [source.block(), source.block()];
  source.entry.add("parameters", { defs: [a, b] }).jump(header);
  header.phi(x, [a, y]).phi(y, [b, x]).branch(x, header, exit);
  exit.end("return", [], [y]);
  const input = source.finish();

  const machine = tinyMachine(count);
  const builder = new AllocationBuilder(input, machine, new Budget());
  // The exit alone wants `y` in the first register.
  const place = (block, value) => (block.successors.length === 0 ? 0 : value % 2);
  for (const block of input.blocks) {
    for (const operand of block.instructions.flatMap(({ uses, defs }) => [...uses, ...defs])) {
      builder.locate(operand, place(block, operand.value));
    }
  }
  resolveEdges(builder, computeLiveness(input, builder.budget), { atEntry: place, atExit: place });
  const allocation = builder.finish();
  expect(checkAllocation(input, machine, allocation)).toEqual([]);
  expect([allocation.moves.length, allocation.slotCount]).toEqual([4, slotCount]);
});
