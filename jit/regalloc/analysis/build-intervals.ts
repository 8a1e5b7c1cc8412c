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
import type { ValueId } from "../contract.ts";
import {
  ANY,
  FIXED,
  type FlatFunction,
  FRAME_STATE,
  joinAfter,
  lastInstructionOf,
  phiInputOf,
  THROUGHOUT,
  TIED,
} from "./flat-function.ts";
import { type Interval, IntervalsBuilder } from "./intervals.ts";
import { inputOrder, type LinearOrder } from "./linear-order.ts";
import type { Liveness } from "./liveness.ts";
import { GAP, positionOf, READ, WRITE } from "./positions.ts";

/** One for each value but unused phis, by ascending start. */
export function buildIntervals(liveness: Liveness, budget: Budget): Interval[] {
  return buildIntervalsAlong(inputOrder(liveness.fn), liveness, budget);
}

/** Whether a copy of `source` is a use position: into `phi`, or else into a fixed or tied operand. */
export type CopyFilter = (source: ValueId, phi: ValueId | undefined) => boolean;

/** The same with positions that follow another order. */
export function buildIntervalsAlong(
  order: LinearOrder,
  liveness: Liveness,
  budget: Budget,
  counts: CopyFilter = () => true,
): Interval[] {
  const { fn, liveInSets, liveOutSets } = liveness;
  const { firstInstruction, firstUse, firstDef, firstPhi, phiValue, operandValue, operandFlags } = fn;
  const { indexOf } = order;
  const builder = new IntervalsBuilder(fn.valueCount, fn.operandCount);
  const lastUsedAt = intArray(fn.valueCount, -1);
  const feedsPhiIn = intArray(fn.valueCount, -1);

  const addUses = (id: number, step: number): void => {
    const position = positionOf(indexOf[id], step);
    for (let use = firstUse[id]; use < firstDef[id]; use++) {
      if (stepOfUse(fn, id, use) !== step) continue;
      builder.extend(operandValue[use], position + 1);
      if (operandFlags[use] & FRAME_STATE || (step === GAP && !counts(operandValue[use], undefined))) continue;
      builder.addUse(operandValue[use], position, step !== GAP && !(operandFlags[use] & ANY));
      lastUsedAt[operandValue[use]] = indexOf[id];
    }
  };
  const addDefinitions = (id: number, step: number): void => {
    const position = positionOf(indexOf[id], step);
    for (let def = firstDef[id]; def < firstUse[id + 1]; def++) {
      if ((operandFlags[def] & (THROUGHOUT | TIED) ? READ : WRITE) !== step) continue;
      const value = operandValue[def];
      builder.addRange(value, position, positionOf(indexOf[id] + 1));
      if (!fn.isConstant[value] && !(operandFlags[def] & (ANY | FIXED))) builder.addUse(value, position, true);
    }
  };

  for (const block of order.blocks) {
    const first = firstInstruction[block];
    const last = lastInstructionOf(fn, block);
    const start = order.startOf(block);
    budget.charge(
      liveInSets.sizeOf(block) + liveOutSets.sizeOf(block) + 1 + last - first + firstUse[last + 1] - firstUse[first],
    );
    for (let i = liveInSets.start[block]; i < liveInSets.start[block + 1]; i++)
      builder.addRange(liveInSets.items[i], start, start + 1);
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
      if (liveness.isUsed(phiValue[phi])) builder.addRange(phiValue[phi], start, start + 1);
    }
    for (let id = first; id <= last; id++) {
      const flags = fn.instructionFlags[id];
      if (flags & (FIXED | TIED)) addUses(id, GAP);
      addUses(id, READ);
      if (flags & THROUGHOUT) addUses(id, WRITE);
      if (flags & (THROUGHOUT | TIED)) addDefinitions(id, READ);
      addDefinitions(id, WRITE);
    }
    const join = joinAfter(fn, block);
    const isBackEdge = join >= 0 && indexOf[firstInstruction[join]] <= indexOf[first];
    const loopStart = isBackEdge ? indexOf[firstInstruction[join]] : Infinity;
    if (join >= 0) {
      for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++)
        if (counts(phiInputOf(fn, phi, block), phiValue[phi])) feedsPhiIn[phiInputOf(fn, phi, block)] = block;
    }
    for (let i = liveOutSets.start[block]; i < liveOutSets.start[block + 1]; i++) {
      const value = liveOutSets.items[i];
      builder.extend(value, order.endOf(block));
      if (feedsPhiIn[value] === block || lastUsedAt[value] >= loopStart)
        builder.addUse(value, positionOf(indexOf[last], READ), false);
    }
  }
  return builder.finish();
}

/** The step of the use's position. */
export function stepOfUse(fn: FlatFunction, id: number, use: number): number {
  const { operandFlags, operandValue } = fn;
  if (operandFlags[use] & FIXED) return GAP;
  if (operandFlags[use] & THROUGHOUT) return WRITE;
  if (!(fn.instructionFlags[id] & TIED)) return READ;
  for (let def = fn.firstDef[id]; def < fn.firstUse[id + 1]; def++) {
    if (operandFlags[def] & TIED && operandValue[fn.operandDetail[def]] === operandValue[use]) return GAP;
  }
  return READ;
}
