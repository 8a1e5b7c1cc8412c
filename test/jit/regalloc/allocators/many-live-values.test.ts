import { expect, test } from "vitest";
import wabt from "wabt";
import { selectInstructions } from "../../../../jit/backend/select/select.ts";
import { liftFunction } from "../../../../lab/wasm/lift.ts";
import { readModule } from "../../../../lab/wasm/module.ts";
import { allocatorNamed, Budget, limitRegisters, machineNamed, runAllocator } from "../../../../regalloc.ts";

const machine = limitRegisters(machineNamed("x86-64"), 8);
const COUNT = 200;
const forEachLocal = (write) => Array.from({ length: COUNT }, (_, index) => write(index + 1)).join("\n");

/** Each local decides a branch that may add it to a sum, and all of them are read again at the end. */
const text = `(module (func (param $sum i32) (result i32) (local ${"i32 ".repeat(COUNT)})
  ${forEachLocal((local) => `(local.set ${local} (i32.load offset=${4 * local} (local.get $sum)))`)}
  ${forEachLocal(
    (local) => `(if (i32.and (local.get ${local}) (i32.const 4))
      (then (local.set $sum (i32.add (local.get $sum) (local.get ${local})))))`,
  )}
  ${forEachLocal((local) => `(local.set $sum (i32.or (local.get $sum) (local.get ${local})))`)}
  (local.get $sum)) (memory 1))`;
const module = readModule((await wabt()).parseWat("live.wat", text).toBinary({}).buffer, "live.wat");

function unitsOf(name) {
  const input = selectInstructions(liftFunction(module, module.functions[0]).graph, machine, new Budget());
  const budget = new Budget();
  runAllocator(input, { machine, budget, allocator: allocatorNamed(name) });
  return budget.spent;
}

// The live-in sets of this function are quadratic, so the work of every allocator is too.
test.each(["greedy", "ssa-coloring"])("%s needs little more work than tree-scan when many values are live", (name) => {
  expect(unitsOf(name) / unitsOf("tree-scan")).toBeLessThan(4);
});
