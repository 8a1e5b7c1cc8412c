/** Moves invariant computations out of loops, as far as the registers allow. */

import { lastInstructionId } from "../../../regalloc/analysis/liveness.ts";
import type { Budget } from "../../../support/budget.ts";
import { findLoopRegions } from "../loop-regions.ts";
import { CodeMotion } from "./code-motion.ts";
import type { Pressure } from "./pressure.ts";

/** Tells whether the graph changed, which leaves `pressure` out of date. */
export function hoistInvariants({ fn, liveness, excess }: Pressure, budget: Budget): boolean {
  const regions = findLoopRegions(fn, budget).filter(({ entries }) => entries.length === 1);
  if (regions.length === 0) return false;
  const motion = new CodeMotion(fn, budget);
  // Outer loops come first, so whatever has been hoisted is outside the loop at hand.
  for (const { blocks, entries, contains } of regions) {
    const [preheader] = entries;
    const peaks = excess.map((byBlock) => blocks.reduce((most, { id }) => Math.max(most, byBlock[id]), -Infinity));
    const added = peaks.map(() => 0);
    for (const block of blocks) {
      if (block.frequency <= preheader.frequency) continue;
      budget.charge(block.instructions.length);
      for (const { id } of block.instructions) {
        const instruction = fn.instructions[id];
        if (instruction.node === undefined || motion.removed.has(id) || !motion.isMovable(instruction)) continue;
        const operands = instruction.uses.map(({ value }) => fn.values[value]).filter(({ constant }) => !constant);
        const places = operands.map((operand) => liveness.definedAt[operand.id]);
        const isOutside = (at: number, index: number): boolean =>
          !contains(liveness.blockAt(at)) || (motion.removed.has(at) && !liveness.isPhi[operands[index].id]);
        if (!places.every(isOutside)) continue;
        const { registerClass } = fn.values[instruction.defs[0].value];
        const freed = operands.filter((it) => it.registerClass === registerClass && liveness.uses.sizeOf(it.id) === 1);
        const change = 1 - freed.length;
        if (change > 0 && peaks[registerClass] + added[registerClass] + change >= 0) continue;
        added[registerClass] += change;
        motion.removed.add(id);
        motion.additionsBefore(lastInstructionId(preheader)).push(instruction.node);
      }
    }
    for (let index = 0; index < added.length; index++) for (const { id } of blocks) excess[index][id] += added[index];
  }
  return motion.apply();
}
