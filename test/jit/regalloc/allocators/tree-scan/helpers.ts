import { treeScan } from "../../../../../jit/regalloc/allocators/tree-scan/tree-scan.ts";
import { assertAllocation } from "../../../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../../../jit/regalloc/cost.ts";
import { InputBuilder } from "../../../../../jit/regalloc/testing/input-builder.ts";
import { Budget } from "../../../../../jit/support/budget.ts";

/** The executed traffic of a checked allocation, with the allocation itself. */
export function allocate(input, machine) {
  const allocation = treeScan.allocate(input, machine, new Budget(), {});
  assertAllocation(input, machine, allocation);
  return { ...measureCost(input, machine, allocation).weighted, allocation };
}

/** `write` gets the builder, and then as many fresh values as it has further parameters. */
export function trafficOf(machine, write) {
  const builder = new InputBuilder();
  write(builder, ...Array.from({ length: write.length - 1 }, () => builder.value()));
  return allocate(builder.finish(), machine);
}

export function define(block, ...values) {
  for (const value of values) block.add("make", { defs: [value] });
}

export function use(block, ...values) {
  for (const value of values) block.add("use", { uses: [value] });
}

/** A loop of `trips` after the entry. `write` fills the body, and may give the block in which it ends. */
export function loop(builder, trips, write) {
  const [header, body, exit] = [builder.block(trips + 1), builder.block(trips), builder.block(1)];
  builder.entry.jump(header);
  header.end("branch", [body, exit]);
  (write(body, header) ?? body).jump(header);
  return exit;
}

/** Two arms of these frequencies after `from`, and their join. */
export function diamond(builder, from, ...frequencies) {
  const arms = frequencies.map((frequency) => builder.block(frequency));
  const join = builder.block(frequencies[0] + frequencies[1]);
  from.end("branch", arms);
  for (const arm of arms) arm.jump(join);
  return [...arms, join];
}
