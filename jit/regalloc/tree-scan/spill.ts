/**
 * The spiller: brings register pressure down to the register count, before any register is chosen. It is Belady's rule
 * carried across a control-flow graph (Braun and Hack, "Register Spilling and Live-Range Splitting for SSA-Form
 * Programs", 2009), weighed by block frequencies throughout. It gives a plan and leaves the function alone.
 *
 *   pressure.ts   finds the classes that overflow; the others keep every live value in a register
 *   next-use.ts   measures how far off each use is, for a class that has victims to choose
 *   evict.ts      walks the instructions, with entry-set.ts at each block and room.ts for the constraints
 *   trim.ts       drops from entry sets what turned out not to pay
 *   stores.ts     places the stores, with slots.ts for the frame
 *
 * Constants are made again where they are needed, and never stored.
 */

import type { Budget } from "../../ir/budget.ts";
import type { ValueId } from "../contract.ts";
import type { Machine } from "../machine.ts";
import type { Liveness } from "../shared/liveness.ts";
import { Evictor } from "./evict.ts";
import { NextUses } from "./next-use.ts";
import { IN_MEMORY, type SpillPlan } from "./plan.ts";
import { measurePressure, type Pressure } from "./pressure.ts";
import { SpillContext } from "./spill-context.ts";
import { planMemory } from "./stores.ts";
import { trimEntrySets } from "./trim.ts";
import type { Webs } from "./webs.ts";

export function planSpills(liveness: Liveness, webs: Webs, machine: Machine, budget: Budget): SpillPlan {
  const { input } = liveness;
  const pressure = measurePressure(input, machine, liveness, budget);
  const operandFlags = new Uint8Array(input.operandCount);
  let context: SpillContext | undefined;
  let spilledClasses = 0;
  for (let index = 0; index < pressure.classes.length; index++) {
    const { hazards, contested } = pressure.classes[index];
    if (hazards === undefined) continue;
    spilledClasses |= 1 << index;
    context ??= new SpillContext(liveness, machine, pressure.classOf, operandFlags, budget);
    const evictor = new Evictor(context, index, contested ? new NextUses(context, index, hazards) : undefined);
    for (const block of input.blocks) evictor.walk(block);
  }
  if (context !== undefined) trimEntrySets(context);
  const memory = context && planMemory(context, webs, spilledClasses);
  const entrySets = context?.summaries.map(({ entry }) => entry) ?? input.blocks.map((): ValueId[] => []);
  keepInRegisters(liveness, pressure, ~spilledClasses, entrySets, operandFlags);
  return { entrySets, operandFlags, memory };
}

/** The whole plan for the classes in the mask, which fit. */
function keepInRegisters(
  liveness: Liveness,
  { classOf, unread }: Pressure,
  classes: number,
  entrySets: readonly ValueId[][],
  operandFlags: Uint8Array,
): void {
  const { blocks, instructions } = liveness.input;
  for (const block of blocks) {
    const entry = entrySets[block.id];
    const liveIn = liveness.liveIn(block);
    for (const { value } of block.phis)
      if ((classes >> classOf[value]) & 1 && liveness.isUsed(value)) entry.push(value);
    for (let i = 0; i < liveIn.length; i++) {
      if ((classes >> classOf[liveIn[i]]) & 1 && !unread[liveIn[i]]) entry.push(liveIn[i]);
    }
  }
  for (let value = 0; value < unread.length; value++) {
    if (unread[value]) operandFlags[instructions[liveness.definedAt[value]].defs[0].id] = IN_MEMORY;
  }
}
