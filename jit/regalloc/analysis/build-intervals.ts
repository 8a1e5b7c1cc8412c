/**
 * Builds lifetime intervals from liveness, in one forward pass.
 *
 * A fixed or tied use is a move into the register in question, so the value itself is needed only in the gap, where a
 * register merely helps; and a tied definition starts at `READ`, with that move. A frame state keeps its values alive
 * but has no use positions. A value that a loop uses has one more use at the loop's end, so that it does not look
 * finished in the rest of the body.
 */

import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import type { Instruction, Operand } from "../contract.ts";
import { type Interval, IntervalsBuilder } from "./intervals.ts";
import { firstInstructionId, type Liveness, lastInstructionId } from "./liveness.ts";
import { GAP, positionOf, READ, WRITE } from "./positions.ts";

/** One for each value but unused phis, by ascending start. */
export function buildIntervals(liveness: Liveness, budget: Budget): Interval[] {
  const { blocks, values, operandCount } = liveness.input;
  const builder = new IntervalsBuilder(values.length, operandCount);
  const lastUsedAt = intArray(values.length, -1);

  const addUses = (instruction: Instruction, step: number): void => {
    for (const use of instruction.uses) {
      if (stepOfUse(instruction, use) !== step) continue;
      const position = positionOf(instruction.id, step);
      builder.extend(use.value, position + 1);
      if (use.frameState) continue;
      builder.addUse(use.value, position, step !== GAP && use.constraint === "register");
      lastUsedAt[use.value] = instruction.id;
    }
  };
  const addDefinition = ({ id }: Instruction, def: Operand, step: number): void => {
    builder.addRange(def.value, positionOf(id, step), positionOf(id + 1));
    if (values[def.value].constant || def.constraint === "any" || def.constraint === "fixed") return;
    builder.addUse(def.value, positionOf(id, step), true);
  };

  for (const block of blocks) {
    const start = positionOf(firstInstructionId(block));
    const last = lastInstructionId(block);
    const liveIn = liveness.liveIn(block);
    const liveOut = liveness.liveOut(block);
    budget.charge(liveIn.length + liveOut.length + block.phis.length);
    for (let i = 0; i < liveIn.length; i++) builder.addRange(liveIn[i], start, start + 1);
    for (const { value } of block.phis) if (liveness.isUsed(value)) builder.addRange(value, start, start + 1);
    for (const instruction of block.instructions) {
      const { uses, defs } = instruction;
      budget.charge(1 + uses.length + defs.length);
      let steps = 0;
      for (const use of uses) steps |= 1 << stepOfUse(instruction, use);
      for (let step = GAP; step <= WRITE; step++) if (steps & (1 << step)) addUses(instruction, step);
      for (const def of defs) if (def.throughout || def.tiedTo >= 0) addDefinition(instruction, def, READ);
      for (const def of defs) if (!def.throughout && def.tiedTo < 0) addDefinition(instruction, def, WRITE);
    }
    const join =
      block.successors.length === 1 && block.successors[0].predecessors.length > 1 ? block.successors[0] : undefined;
    const loopStart = join !== undefined && join.id <= block.id ? firstInstructionId(join) : Infinity;
    for (let i = 0; i < liveOut.length; i++) {
      const value = liveOut[i];
      builder.extend(value, positionOf(last + 1));
      if (join === undefined) continue;
      const feedsPhi = join.phis.length > 0 && liveness.nextUse(value, last) === last;
      if (feedsPhi || lastUsedAt[value] >= loopStart) builder.addUse(value, positionOf(last, READ), false);
    }
  }
  return builder.finish();
}

export function stepOfUse({ uses, defs }: Instruction, use: Operand): number {
  if (use.constraint === "fixed") return GAP;
  if (use.throughout) return WRITE;
  for (const def of defs) if (def.tiedTo >= 0 && uses[def.tiedTo].value === use.value) return GAP;
  return READ;
}
