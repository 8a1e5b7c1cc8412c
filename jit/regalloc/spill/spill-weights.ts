import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import { type FlatFunction, FRAME_STATE, joinAfter, phiInputOf } from "../analysis/flat-function.ts";
import { flatten } from "../analysis/flat-input.ts";
import type { AllocationInput } from "../contract.ts";

/**
 * By value, what it costs to keep it in memory everywhere: a store for its definition and a load for each use, at the
 * machine's prices and the blocks' frequencies. Frame states cost nothing, and a constant costs a move for each use.
 */
export function computeSpillWeights(input: AllocationInput, machine: Machine, budget: Budget): Float64Array {
  const fn = flatten(input);
  return spillWeightsAt(fn.frequency, fn, machine, budget);
}

/** The same with other frequencies, by block id. @internal */
export function spillWeightsAt(
  frequencies: Float64Array,
  fn: FlatFunction,
  { costs }: Machine,
  budget: Budget,
): Float64Array {
  const { firstUse, firstDef, firstPhi, operandValue, isConstant } = fn;
  const weights = new Float64Array(fn.valueCount);
  budget.charge(fn.instructionCount + fn.firstPhiInput[fn.phiCount]);
  for (let block = 0; block < fn.blockCount; block++) {
    const load = costs.reload * frequencies[block];
    const store = costs.spill * frequencies[block];
    const move = costs.move * frequencies[block];
    for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++) {
      for (let operand = firstUse[id]; operand < firstUse[id + 1]; operand++) {
        const value = operandValue[operand];
        if (operand >= firstDef[id]) weights[value] += isConstant[value] ? 0 : store;
        else if (!(fn.operandFlags[operand] & FRAME_STATE)) weights[value] += isConstant[value] ? move : load;
      }
    }
    const join = joinAfter(fn, block);
    if (join < 0) continue;
    for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
      const input = phiInputOf(fn, phi, block);
      if (input === fn.phiValue[phi]) continue;
      weights[input] += isConstant[input] ? move : load;
      weights[fn.phiValue[phi]] += store;
    }
  }
  return weights;
}
