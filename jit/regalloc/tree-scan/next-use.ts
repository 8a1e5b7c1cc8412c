/**
 * Next-use distances across blocks, for one register class (after Braun and Hack, "Register Spilling and Live-Range
 * Splitting for SSA-Form Programs", 2009).
 *
 * We depart from them in the unit. A distance is a sum of hazards, so `exp(-distance)` estimates the chance that a
 * value, if kept now, is read before crowding forces it out anyway. Within a block that orders values as Belady's rule
 * does. At a branch the chances are averaged by frequency, so a use on a cold path or after a hot loop is far away, and
 * a call on a cold path hardly lengthens anything. Frame-state uses are no uses here.
 */

import type { BasicBlock, ValueId } from "../contract.ts";
import { totalWeight, weightOf } from "./frequency.ts";
import type { SpillContext } from "./spill-context.ts";

/** Keeps uses in order where nothing is crowded. */
const STEP = 0.002;
/** How far past its next use a value is taken to die, if it outlives the block. */
const AFTERLIFE = 1;

export class NextUses {
  private readonly context: SpillContext;
  private readonly registerClass: number;
  /** By instruction id, the sum of the hazards before it. Positions are on this scale. */
  private readonly clock: Float64Array;
  /** By block id, the used phis and live-in values of the class, and the chance of each on entry. */
  private readonly members: ValueId[][];
  /** A negative chance is that of a use within the block, which later passes leave alone. */
  private readonly chances: number[][];
  /** By block id, the hazard of one stay in the loop that it heads, times the frequency. */
  private readonly loopHazard: Float64Array;
  /** By value: for the current block, the chance at its end, and the positions of the next use and of death. */
  private readonly chanceOut: Float64Array;
  private readonly next: Float64Array;
  private readonly death: Float64Array;
  /** By value, the visit for which `chanceOut`, and that for which `next` and `death`, hold. */
  private readonly outVisit: Int32Array;
  private readonly nextVisit: Int32Array;
  /** By operand id, the position of the value's next use after that instruction. */
  private readonly nextAfter: Float64Array;
  private visit = 0;
  private blockEnd = 0;

  constructor(context: SpillContext, registerClass: number, hazards: Float32Array) {
    const { blocks, values, operandCount } = context.input;
    this.context = context;
    this.registerClass = registerClass;
    this.clock = new Float64Array(hazards.length + 1);
    for (let i = 0; i < hazards.length; i++) this.clock[i + 1] = this.clock[i] + hazards[i] + STEP;
    this.members = blocks.map((block) => context.liveOnEntry(block, registerClass));
    this.chances = this.members.map((members) => members.map(() => 0));
    this.loopHazard = new Float64Array(blocks.length);
    this.chanceOut = new Float64Array(values.length);
    this.next = new Float64Array(values.length);
    this.death = new Float64Array(values.length);
    this.outVisit = new Int32Array(values.length);
    this.nextVisit = new Int32Array(values.length);
    this.nextAfter = new Float64Array(operandCount);
    this.weighLoops();
    // One trip around each loop is all the look-ahead that matters, so two passes stand in for a fixed point.
    for (let id = blocks.length - 1; id >= 0; id--) {
      this.findLocalUses(blocks[id]);
      this.propagate(blocks[id]);
    }
    for (let id = blocks.length - 1; id >= 0; id--) if (context.inCycle[id]) this.propagate(blocks[id]);
  }

  /** Starts a forward walk through the block. */
  enter(block: BasicBlock): void {
    const { classOf, liveness } = this.context;
    const { instructions } = block;
    const { clock, nextAfter, registerClass } = this;
    this.gather(block);
    this.blockEnd = clock[instructions[0].id + instructions.length];
    for (let i = instructions.length - 1; i >= 0; i--) {
      const { uses, id } = instructions[i];
      for (let k = 0; k < uses.length; k++) {
        const use = uses[k];
        if (classOf[use.value] !== registerClass) continue;
        if (liveness.dies[use.id]) {
          this.nextVisit[use.value] = this.visit;
          this.next[use.value] = Infinity;
          this.death[use.value] = clock[id];
        }
        if (!use.frameState) nextAfter[use.id] = this.nextUse(use.value);
      }
      for (let k = 0; k < uses.length; k++) {
        if (!uses[k].frameState && classOf[uses[k].value] === registerClass) this.next[uses[k].value] = clock[id];
      }
    }
  }

  /** Steps over a use that is not in a frame state. */
  pass(value: ValueId, operand: number): void {
    this.next[value] = this.nextAfter[operand];
  }

  /** The chance that a register kept from this instruction on saves a reload. */
  useChance(value: ValueId, instruction: number): number {
    return Math.exp(this.clock[instruction] - this.nextUse(value));
  }

  /** The chance that the value could keep a register until it dies, and so needs no store. */
  survivalChance(value: ValueId, instruction: number): number {
    const next = this.nextUse(value);
    return Math.exp(this.clock[instruction] - (this.death[value] < 0 ? next + AFTERLIFE : this.death[value]));
  }

  private nextUse(value: ValueId): number {
    if (this.nextVisit[value] !== this.visit) {
      this.nextVisit[value] = this.visit;
      this.next[value] = this.blockEnd - Math.log(this.chanceAtEnd(value));
      this.death[value] = -1;
    }
    return this.next[value];
  }

  private chanceAtEnd(value: ValueId): number {
    return this.outVisit[value] === this.visit ? Math.min(1, this.chanceOut[value]) : 0;
  }

  private survival({ instructions }: BasicBlock): number {
    return Math.exp(this.clock[instructions[0].id] - this.clock[instructions[0].id + instructions.length]);
  }

  private weighLoops(): void {
    const { blocks } = this.context.input;
    const before = new Float64Array(blocks.length + 1);
    for (const block of blocks) {
      before[block.id + 1] = before[block.id] + weightOf(block) * (1 - this.survival(block));
      for (const { id } of block.successors)
        if (id <= block.id) this.loopHazard[id] = before[block.id + 1] - before[id];
    }
  }

  private findLocalUses(block: BasicBlock): void {
    const { clock, next, nextVisit } = this;
    const { instructions } = block;
    const visit = ++this.visit;
    for (let i = instructions.length - 1; i >= 0; i--) {
      const { uses, id } = instructions[i];
      for (let k = 0; k < uses.length; k++) {
        if (uses[k].frameState) continue;
        nextVisit[uses[k].value] = visit;
        next[uses[k].value] = clock[id];
      }
    }
    const members = this.members[block.id];
    const start = clock[instructions[0].id];
    for (let i = 0; i < members.length; i++) {
      if (nextVisit[members[i]] === visit) this.chances[block.id][i] = -Math.exp(start - next[members[i]]);
    }
    this.context.budget.charge(instructions.length);
  }

  private propagate(block: BasicBlock): void {
    this.gather(block);
    const members = this.members[block.id];
    const chances = this.chances[block.id];
    const survival = this.survival(block);
    for (let i = 0; i < members.length; i++) if (chances[i] >= 0) chances[i] = survival * this.chanceAtEnd(members[i]);
  }

  /** Fills `chanceOut` from the successors. */
  private gather(block: BasicBlock): void {
    const { context, chanceOut, outVisit } = this;
    const visit = ++this.visit;
    const total = totalWeight(block.successors);
    for (const successor of block.successors) {
      const members = this.members[successor.id];
      const chances = this.chances[successor.id];
      let share = weightOf(successor) / total;
      if (successor.id > block.id && this.loopHazard[successor.id] > 0) {
        // A header's chances are for one trip, and whoever enters the loop gets all the trips that it survives.
        share = Math.max(1, weightOf(successor) / (context.entryWeight[successor.id] + this.loopHazard[successor.id]));
      }
      for (let i = 0; i < members.length; i++) {
        const value = successor.phis.length > 0 ? context.sourceOf(members[i], block, successor) : members[i];
        const chance = share * Math.abs(chances[i]);
        chanceOut[value] = outVisit[value] === visit ? chanceOut[value] + chance : chance;
        outVisit[value] = visit;
      }
      context.budget.charge(1 + members.length);
    }
  }
}
