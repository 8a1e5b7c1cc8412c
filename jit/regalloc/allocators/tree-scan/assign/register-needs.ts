/**
 * What the likely path from each block will ask of the registers of one class. caller-saves.ts decides by it at joins.
 */

import { classOfRegister } from "../../../../machine/location.ts";
import { byteArray, intArray } from "../../../../support/int-array.ts";
import { FRAME_STATE, joinAfter, loopsOf, NO_CLOBBER_SET, phiInputOf } from "../../../analysis/flat-function.ts";
import { registerBit } from "../../../analysis/register-mask.ts";
import type { Context } from "../context.ts";

/** A successor is likely if it runs this often for each execution of the block. */
const LIKELY_SHARE = 0.4;

/** All are by block id. */
export interface Needs {
  /** The registers that are read before any call. At a loop's header, also those that are worth keeping in the loop. */
  readonly wanted: Int32Array;
  /** The registers whose values are live across a call. */
  readonly crossing: Int32Array;
  readonly hasCall: Uint8Array;
  /** 1 for the header of a loop whose calls run more often than its entry. */
  readonly savesBeforeLoop: Uint8Array;
}

/** `locations` is by operand, `locationOf` by value, and `liveAcross` by instruction. */
export function findNeeds(
  context: Context,
  locations: Int32Array,
  registerClass: number,
  locationOf: Int32Array,
  liveAcross: Int32Array,
): Needs {
  const { fn, weight } = context;
  const { blockCount, firstInstruction, firstUse, firstDef, firstPhi, operandFlags, clobberSet } = fn;
  const wanted = intArray(blockCount);
  const crossing = intArray(blockCount);
  const read = intArray(blockCount);
  const written = intArray(blockCount);
  const needs = { wanted, crossing, hasCall: byteArray(blockCount), savesBeforeLoop: byteArray(blockCount) };
  for (let block = 0; block < blockCount; block++) {
    let defined = 0;
    // The registers that no longer hold what they held at the block's start.
    let lost = 0;
    for (let id = firstInstruction[block], end = firstInstruction[block + 1]; id < end; id++) {
      const defs = firstDef[id];
      for (let use = firstUse[id]; use < defs; use++) {
        const register = locations[use];
        if (classOfRegister(register) !== registerClass || operandFlags[use] & FRAME_STATE) continue;
        read[block] |= registerBit(register) & ~defined;
        wanted[block] |= registerBit(register) & ~lost;
      }
      if (clobberSet[id] !== NO_CLOBBER_SET) {
        needs.hasCall[block] = 1;
        crossing[block] |= liveAcross[id] & ~defined;
        lost = -1;
      }
      for (let def = firstUse[id + 1] - 1; def >= defs; def--) {
        if (classOfRegister(locations[def]) === registerClass) defined |= registerBit(locations[def]);
      }
      lost |= defined;
    }
    const join = joinAfter(fn, block);
    for (let phi = join < 0 ? 0 : firstPhi[join]; join >= 0 && phi < firstPhi[join + 1]; phi++) {
      const register = locationOf[phiInputOf(fn, phi, block)];
      if (classOfRegister(register) === registerClass) wanted[block] |= registerBit(register) & ~lost;
    }
    written[block] = defined;
  }
  const hasLoops = weighLoops(context, needs, read);
  const { start, items } = fn.successors;
  // The second round carries the needs of a loop's header along its back edges.
  for (let round = hasLoops ? 2 : 1; round > 0; round--) {
    for (let block = blockCount - 1; block >= 0; block--) {
      for (let edge = start[block], end = start[block + 1]; edge < end; edge++) {
        const to = items[edge];
        if (weight[to] < LIKELY_SHARE * weight[block]) continue;
        crossing[block] |= crossing[to] & ~written[block];
        if (!needs.hasCall[block]) wanted[block] |= wanted[to] & ~written[block];
      }
    }
  }
  return needs;
}

/** A register that a loop keeps is restored at its entry and after its calls, and any other where it is read. */
function weighLoops({ fn, weight, budget }: Context, needs: Needs, read: Int32Array): boolean {
  const { loops, order, position } = loopsOf(fn);
  for (const { header, start, end } of loops) {
    let entryWeight = 0;
    for (const { id } of header.predecessors) if (position[id] < start) entryWeight += weight[id];
    let callWeight = 0;
    for (let at = start; at < end; at++) if (needs.hasCall[order[at].id]) callWeight += weight[order[at].id];
    for (let at = start; at < end; at++) {
      const { id } = order[at];
      if (weight[id] > Math.max(entryWeight, callWeight)) needs.wanted[header.id] |= read[id];
    }
    if (callWeight > entryWeight) needs.savesBeforeLoop[header.id] = 1;
    budget.charge(2 * (end - start));
  }
  return loops.length > 0;
}
