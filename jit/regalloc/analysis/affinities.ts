import type { Budget } from "../../support/budget.ts";
import type { AllocationInput, ValueId } from "../contract.ts";

/** Two values between which there is a move unless they share a location. */
export interface Affinity {
  readonly source: ValueId;
  readonly target: ValueId;
  /** How often the move runs. */
  readonly frequency: number;
}

/**
 * One for each phi input, copy and tied definition, in the order of the code. A constant source has none: making it
 * again costs the same anywhere, and it would tie together all the variables that it initializes.
 */
export function collectAffinities({ blocks, values }: AllocationInput, budget: Budget): Affinity[] {
  const affinities: Affinity[] = [];
  const add = (source: ValueId, target: ValueId, frequency: number): void => {
    if (source !== target && !values[source].constant) affinities.push({ source, target, frequency });
  };
  for (const { phis, instructions, predecessors, frequency } of blocks) {
    budget.charge(instructions.length + phis.length * predecessors.length);
    for (const { value, inputs } of phis) {
      for (let i = 0; i < inputs.length; i++) add(inputs[i], value, predecessors[i].frequency);
    }
    for (const { uses, defs, copy } of instructions) {
      for (const def of defs) if (copy || def.tiedTo >= 0) add(uses[copy ? 0 : def.tiedTo].value, def.value, frequency);
    }
  }
  return affinities;
}
