/**
 * Next-use distances across blocks, for one register class (after Braun and Hack, "Register Spilling and Live-Range
 * Splitting for SSA-Form Programs", 2009).
 *
 * We depart from them in the unit. A distance is a sum of hazards, so `exp(-distance)` estimates the chance that a
 * value, if kept now, is read before crowding forces it out anyway. Within a block that orders values as Belady's rule
 * does. At a branch the chances are averaged by frequency, so a use on a cold path or after a hot loop is far away, and
 * a call on a cold path hardly lengthens anything. Frame-state uses are no uses here.
 */

import type { BasicBlock, Operand, ValueId } from "../contract.ts";
import { floatArray, intArray } from "../shared/int-array.ts";
import { lastInstructionId, NEVER } from "../shared/liveness.ts";
import type { SpillContext } from "./spill-context.ts";
import type { Survey } from "./survey.ts";

/** Keeps uses in order where nothing is crowded. */
const STEP = 0.002;
/** The chance that a value which outlives the block keeps its register from its next use until it dies. */
const AFTERLIFE = 0.4;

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
  /** By value, the chance at the end of the block `gathered`; it holds where `visitOf` is the latest visit. */
  private readonly chanceOut: Float64Array;
  private readonly visitOf: Int32Array;
  private visit = 0;
  private gathered = -1;

  constructor(
    private readonly context: SpillContext,
    hazards: Float64Array,
  ) {
    const { survey, inCycle } = context;
    const { blocks, values, operandCount } = survey.input;
    this.survey = survey;
    this.liveInChance = floatArray(survey.liveness.liveInSets.items.length);
    this.phiChance = floatArray(values.length);
    this.clock = floatArray(hazards.length + 1);
    this.nextRead = intArray(values.length, NEVER);
    this.readAfter = intArray(operandCount);
    this.chanceOut = floatArray(values.length);
    this.visitOf = intArray(values.length);
    for (let i = 0; i < hazards.length; i++) this.clock[i + 1] = this.clock[i] + hazards[i] + STEP;
    for (let id = blocks.length - 1; id >= 0; id--) {
      this.findLocalReads(blocks[id]);
      this.propagate(blocks[id]);
    }
    // One trip around each loop is all the look-ahead that matters, so a second pass stands in for a fixed point.
    for (let id = blocks.length - 1; id >= 0; id--) if (inCycle[id]) this.propagate(blocks[id]);
    this.gathered = -1;
  }

  /** Steps over a use that is not in a frame state. The walk must pass them all, in order. */
  pass({ id, value }: Operand): void {
    this.nextRead[value] = this.readAfter[id];
  }

  /** The chance that a register kept from this instruction of the block on saves a reload. */
  useChance(value: ValueId, instruction: number, block: BasicBlock): number {
    const end = lastInstructionId(block) + 1;
    if (this.nextRead[value] < end) return this.survival(instruction, this.nextRead[value]);
    if (this.gathered !== block.id) this.gather(block);
    return this.chanceAtEnd(value) * this.survival(instruction, end);
  }

  /** The chance that a value with this `useChance` could keep a register until it dies, and so need no store. */
  lifelongChance(value: ValueId, instruction: number, block: BasicBlock, useChance: number): number {
    const death = this.survey.liveness.lastLiveAt[value];
    return death < lastInstructionId(block) ? this.survival(instruction, death) : AFTERLIFE * useChance;
  }

  private survival(from: number, to: number): number {
    return Math.exp(this.clock[from] - this.clock[to]);
  }

  private chanceAtEnd(value: ValueId): number {
    return this.visitOf[value] === this.visit ? Math.min(1, this.chanceOut[value]) : 0;
  }

  private findLocalReads({ id, instructions, phis }: BasicBlock): void {
    const { nextRead, readAfter } = this;
    const { start, items } = this.survey.liveness.liveInSets;
    for (let i = instructions.length - 1; i >= 0; i--) {
      const { uses } = instructions[i];
      for (let k = uses.length - 1; k >= 0; k--) {
        const use = uses[k];
        if (use.frameState) continue;
        readAfter[use.id] = nextRead[use.value];
        if (!this.survey.isMadeInPlace(use, instructions[i])) nextRead[use.value] = instructions[i].id;
      }
    }
    const first = instructions[0].id;
    const end = first + instructions.length;
    for (let i = start[id]; i < start[id + 1]; i++) {
      if (nextRead[items[i]] < end) this.liveInChance[i] = this.survival(first, nextRead[items[i]]);
    }
    for (let i = 0; i < phis.length; i++) {
      const { value } = phis[i];
      if (nextRead[value] < end) this.phiChance[value] = this.survival(first, nextRead[value]);
    }
    this.survey.budget.charge(instructions.length);
  }

  /** A read within the block is likelier than any beyond it, so the maximum leaves those alone. */
  private propagate(block: BasicBlock): void {
    const { liveInChance, phiChance } = this;
    const { id, instructions, phis } = block;
    const { start, items } = this.survey.liveness.liveInSets;
    const survival = this.survival(instructions[0].id, instructions[0].id + instructions.length);
    this.gather(block);
    for (let i = start[id]; i < start[id + 1]; i++) {
      const chance = survival * this.chanceAtEnd(items[i]);
      if (chance > liveInChance[i]) liveInChance[i] = chance;
    }
    for (let i = 0; i < phis.length; i++) {
      const { value } = phis[i];
      phiChance[value] = Math.max(phiChance[value], survival * this.chanceAtEnd(value));
    }
  }

  /** Fills `chanceOut` from the successors. */
  private gather({ id, successors }: BasicBlock): void {
    const { liveness, edgeIndex, budget } = this.survey;
    const { start, items } = liveness.liveInSets;
    this.visit++;
    this.gathered = id;
    for (let k = 0; k < successors.length; k++) {
      const { id: next, phis } = successors[k];
      const share = this.context.share[next];
      for (let i = start[next]; i < start[next + 1]; i++) this.addChance(items[i], share * this.liveInChance[i]);
      for (let i = 0; i < phis.length; i++)
        this.addChance(phis[i].inputs[edgeIndex[id]], this.phiChance[phis[i].value]);
      budget.charge(1 + start[next + 1] - start[next] + phis.length);
    }
  }

  private addChance(value: ValueId, chance: number): void {
    this.chanceOut[value] = this.visitOf[value] === this.visit ? this.chanceOut[value] + chance : chance;
    this.visitOf[value] = this.visit;
  }
}
