/**
 * The spiller: lowers the register pressure to the number of registers, before any register is chosen. It is Belady's
 * rule carried across a control-flow graph (Braun and Hack, "Register Spilling and Live-Range Splitting for SSA-Form
 * Programs", 2009), weighed by block frequencies throughout. It gives a plan and leaves the function alone.
 *
 *   pressure.ts      finds the classes that do not fit; the others keep every live value in a register
 *   next-use.ts      measures next-use distances, for a class that has victims to choose
 *   evict.ts         walks the instructions, with entry-set.ts at each block and demands.ts for the constraints
 *   trim.ts          drops from entry sets what turned out not to pay
 *   store-needs.ts   finds where values must be in memory
 *   stores.ts        places the stores, with slots.ts for the frame
 *
 * Constants are rematerialized where they are needed, and never stored.
 */

import { keepingClass } from "../../../../support/hidden-classes.ts";
import { byteArray, floatArray, intArray } from "../../../../support/int-array.ts";
import { IntLists } from "../../../../support/int-list.ts";
import { definingBlockOf, FRAME_STATE } from "../../../analysis/flat-function.ts";
import { type Context, isOverwrittenOrFixed } from "../context.ts";
import { EVICTED, IN_MEMORY, type MemoryPlan, type SpillPlan } from "../plan.ts";
import { evictValues } from "./evict.ts";
import { Pressure } from "./pressure.ts";
import { SpillState } from "./spill-state.ts";
import { planMemory } from "./stores.ts";
import { trimEntrySets } from "./trim.ts";
import { firstIndex, type WorkingSets } from "./working-sets.ts";

export function planSpills(context: Context): SpillPlan {
  const { excesses, hasConstraints } = keepingClass(new Pressure(context));
  const decisions = byteArray(context.fn.operandCount);
  let spilledClasses = 0;
  for (let i = 0; i < excesses.length; i++) spilledClasses |= 1 << excesses[i].registerClass;
  const resident = findResidents(context, spilledClasses, decisions);
  const allSets: WorkingSets[] = [];
  let memory: MemoryPlan | undefined;
  if (excesses.length > 0) {
    const state = new SpillState(context, decisions);
    for (const excess of excesses) {
      const sets = evictValues(state, excess);
      trimEntrySets(state, sets);
      state.needs.follow(sets);
      allSets.push(sets);
    }
    memory = planMemory(state, allSets);
  }
  return { entrySets: listEntrySets(context, resident, allSets), decisions, hasConstraints, memory };
}

/**
 * By value, 1 if it has a register all its life: it is of a class that fits, and not a constant that is read less
 * often than it is defined. Any other constant is rematerialized at its uses.
 */
function findResidents(context: Context, spilledClasses: number, decisions: Uint8Array): Uint8Array {
  const { fn, weight } = context;
  const { classOf, isConstant, operandValue } = fn;
  const resident = byteArray(fn.valueCount);
  const readWeight = floatArray(fn.valueCount);
  const reads = findConstantReads(context, readWeight);
  for (let value = 0; value < fn.valueCount; value++) {
    resident[value] = 1 & ~(spilledClasses >> classOf[value]);
    if (!isConstant[value]) continue;
    if (readWeight[value] < weight[definingBlockOf(fn, value)]) resident[value] = 0;
    if (!resident[value]) decisions[fn.definition[value]] = IN_MEMORY;
  }
  for (let i = 0; i < reads.length; i++) {
    const value = operandValue[reads[i]];
    if (!resident[value] && ((spilledClasses >> classOf[value]) & 1) === 0) decisions[reads[i]] = EVICTED;
  }
  return resident;
}

/** Gives the uses of constants outside frame states, and sums by value the weight of those that a register would serve. */
function findConstantReads({ fn, weight }: Context, readWeight: Float64Array): number[] {
  const { firstUse, firstDef, operandValue, isConstant } = fn;
  const reads: number[] = [];
  for (let id = 0; id < fn.instructionCount; id++) {
    for (let use = firstUse[id], end = firstDef[id]; use < end; use++) {
      if (!isConstant[operandValue[use]] || fn.operandFlags[use] & FRAME_STATE) continue;
      reads.push(use);
      if (!isOverwrittenOrFixed(fn, id, use)) readWeight[operandValue[use]] += weight[fn.blockOf[id]];
    }
  }
  return reads;
}

function listEntrySets({ fn, liveness }: Context, resident: Uint8Array, allSets: readonly WorkingSets[]): IntLists {
  const { firstPhi, phiValue } = fn;
  const { start: liveStart, items: live } = liveness.liveInSets;
  const start = intArray(fn.blockCount + 1);
  const items = intArray(live.length + fn.phiCount);
  let length = 0;
  for (let block = 0; block < fn.blockCount; block++) {
    for (let i = liveStart[block], end = liveStart[block + 1]; i < end; i++) {
      if (resident[live[i]]) items[length++] = live[i];
    }
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      if (resident[phiValue[phi]] && liveness.isUsed(phiValue[phi])) items[length++] = phiValue[phi];
    }
    for (let i = 0; i < allSets.length; i++) {
      const { size, entryValues, blocks } = allSets[i];
      for (let mask = blocks[block].entry; mask !== 0; mask &= mask - 1) {
        items[length++] = entryValues[block * size + firstIndex(mask)];
      }
    }
    start[block + 1] = length;
  }
  return new IntLists(start, items);
}
