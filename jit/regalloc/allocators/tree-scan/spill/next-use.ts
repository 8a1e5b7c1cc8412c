/**
 * Next-use distances across blocks, for one register class (after Braun and Hack, "Register Spilling and Live-Range
 * Splitting for SSA-Form Programs", 2009).
 *
 * We depart from them in the unit. A distance is a sum of hazards, so `exp(-distance)` estimates the chance that a
 * value, if kept now, is read before register pressure evicts it anyway. Within a block that orders values as Belady's
 * rule does. At a branch the chances are averaged by frequency, so a use on a cold path or after a hot loop is far away,
 * and a call on a cold path hardly lengthens anything. Frame-state uses are no uses here.
 */

import { byteArray, floatArray, intArray } from "../../../../support/int-array.ts";
import { FRAME_STATE, lastInstructionOf, phiInputOf } from "../../../analysis/flat-function.ts";
import { NEVER } from "../../../analysis/liveness.ts";
import type { ValueId } from "../../../contract.ts";
import { type Context, isOverwrittenOrFixed } from "../context.ts";
import type { SpillState } from "./spill-state.ts";

/** Keeps uses in order where the pressure is low. */
const STEP = 0.002;
/** A chance that grows by less than this on the second trip around a loop is not passed on. */
const NEGLIGIBLE = 0.002;

export class NextUses {
  /** The chance on entry to a block: of each of `Liveness.liveInSets.items`, and by phi number. */
  readonly liveInChance: Float64Array;
  readonly phiChance: Float64Array;
  private readonly context: Context;
  /** By instruction id, the sum of the hazards before it. */
  private readonly distanceAt: Float64Array;
  /** The next instruction that reads the value, in the order of ids: by value from here on, and after each operand. */
  private readonly nextRead: Int32Array;
  private readonly readAfter: Int32Array;
  /** By value, the chance at the end of the block `gathered`, and else zero. */
  private readonly chanceOut: Float64Array;
  private gathered = -1;

  constructor(
    private readonly state: SpillState,
    hazards: Float64Array,
  ) {
    const { fn, liveness } = state.context;
    const { start, items } = fn.successors;
    this.context = state.context;
    this.liveInChance = floatArray(liveness.liveInSets.items.length);
    this.phiChance = floatArray(fn.phiCount);
    this.distanceAt = floatArray(hazards.length + 1);
    this.nextRead = intArray(fn.valueCount, NEVER);
    this.readAfter = intArray(fn.operandCount);
    this.chanceOut = floatArray(fn.valueCount);
    for (let id = 0; id < hazards.length; id++) this.distanceAt[id + 1] = this.distanceAt[id] + hazards[id] + STEP;
    for (let block = fn.blockCount - 1; block >= 0; block--) {
      this.findLocalReads(block);
      this.propagate(block, true);
    }
    // One trip around each loop is all the look-ahead that matters, so a second pass stands in for a fixed point.
    const grown = byteArray(fn.blockCount);
    for (let block = fn.blockCount - 1; block >= 0; block--) {
      if (!state.inCycle[block]) continue;
      let stale = false;
      for (let edge = start[block]; edge < start[block + 1]; edge++)
        stale ||= items[edge] <= block || grown[items[edge]] === 1;
      if (stale && this.propagate(block, false)) grown[block] = 1;
    }
  }

  /** Steps over a use that is not in a frame state. The walk must pass them all, in order. */
  pass(use: number, value: ValueId): void {
    this.nextRead[value] = this.readAfter[use];
  }

  /** The chance that a register kept from this instruction of the block on saves a reload. */
  useChance(value: ValueId, id: number, block: number): number {
    const end = this.context.fn.firstInstruction[block + 1];
    if (this.nextRead[value] < end) return this.survival(id, this.nextRead[value]);
    if (this.gathered !== block) {
      if (this.gathered >= 0) this.clearChances(this.gathered);
      this.gather(block);
      this.gathered = block;
    }
    return Math.min(1, this.chanceOut[value]) * this.survival(id, end);
  }

  /**
   * The chance that a value with this `useChance` could keep a register until it dies, and so need no store. Such a
   * value meets only half of each hazard, because those that have been stored already are evicted before it. Past the
   * block, the way to its death in the order of ids may lead through cold code, so its next use counts if that is
   * likelier.
   */
  lifelongChance(value: ValueId, id: number, block: number, useChance: number): number {
    const { fn, liveness } = this.context;
    const death = liveness.lastLiveAt[value];
    const untilDeath = Math.sqrt(this.survival(id, death));
    return death < lastInstructionOf(fn, block) ? untilDeath : Math.max(untilDeath, useChance);
  }

  private survival(from: number, to: number): number {
    return Math.exp(this.distanceAt[from] - this.distanceAt[to]);
  }

  private findLocalReads(block: number): void {
    const { nextRead, readAfter } = this;
    const { fn, budget } = this.context;
    const { firstInstruction, firstUse, operandValue, operandFlags } = fn;
    for (let id = firstInstruction[block + 1] - 1; id >= firstInstruction[block]; id--) {
      for (let use = fn.firstDef[id] - 1; use >= firstUse[id]; use--) {
        if (operandFlags[use] & FRAME_STATE) continue;
        const value = operandValue[use];
        readAfter[use] = nextRead[value];
        if (!fn.isConstant[value] || !isOverwrittenOrFixed(fn, id, use)) nextRead[value] = id;
      }
    }
    budget.charge(firstInstruction[block + 1] - firstInstruction[block]);
  }

  /**
   * Raises the chances on entry, and tells whether any grew. A read within the block is likelier than any beyond it,
   * so a later pass leaves those alone.
   */
  private propagate(block: number, withLocalReads: boolean): boolean {
    const { liveInChance, phiChance, chanceOut, nextRead } = this;
    const { fn, liveness } = this.context;
    const { start, items } = liveness.liveInSets;
    const first = fn.firstInstruction[block];
    const end = fn.firstInstruction[block + 1];
    const localEnd = withLocalReads ? end : 0;
    const survival = this.survival(first, end);
    let grew = false;
    // What is live at the end is live on entry or defined here, so all that this gathers is cleared below.
    this.gather(block);
    for (let i = start[block], last = start[block + 1]; i < last; i++) {
      const value = items[i];
      const out = chanceOut[value];
      chanceOut[value] = 0;
      const chance = nextRead[value] < localEnd ? this.survival(first, nextRead[value]) : survival * Math.min(1, out);
      if (chance <= liveInChance[i]) continue;
      if (chance > liveInChance[i] + NEGLIGIBLE) grew = true;
      liveInChance[i] = chance;
    }
    for (let phi = fn.firstPhi[block]; phi < fn.firstPhi[block + 1]; phi++) {
      const value = fn.phiValue[phi];
      const out = chanceOut[value];
      chanceOut[value] = 0;
      const chance = nextRead[value] < localEnd ? this.survival(first, nextRead[value]) : survival * Math.min(1, out);
      if (chance > phiChance[phi] + NEGLIGIBLE) grew = true;
      if (chance > phiChance[phi]) phiChance[phi] = chance;
    }
    for (let id = first; id < end - 1; id++) {
      for (let def = fn.firstDef[id]; def < fn.firstUse[id + 1]; def++) chanceOut[fn.operandValue[def]] = 0;
    }
    return grew;
  }

  /** Fills `chanceOut` from the successors. */
  private gather(block: number): void {
    const { chanceOut, liveInChance, phiChance } = this;
    const { fn, liveness, budget } = this.context;
    const { successors, firstPhi } = fn;
    const { start, items } = liveness.liveInSets;
    for (let edge = successors.start[block]; edge < successors.start[block + 1]; edge++) {
      const next = successors.items[edge];
      const probability = this.state.probability[next];
      for (let i = start[next], end = start[next + 1]; i < end; i++)
        chanceOut[items[i]] += probability * liveInChance[i];
      for (let phi = firstPhi[next]; phi < firstPhi[next + 1]; phi++)
        chanceOut[phiInputOf(fn, phi, block)] += phiChance[phi];
      budget.charge(1 + start[next + 1] - start[next] + firstPhi[next + 1] - firstPhi[next]);
    }
  }

  private clearChances(block: number): void {
    const { chanceOut } = this;
    const { fn, liveness } = this.context;
    const { successors, firstPhi } = fn;
    const { start, items } = liveness.liveInSets;
    for (let edge = successors.start[block]; edge < successors.start[block + 1]; edge++) {
      const next = successors.items[edge];
      for (let i = start[next], end = start[next + 1]; i < end; i++) chanceOut[items[i]] = 0;
      for (let phi = firstPhi[next]; phi < firstPhi[next + 1]; phi++) chanceOut[phiInputOf(fn, phi, block)] = 0;
    }
  }
}
