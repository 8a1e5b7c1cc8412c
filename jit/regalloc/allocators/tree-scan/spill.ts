/**
 * The spiller: brings register pressure down to the register count, before any register is chosen. It is Belady's rule
 * carried across a control-flow graph (Braun and Hack, "Register Spilling and Live-Range Splitting for SSA-Form
 * Programs", 2009), weighed by block frequencies throughout. It gives a plan and leaves the function alone.
 *
 *   pressure.ts      finds the classes that overflow; the others keep every live value in a register
 *   next-use.ts      measures how far off each use is, for a class that has victims to choose
 *   evict.ts         walks the instructions, with entry-set.ts at each block and demands.ts for the constraints
 *   trim.ts          drops from entry sets what turned out not to pay
 *   store-needs.ts   finds where values must be in memory
 *   stores.ts        places the stores, with slots.ts for the frame
 *
 * Constants are made again where they are needed, and never stored.
 */

import { byteArray, intArray } from "../../../support/int-array.ts";
import { IntLists } from "../../../support/int-list.ts";
import { evictValues } from "./evict.ts";
import { EVICTED, IN_MEMORY, type MemoryPlan, type SpillPlan } from "./plan.ts";
import { findCrowding } from "./pressure.ts";
import { firstSeat, type Seating } from "./seating.ts";
import { SpillContext } from "./spill-context.ts";
import { planMemory } from "./stores.ts";
import type { Survey } from "./survey.ts";
import { trimEntrySets } from "./trim.ts";
import type { Webs } from "./webs.ts";

export function planSpills(survey: Survey, webs: Webs): SpillPlan {
  const crowded = findCrowding(survey);
  const operandFlags = byteArray(survey.input.operandCount);
  let crowdedClasses = 0;
  for (let i = 0; i < crowded.length; i++) crowdedClasses |= 1 << crowded[i].registerClass;
  const resident = findResidents(survey, crowdedClasses, operandFlags);
  const seatings: Seating[] = [];
  let memory: MemoryPlan | undefined;
  if (crowded.length > 0) {
    const context = new SpillContext(survey, operandFlags);
    for (const crowding of crowded) {
      const seating = evictValues(context, crowding);
      trimEntrySets(context, seating);
      context.needs.follow(seating);
      seatings.push(seating);
    }
    memory = planMemory(context, webs, seatings);
  }
  return { entrySets: listEntrySets(survey, resident, seatings), operandFlags, memory };
}

/**
 * By value, 1 if it has a register all its life: it is of a class that fits, and not a constant that is read less
 * often than it would be made. Any other constant is made only where it is wanted.
 */
function findResidents(survey: Survey, crowdedClasses: number, operandFlags: Uint8Array): Uint8Array {
  const { input, liveness, classOf, constants, constantReads } = survey;
  const resident = byteArray(classOf.length);
  for (let value = 0; value < classOf.length; value++) resident[value] = 1 & ~(crowdedClasses >> classOf[value]);
  for (let i = 0; i < constants.length; i++) {
    const value = constants[i];
    if (survey.readWeight[value] < survey.weight[survey.homeOf(value)]) resident[value] = 0;
    if (!resident[value]) operandFlags[input.instructions[liveness.definedAt[value]].defs[0].id] = IN_MEMORY;
  }
  for (let i = 0; i < constantReads.length; i++) {
    const { id, value } = constantReads[i];
    if (!resident[value] && ((crowdedClasses >> classOf[value]) & 1) === 0) operandFlags[id] = EVICTED;
  }
  return resident;
}

function listEntrySets({ input, liveness }: Survey, resident: Uint8Array, seatings: readonly Seating[]): IntLists {
  const { blocks, values } = input;
  const liveIn = liveness.liveInSets;
  const start = intArray(blocks.length + 1);
  const items = intArray(liveIn.items.length + values.length);
  let length = 0;
  for (let id = 0; id < blocks.length; id++) {
    const { phis } = blocks[id];
    for (let i = liveIn.start[id]; i < liveIn.start[id + 1]; i++) {
      if (resident[liveIn.items[i]]) items[length++] = liveIn.items[i];
    }
    for (let i = 0; i < phis.length; i++) {
      if (resident[phis[i].value] && liveness.isUsed(phis[i].value)) items[length++] = phis[i].value;
    }
    for (let i = 0; i < seatings.length; i++) {
      const { count, entryValues } = seatings[i];
      for (let mask = seatings[i].blocks[id].entry; mask !== 0; mask &= mask - 1) {
        items[length++] = entryValues[id * count + firstSeat(mask)];
      }
    }
    start[id + 1] = length;
  }
  return new IntLists(start, items);
}
