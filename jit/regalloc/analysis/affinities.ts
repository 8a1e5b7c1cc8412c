import type { Budget } from "../../support/budget.ts";
import type { AllocationInput, ValueId } from "../contract.ts";
import { phiInputOf, sourceUseOf } from "./flat-function.ts";
import { flatten } from "./flat-input.ts";

/** Two values between which there is a move unless they share a location. */
export interface Affinity {
  readonly source: ValueId;
  readonly target: ValueId;
  /** How often the move runs. */
  readonly frequency: number;
}

/**
 * One for each phi input, copy and tied definition, in the order of the code. A constant source has none: it is
 * rematerialized at the same cost anywhere, and it would tie together all the variables that it initializes.
 */
export function collectAffinities(input: AllocationInput, budget: Budget): Affinity[] {
  const fn = flatten(input);
  const { firstInstruction, firstPhi, operandValue, frequency } = fn;
  const { start, items: predecessors } = fn.predecessors;
  const affinities: Affinity[] = [];
  const add = (source: ValueId, target: ValueId, block: number): void => {
    if (source !== target && !fn.isConstant[source]) affinities.push({ source, target, frequency: frequency[block] });
  };
  budget.charge(fn.instructionCount + fn.firstPhiInput[fn.phiCount]);
  for (let block = 0; block < fn.blockCount; block++) {
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      for (let edge = start[block]; edge < start[block + 1]; edge++) {
        add(phiInputOf(fn, phi, predecessors[edge]), fn.phiValue[phi], predecessors[edge]);
      }
    }
    for (let id = firstInstruction[block]; id < firstInstruction[block + 1]; id++) {
      for (let def = fn.firstDef[id]; def < fn.firstUse[id + 1]; def++) {
        const use = sourceUseOf(fn, id, def);
        if (use >= 0) add(operandValue[use], operandValue[def], block);
      }
    }
  }
  return affinities;
}
