import { MachineFunction } from "../../../../jit/backend/allocated.ts";
import { computeStackMaps } from "../../../../jit/backend/stack-maps.ts";
import { Terms } from "../../../../jit/backend/terms.ts";
import { ops } from "../../../../jit/ir/ops.ts";
import { isSlot, slotIndex } from "../../../../jit/machine/location.ts";
import { flatten } from "../../../../jit/regalloc/analysis/flat-input.ts";
import { assertAllocation } from "../../../../jit/regalloc/checker/checker.ts";
import { measureCost } from "../../../../jit/regalloc/cost.ts";
import { Budget } from "../../../../jit/support/budget.ts";

/** Gives an input that no graph stands behind the fields of a selected function. */
export function asSelected(input) {
  const terms = new Terms(0);
  const termAt = input.instructions.map(() => terms.add(ops.unreachable, { type: "void", inputs: [] }));
  return new MachineFunction(flatten(input), undefined, terms, termAt, [], [], []);
}

/** Checks an allocation, runs a pass on it, and checks the result. */
export function runChecked(pass, machine, input, allocation) {
  assertAllocation(input, machine, allocation);
  const result = pass.run({ fn: asSelected(input), allocation }, machine, new Budget());
  assertAllocation(result.fn, machine, result.allocation, computeStackMaps(result.fn, result.allocation));
  const before = measureCost(input, machine, allocation).weighted;
  return { ...result, before, after: measureCost(result.fn, machine, result.allocation).weighted };
}

/**
 * An allocation written by hand. `operands` has a list for each instruction that has any: the locations of its uses, and
 * then of its definitions. Each move is [the name of the instruction that it precedes, value, from, to].
 */
export function placeByHand(input, operands, moves = []) {
  const locations = input.instructions.flatMap(({ name }) => operands[name] ?? []);
  const idOf = (name) => input.instructions.find((instruction) => instruction.name === name).id;
  const slots = [...locations, ...moves.map((move) => move[3])].filter(isSlot).map(slotIndex);
  return {
    locations,
    moves: moves.map(([name, value, from, to]) => ({ before: idOf(name), value, from, to })),
    slotCount: Math.max(-1, ...slots) + 1,
  };
}
