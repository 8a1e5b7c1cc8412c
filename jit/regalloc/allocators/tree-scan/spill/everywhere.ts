/**
 * Spilling everywhere (Bouchez, chapter 4): a victim lives in its slot, and has a register only for the instruction that
 * defines or reads it. It is for a large function whose pressure is too high in a few places, and which has enough values
 * that are hardly used. There it costs about what the full spiller's plan would, and takes a fraction of the time.
 */

import { NOWHERE, slotLocation } from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import { SparseSet } from "../../../../support/sparse-set.ts";
import { ANY } from "../../../analysis/flat-function.ts";
import { countRegisters } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import { groupSlots, packSlots } from "../../../spill/slots.ts";
import { spillWeightsAt } from "../../../spill/spill-weights.ts";
import { type Context, registerCount } from "../context.ts";

/** Below this size the full spiller is fast enough. */
const LEAST_BLOCKS = 128;
/** The spill code may cost this much for each instruction that the function executes. */
const TOLERANCE = 0.01;

export interface SpilledValues {
  /** By value, its slot; `NOWHERE` for one that has a register. */
  readonly slots: Int32Array;
  readonly slotCount: number;
}

/** Undefined if the function is small, or if the spill code would cost too much. Constraints are not considered. */
export function spillEverywhere(context: Context): SpilledValues | undefined {
  const { fn, liveness } = context;
  if (fn.blockCount < LEAST_BLOCKS) return undefined;
  const search = new VictimSearch(context);
  for (let block = 0; block < fn.blockCount; block++) if (!search.visit(block)) return undefined;
  const spilled = search.victims.members;
  const { slotOf, slotCount } = packSlots(context, groupSlots(context, spilled), spilled, liveness.isPhi);
  const slots = intArray(fn.valueCount, NOWHERE);
  for (const value of spilled) slots[value] = slotLocation(slotOf[value]);
  return { slots, slotCount };
}

class VictimSearch {
  readonly victims: SparseSet;
  /** By value, the cost of its spill code. */
  private readonly costs: Float64Array;
  private allowance = 0;
  /** By class, the values in registers. */
  private readonly live: readonly SparseSet[];
  /** No class has fewer registers in any block. */
  private readonly fewest: number;
  /** By value, the last instruction so far that needs it in a register. */
  private readonly neededAt: Int32Array;

  constructor(private readonly context: Context) {
    const { fn, registers, weight, machine, budget } = context;
    this.victims = new SparseSet(fn.valueCount);
    this.costs = spillWeightsAt(weight, fn, machine, budget);
    this.live = Array.from(registers.anywhere, () => new SparseSet(fn.valueCount));
    this.fewest = Math.min(...registers.inBlock[0].map(countRegisters));
    this.neededAt = intArray(fn.valueCount, -1);
    for (let block = 0; block < fn.blockCount; block++)
      this.allowance += TOLERANCE * weight[block] * (fn.firstInstruction[block + 1] - fn.firstInstruction[block]);
  }

  /** Tells whether the block fits into the registers within the allowance. */
  visit(block: number): boolean {
    const { fn, liveness, budget } = this.context;
    const { firstInstruction, firstUse, firstDef, firstPhi, phiValue } = fn;
    const { start, items } = liveness.liveInSets;
    const first = firstInstruction[block];
    const end = firstInstruction[block + 1];
    const most =
      start[block + 1] - start[block] + firstPhi[block + 1] - firstPhi[block] + firstUse[end] - firstUse[first];
    if (most <= this.fewest) return true;
    budget.charge(most);
    for (const values of this.live) values.clear();
    for (let i = start[block]; i < start[block + 1]; i++) this.add(items[i]);
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++)
      if (liveness.isUsed(phiValue[phi])) this.add(phiValue[phi]);
    for (let id = first; id < end; id++) {
      if (!this.fit(firstUse[id], firstDef[id], 2 * id) || !this.fit(firstDef[id], firstUse[id + 1], 2 * id + 1))
        return false;
    }
    return true;
  }

  private add(value: ValueId): void {
    const { isConstant, classOf } = this.context.fn;
    if (!isConstant[value] && !this.victims.has(value)) this.live[classOf[value]].add(value);
  }

  /** Makes room for the uses or the definitions of one instruction, and then frees the registers that they leave. */
  private fit(first: number, end: number, point: number): boolean {
    const { live, victims } = this;
    const { fn, liveness } = this.context;
    const { operandValue, classOf } = fn;
    for (let operand = first; operand < end; operand++) {
      const value = operandValue[operand];
      if (fn.operandFlags[operand] & ANY) this.add(value);
      else if (!fn.isConstant[value]) {
        live[classOf[value]].add(value);
        this.neededAt[value] = point;
      }
    }
    for (let index = 0; index < live.length; index++) {
      const limit = registerCount(this.context, fn.blockOf[point >> 1], index);
      while (live[index].size > limit) if (!this.spillCheapest(live[index], point)) return false;
    }
    for (let operand = first; operand < end; operand++) {
      const value = operandValue[operand];
      if (liveness.operandDies[operand] || victims.has(value)) live[classOf[value]].delete(value);
    }
    return true;
  }

  private spillCheapest(live: SparseSet, point: number): boolean {
    const { costs, neededAt } = this;
    let victim = -1;
    for (const value of live.members)
      if (neededAt[value] !== point && (victim < 0 || costs[value] < costs[victim])) victim = value;
    this.context.budget.charge(live.size);
    if (victim < 0) return false;
    live.delete(victim);
    this.victims.add(victim);
    this.allowance -= costs[victim];
    return this.allowance >= 0;
  }
}
