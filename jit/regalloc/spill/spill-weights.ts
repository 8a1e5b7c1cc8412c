import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import type { AllocationInput } from "../contract.ts";

/**
 * By value, what it costs to keep it in memory everywhere: a store for its definition and a load for each use, at the
 * machine's prices and the blocks' frequencies. Frame states cost nothing, and a constant costs a move for each use.
 */
export function computeSpillWeights(
  { blocks, values }: AllocationInput,
  { costs }: Machine,
  budget: Budget,
): Float64Array {
  const weights = new Float64Array(values.length);
  const addUse = (value: number, frequency: number): void => {
    weights[value] += frequency * (values[value].constant ? costs.move : costs.reload);
  };
  for (const { phis, predecessors, instructions, frequency } of blocks) {
    budget.charge(instructions.length + phis.length * predecessors.length);
    for (const { value, inputs } of phis) {
      for (let i = 0; i < inputs.length; i++) {
        if (inputs[i] === value) continue;
        addUse(inputs[i], predecessors[i].frequency);
        weights[value] += predecessors[i].frequency * costs.spill;
      }
    }
    for (const { uses, defs } of instructions) {
      for (const use of uses) if (!use.frameState) addUse(use.value, frequency);
      for (const def of defs) if (!values[def.value].constant) weights[def.value] += frequency * costs.spill;
    }
  }
  return weights;
}
