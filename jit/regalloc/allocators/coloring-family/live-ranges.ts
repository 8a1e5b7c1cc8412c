/**
 * The live ranges that are colored, and what it costs to spill them, with the local rules of Chaitin (1982). SSA cuts
 * a variable into many values, so a live range is a web of them.
 */

import { intArray } from "../../../support/int-array.ts";
import { coalesce } from "../../analysis/coalesce.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { buildInterference, type InterferenceGraph } from "../../analysis/interference.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";

/** A live range is identified by one of its values. */
export type Range = ValueId;

/** Which moves are coalesced before coloring, wherever their ends do not interfere. */
export type Merging = "none" | "phis" | "all";

export interface LiveRanges extends AllocationContext {
  /** By value. */
  readonly rangeOf: Int32Array;
  /** By operand id, what it adds to the spill cost of its range. A constant's definition subtracts. */
  readonly operandCost: Float64Array;
  /** By range, 1 if some value dies or some register is clobbered within it. Spilling any other frees no register. */
  readonly spillable: Int32Array;
  /** By range, 1 for a constant that costs no more to rematerialize at each use than to keep in a register. */
  readonly rematerialized: Int32Array;
}

export function findLiveRanges(context: AllocationContext, merging: Merging): LiveRanges {
  const { input, liveness, machine, budget, isConstant, loadCost } = context;
  const { blocks, values } = input;
  const rangeOf = mergeValues(context, merging);
  const operandCost = new Float64Array(input.operandCount);
  const spillable = intArray(values.length);
  // Within a run of instructions in which nothing dies, a value that is loaded once can keep its register.
  let run = 0;
  const loadedIn = intArray(values.length, -1);
  const definedIn = intArray(values.length, -1);
  const constantGain = new Float64Array(values.length);
  for (const block of blocks) {
    run++;
    for (const { value } of block.phis) spillable[rangeOf[value]] = 1;
    for (const { uses, defs, clobbers, copy } of block.instructions) {
      // A copy within one range does nothing, wherever the range is.
      const times = copy && rangeOf[uses[0].value] === rangeOf[defs[0].value] ? 0 : weightOf(block);
      budget.charge(1 + uses.length);
      let ends = clobbers.length > 0;
      for (const { id, value, frameState, constraint } of uses) {
        if (liveness.dies[id]) ends = true;
        if (definedIn[value] !== run || constraint === "any") spillable[rangeOf[value]] = 1;
        if (frameState || (loadedIn[value] === run && !isConstant(value))) continue;
        loadedIn[value] = run;
        operandCost[id] = times * loadCost(value);
        constantGain[value] += operandCost[id];
      }
      if (ends) run++;
      for (const { id, value, constraint } of defs) {
        definedIn[value] = loadedIn[value] = run;
        operandCost[id] = times * (isConstant(value) ? -machine.costs.move : machine.costs.spill);
        constantGain[value] += operandCost[id];
        if (constraint === "any") spillable[rangeOf[value]] = 1;
      }
    }
    for (const value of liveness.liveOut(block)) spillable[rangeOf[value]] = 1;
  }
  const rematerialized = rangeOf.map((_, value) => Number(isConstant(value) && constantGain[value] <= 0));
  return { ...context, rangeOf, operandCost, spillable, rematerialized };
}

/** By value, its range. The interference graph is built only if it is needed and not given. */
export function mergeValues(context: AllocationContext, merging: Merging, known?: InterferenceGraph): Int32Array {
  const { input, liveness, budget } = context;
  const values = intArray(input.values.length).map((_, value) => value);
  if (merging === "none" || (merging === "phis" && liveness.fn.phiCount === 0)) return values;
  const graph = known ?? buildInterference(liveness, budget);
  const moves = graph.affinities.filter(
    ({ target }) => (merging === "all" || liveness.isPhi[target]) && liveness.isUsed(target),
  );
  const webs = coalesce(graph, budget, moves);
  return values.map((value) => webs.find(value));
}

/** Visits the moves between different ranges that the phis of the block's successor ask for. */
export function forEachPhiMove(
  ranges: LiveRanges,
  block: BasicBlock,
  visit: (source: Range, target: Range) => void,
): void {
  if (block.successors.length !== 1) return;
  const { liveness, budget, rangeOf } = ranges;
  const { phis } = block.successors[0];
  budget.charge(phis.length);
  for (const { value, inputs } of phis) {
    const source = rangeOf[inputs[liveness.fn.edgeIndex[block.id]]];
    if (source !== rangeOf[value] && liveness.isUsed(value)) visit(source, rangeOf[value]);
  }
}
