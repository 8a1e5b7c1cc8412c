/**
 * The live ranges that are colored, and what it costs to spill them, with the local rules of Chaitin (1982). SSA cuts
 * a variable into many values, so a live range is a web of them.
 */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { coalesce } from "../../analysis/coalesce.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { buildInterference } from "../../analysis/interference.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import type { BasicBlock, Instruction, ValueId } from "../../contract.ts";

/** A live range is identified by one of its values. */
export type Range = ValueId;

/** Which moves are coalesced before coloring, wherever their ends do not interfere. */
export type Merging = "none" | "phis" | "all";

export class LiveRanges {
  readonly liveness: Liveness;
  readonly machine: Machine;
  readonly budget: Budget;
  /** By value. */
  readonly rangeOf: Int32Array;
  /** By operand id, what it adds to the spill cost of its range. A constant's definition subtracts. */
  readonly operandCost: Float64Array;
  /** By range, 1 if some value dies or some register is clobbered within it. Spilling any other frees no register. */
  readonly spillable: Int32Array;
  /** By range, 1 for a constant that costs no more to rematerialize at each use than to keep in a register. */
  readonly rematerialized: Int32Array;

  constructor(liveness: Liveness, machine: Machine, budget: Budget, merging: Merging) {
    const { values, operandCount } = liveness.input;
    this.liveness = liveness;
    this.machine = machine;
    this.budget = budget;
    this.rangeOf = findRanges(liveness, budget, merging);
    this.operandCost = new Float64Array(operandCount);
    this.spillable = intArray(values.length);
    this.rematerialized = intArray(values.length);

    this.priceOperands();
  }

  classOf(value: ValueId): number {
    return this.liveness.input.values[value].registerClass;
  }

  isConstant(value: ValueId): boolean {
    return this.liveness.input.values[value].constant;
  }

  reloadCost(value: ValueId): number {
    return this.isConstant(value) ? this.machine.costs.move : this.machine.costs.reload;
  }

  storeCost(value: ValueId): number {
    return this.isConstant(value) ? 0 : this.machine.costs.spill;
  }

  /** Visits the moves between different ranges that the phis of the block's successor ask for. */
  forEachPhiMove(block: BasicBlock, visit: (source: Range, target: Range) => void): void {
    if (block.successors.length !== 1) return;
    const { phis } = block.successors[0];
    this.budget.charge(phis.length);
    for (const { value, inputs } of phis) {
      const source = this.rangeOf[inputs[this.liveness.fn.edgeIndex[block.id]]];
      if (source !== this.rangeOf[value] && this.liveness.isUsed(value)) visit(source, this.rangeOf[value]);
    }
  }

  /** A copy within one range does nothing, wherever the range is. */
  isVacuous({ copy, uses, defs }: Instruction): boolean {
    return copy && this.rangeOf[uses[0].value] === this.rangeOf[defs[0].value];
  }

  private priceOperands(): void {
    const { liveness, operandCost, rangeOf, spillable } = this;
    const { blocks, values } = liveness.input;
    // Within a run of instructions in which nothing dies, a value that is loaded once can keep its register.
    let run = 0;
    const loadedIn = intArray(values.length, -1);
    const definedIn = intArray(values.length, -1);
    const constantGain = new Float64Array(values.length);
    for (const block of blocks) {
      const weight = weightOf(block);
      run++;
      for (const { value } of block.phis) spillable[rangeOf[value]] = 1;
      for (const instruction of block.instructions) {
        const { uses, defs, clobbers } = instruction;
        const times = this.isVacuous(instruction) ? 0 : weight;
        this.budget.charge(1 + uses.length);
        let ends = clobbers.length > 0;
        for (const { id, value, frameState, constraint } of uses) {
          if (liveness.dies[id]) ends = true;
          if (definedIn[value] !== run || constraint === "any") spillable[rangeOf[value]] = 1;
          if (frameState || (loadedIn[value] === run && !this.isConstant(value))) continue;
          loadedIn[value] = run;
          operandCost[id] = times * this.reloadCost(value);
          constantGain[value] += operandCost[id];
        }
        if (ends) run++;
        for (const { id, value, constraint } of defs) {
          definedIn[value] = loadedIn[value] = run;
          operandCost[id] = times * (this.isConstant(value) ? -this.machine.costs.move : this.machine.costs.spill);
          constantGain[value] += operandCost[id];
          if (constraint === "any") spillable[rangeOf[value]] = 1;
        }
      }
      for (const value of liveness.liveOut(block)) spillable[rangeOf[value]] = 1;
    }
    for (const { id, constant } of values) if (constant && constantGain[id] <= 0) this.rematerialized[id] = 1;
  }
}

function findRanges(liveness: Liveness, budget: Budget, merging: Merging): Int32Array {
  const { values, blocks } = liveness.input;
  const rangeOf = intArray(values.length);
  for (let value = 0; value < values.length; value++) rangeOf[value] = value;
  if (merging === "none" || (merging === "phis" && blocks.every(({ phis }) => phis.length === 0))) return rangeOf;
  const graph = buildInterference(liveness, budget);
  const moves = graph.affinities.filter(
    ({ target }) => (merging === "all" || liveness.isPhi[target]) && liveness.isUsed(target),
  );
  const webs = coalesce(graph, budget, moves);
  for (let value = 0; value < values.length; value++) rangeOf[value] = webs.find(value);
  return rangeOf;
}
