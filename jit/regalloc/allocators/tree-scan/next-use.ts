/**
 * Next-use distances across blocks, for one register class (after Braun and Hack, "Register Spilling and Live-Range
 * Splitting for SSA-Form Programs", 2009).
 *
 * We depart from them in the unit. A distance is a sum of hazards, so `exp(-distance)` estimates the chance that a
 * value, if kept now, is read before crowding forces it out anyway. Within a block that orders values as Belady's rule
 * does. At a branch the chances are averaged by frequency, so a use on a cold path or after a hot loop is far away, and
 * a call on a cold path hardly lengthens anything. Frame-state uses are no uses here.
 */

import { byteArray, floatArray, intArray } from "../../../support/int-array.ts";
import { lastInstructionId, NEVER } from "../../analysis/liveness.ts";
import type { BasicBlock, Operand, ValueId } from "../../contract.ts";
import type { SpillContext } from "./spill-context.ts";
import { isOverwrittenOrFixed, type Survey } from "./survey.ts";

/** Keeps uses in order where nothing is crowded. */
const STEP = 0.002;
/** The chance that a value which outlives the block keeps its register from its next use until it dies. */
const AFTERLIFE = 0.4;
/** A chance that grows by less than this on the second trip around a loop is not passed on. */
const NEGLIGIBLE = 0.002;

export class NextUses {
  /** The chance on entry to a block: of each of `Liveness.liveInSets.items`, and by phi. */
  readonly liveInChance: Float64Array;
  readonly phiChance: Float64Array;
  private readonly survey: Survey;
  /** By instruction id, the sum of the hazards before it. */
  private readonly clock: Float64Array;
  /** The next instruction that reads the value, in the order of ids: by value from here on, and after each operand. */
  private readonly nextRead: Int32Array;
  private readonly readAfter: Int32Array;
  /** By value, the chance at the end of the block `gathered`, and else zero. */
  private readonly chanceOut: Float64Array;
  private gathered = -1;

  constructor(
    private readonly context: SpillContext,
    hazards: Float64Array,
  ) {
    const { survey } = context;
    const { blocks, values, operandCount } = survey.input;
    this.survey = survey;
    this.liveInChance = floatArray(survey.liveness.liveInSets.items.length);
    this.phiChance = floatArray(values.length);
    this.clock = floatArray(hazards.length + 1);
    this.nextRead = intArray(values.length, NEVER);
    this.readAfter = intArray(operandCount);
    this.chanceOut = floatArray(values.length);
    for (let i = 0; i < hazards.length; i++) this.clock[i + 1] = this.clock[i] + hazards[i] + STEP;
    for (let id = blocks.length - 1; id >= 0; id--) {
      this.findLocalReads(blocks[id]);
      this.propagate(blocks[id], true);
    }
    // One trip around each loop is all the look-ahead that matters, so a second pass stands in for a fixed point.
    const grown = byteArray(blocks.length);
    for (let id = blocks.length - 1; id >= 0; id--) {
      if (!context.inCycle[id]) continue;
      const { successors } = blocks[id];
      let stale = false;
      for (let i = 0; i < successors.length; i++) stale ||= successors[i].id <= id || grown[successors[i].id] === 1;
      if (stale && this.propagate(blocks[id], false)) grown[id] = 1;
    }
  }

  /** Steps over a use that is not in a frame state. The walk must pass them all, in order. */
  pass({ id, value }: Operand): void {
    this.nextRead[value] = this.readAfter[id];
  }

  /** The chance that a register kept from this instruction of the block on saves a reload. */
  useChance(value: ValueId, instruction: number, block: BasicBlock): number {
    const end = lastInstructionId(block) + 1;
    if (this.nextRead[value] < end) return this.survival(instruction, this.nextRead[value]);
    if (this.gathered !== block.id) {
      if (this.gathered >= 0) this.clearChances(this.gathered);
      this.gather(block);
      this.gathered = block.id;
    }
    return Math.min(1, this.chanceOut[value]) * this.survival(instruction, end);
  }

  /** The chance that a value with this `useChance` could keep a register until it dies, and so need no store. */
  lifelongChance(value: ValueId, instruction: number, block: BasicBlock, useChance: number): number {
    const death = this.survey.liveness.lastLiveAt[value];
    return death < lastInstructionId(block) ? this.survival(instruction, death) : AFTERLIFE * useChance;
  }

  private survival(from: number, to: number): number {
    return Math.exp(this.clock[from] - this.clock[to]);
  }

  private findLocalReads({ instructions }: BasicBlock): void {
    const { nextRead, readAfter, survey } = this;
    for (let i = instructions.length - 1; i >= 0; i--) {
      const instruction = instructions[i];
      const { uses } = instruction;
      for (let k = uses.length - 1; k >= 0; k--) {
        const use = uses[k];
        if (use.frameState) continue;
        const { value } = use;
        readAfter[use.id] = nextRead[value];
        if (!survey.isConstant[value] || !isOverwrittenOrFixed(use, instruction)) nextRead[value] = instruction.id;
      }
    }
    survey.budget.charge(instructions.length);
  }

  /**
   * Raises the chances on entry, and tells whether any grew. A read within the block is likelier than any beyond it,
   * so a later pass leaves those alone.
   */
  private propagate(block: BasicBlock, withLocalReads: boolean): boolean {
    const { liveInChance, phiChance, chanceOut, nextRead } = this;
    const { id, instructions, phis } = block;
    const { start, items } = this.survey.liveness.liveInSets;
    const first = instructions[0].id;
    const localEnd = withLocalReads ? first + instructions.length : 0;
    const survival = this.survival(first, first + instructions.length);
    let grew = false;
    // What is live at the end is live on entry or defined here, so all that this gathers is cleared below.
    this.gather(block);
    for (let i = start[id], end = start[id + 1]; i < end; i++) {
      const value = items[i];
      const out = chanceOut[value];
      chanceOut[value] = 0;
      const chance = nextRead[value] < localEnd ? this.survival(first, nextRead[value]) : survival * Math.min(1, out);
      if (chance <= liveInChance[i]) continue;
      if (chance > liveInChance[i] + NEGLIGIBLE) grew = true;
      liveInChance[i] = chance;
    }
    for (let i = 0; i < phis.length; i++) {
      const { value } = phis[i];
      const out = chanceOut[value];
      chanceOut[value] = 0;
      const chance = nextRead[value] < localEnd ? this.survival(first, nextRead[value]) : survival * Math.min(1, out);
      if (chance > phiChance[value] + NEGLIGIBLE) grew = true;
      if (chance > phiChance[value]) phiChance[value] = chance;
    }
    for (let i = 0; i < instructions.length - 1; i++) {
      const { defs } = instructions[i];
      for (let k = 0; k < defs.length; k++) chanceOut[defs[k].value] = 0;
    }
    return grew;
  }

  /** Fills `chanceOut` from the successors. */
  private gather({ id, successors }: BasicBlock): void {
    const { chanceOut, liveInChance, phiChance } = this;
    const { liveness, edgeIndex, budget } = this.survey;
    const { start, items } = liveness.liveInSets;
    for (let k = 0; k < successors.length; k++) {
      const { id: next, phis } = successors[k];
      const share = this.context.share[next];
      for (let i = start[next], end = start[next + 1]; i < end; i++) chanceOut[items[i]] += share * liveInChance[i];
      for (let i = 0; i < phis.length; i++) chanceOut[phis[i].inputs[edgeIndex[id]]] += phiChance[phis[i].value];
      budget.charge(1 + start[next + 1] - start[next] + phis.length);
    }
  }

  private clearChances(block: number): void {
    const { chanceOut } = this;
    const { input, liveness, edgeIndex } = this.survey;
    const { start, items } = liveness.liveInSets;
    const { successors } = input.blocks[block];
    for (let k = 0; k < successors.length; k++) {
      const { id: next, phis } = successors[k];
      for (let i = start[next], end = start[next + 1]; i < end; i++) chanceOut[items[i]] = 0;
      for (let i = 0; i < phis.length; i++) chanceOut[phis[i].inputs[edgeIndex[block]]] = 0;
    }
  }
}
