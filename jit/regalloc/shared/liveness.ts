/**
 * Liveness for strict SSA by path exploration (Brandner and others, "Computing Liveness Sets for SSA-Form Programs",
 * 2011): from each use of a value, walk backward until its definition. It needs no fixed point, handles irreducible
 * graphs, and takes time and space in proportion to the sets that it finds.
 *
 * A phi's input is used by the last instruction of its predecessor and is live out of it. The phi itself is defined
 * on entry to its block and is not among the block's live-in values.
 */

import type { Budget } from "../../ir/budget.ts";
import type { AllocationInput, BasicBlock, ValueId } from "../contract.ts";
import { MAX_CLASSES } from "../location.ts";
import { intArray } from "./int-array.ts";
import { type IntLists, IntListsBuilder, lowerBound } from "./int-list.ts";

/** What `nextUse` gives when there is none: later than every instruction. */
export const NEVER = 0x3fffffff;

export function firstInstructionId(block: BasicBlock): number {
  return block.instructions[0].id;
}

export function lastInstructionId(block: BasicBlock): number {
  return block.instructions[block.instructions.length - 1].id;
}

export class Liveness {
  readonly input: AllocationInput;
  /** By instruction id, the id of its block. */
  readonly blockOf: Int32Array;
  /** By value, the id of the instruction that defines it; for a phi, of the first in its block. */
  readonly definedAt: Int32Array;
  /** By value, 1 for a phi. */
  readonly isPhi: Uint8Array;
  /** By value, the ids of the instructions that use it, ascending, once for each operand and phi input. */
  readonly uses: IntLists;
  /** By value, the last instruction in the order of ids that it is live at. */
  readonly lastLiveAt: Int32Array;
  /** By operand id, 1 if the value is dead after the instruction: a last use, or a definition that nothing uses. */
  readonly dies: Uint8Array;
  private readonly liveInSets: IntLists;
  private readonly liveOutSets: IntLists;
  private pressure: readonly number[] | undefined;

  constructor(input: AllocationInput, budget: Budget) {
    this.input = input;
    this.blockOf = intArray(input.instructions.length);
    this.definedAt = intArray(input.values.length);
    this.isPhi = new Uint8Array(input.values.length);
    this.lastLiveAt = intArray(input.values.length);
    this.dies = new Uint8Array(input.operandCount);
    const liveIn = new IntListsBuilder(input.blocks.length, 4 * input.blocks.length);
    const liveOut = new IntListsBuilder(input.blocks.length, 4 * input.blocks.length);
    this.uses = this.collectUses(budget);
    this.explorePaths(liveIn, liveOut, budget);
    this.liveInSets = liveIn.finish();
    this.liveOutSets = liveOut.finish();
    this.markDeaths(budget);
  }

  /** Ascending. The block's own phis are left out. */
  liveIn(block: BasicBlock): Int32Array {
    return this.liveInSets.of(block.id);
  }

  /** Ascending. The inputs that the block gives to phis are included. */
  liveOut(block: BasicBlock): Int32Array {
    return this.liveOutSets.of(block.id);
  }

  isLiveIn(block: BasicBlock, value: ValueId): boolean {
    return this.liveInSets.has(block.id, value);
  }

  isLiveOut(block: BasicBlock, value: ValueId): boolean {
    return this.liveOutSets.has(block.id, value);
  }

  isUsed(value: ValueId): boolean {
    return this.uses.sizeOf(value) > 0;
  }

  blockAt(instruction: number): BasicBlock {
    return this.input.blocks[this.blockOf[instruction]];
  }

  /** The first instruction from `instruction` on, in the order of ids, that uses the value; else `NEVER`. */
  nextUse(value: ValueId, instruction: number): number {
    const { start, items } = this.uses;
    const index = lowerBound(items, instruction, start[value], start[value + 1]);
    return index < start[value + 1] ? items[index] : NEVER;
  }

  isLiveAfter(value: ValueId, instruction: number): boolean {
    if (instruction < this.definedAt[value] || instruction > this.lastLiveAt[value]) return false;
    const block = this.blockAt(instruction);
    return this.nextUse(value, instruction + 1) <= lastInstructionId(block) || this.isLiveOut(block, value);
  }

  /**
   * Maxlive, by register class: the most values that need a location at one time. It counts early and unused
   * definitions and late uses, but no clobbers and no copies that constraints force.
   */
  get maxLive(): readonly number[] {
    this.pressure ??= this.measurePressure();
    return this.pressure;
  }

  private collectUses(budget: Budget): IntLists {
    const { input, blockOf, definedAt } = this;
    const uses = new IntListsBuilder(input.values.length, input.operandCount);
    const edgeIndex = intArray(input.blocks.length);
    for (const { phis, predecessors } of input.blocks) {
      if (phis.length > 0) for (let i = 0; i < predecessors.length; i++) edgeIndex[predecessors[i].id] = i;
    }
    for (const block of input.blocks) {
      for (const phi of block.phis) {
        definedAt[phi.value] = firstInstructionId(block);
        this.isPhi[phi.value] = 1;
      }
      for (const instruction of block.instructions) {
        blockOf[instruction.id] = block.id;
        for (const use of instruction.uses) uses.add(use.value, instruction.id);
        for (const def of instruction.defs) definedAt[def.value] = instruction.id;
      }
      if (block.successors.length === 1) {
        for (const phi of block.successors[0].phis) uses.add(phi.inputs[edgeIndex[block.id]], lastInstructionId(block));
      }
      budget.charge(block.instructions.length + block.phis.length * block.predecessors.length);
    }
    return uses.finish();
  }

  private explorePaths(liveIn: IntListsBuilder, liveOut: IntListsBuilder, budget: Budget): void {
    const { input, blockOf, definedAt, lastLiveAt } = this;
    const { start, items } = this.uses;
    // Values are explored one at a time, so a block's latest value tells whether it has this one.
    const latestIn = intArray(input.blocks.length, -1);
    const latestOut = intArray(input.blocks.length, -1);
    const ends = input.blocks.map(lastInstructionId);
    const pending: number[] = [];
    for (let value = 0; value < input.values.length; value++) {
      const home = blockOf[definedAt[value]];
      let last = definedAt[value];
      let work = 1;
      for (let i = start[value]; i < start[value + 1]; i++) {
        const id = blockOf[items[i]];
        last = items[i];
        if (id !== home) pending.push(id);
        const { successors } = input.blocks[id];
        // A jump into a join has no operands, so a use there is a phi's.
        if (last === ends[id] && successors.length === 1 && successors[0].phis.length > 0 && latestOut[id] !== value) {
          latestOut[id] = value;
          liveOut.add(id, value);
        }
      }
      for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
        work++;
        if (latestIn[id] === value) continue;
        latestIn[id] = value;
        liveIn.add(id, value);
        for (const { id: from } of input.blocks[id].predecessors) {
          if (from !== home && latestIn[from] !== value) pending.push(from);
          if (latestOut[from] === value) continue;
          latestOut[from] = value;
          liveOut.add(from, value);
          if (ends[from] > last) last = ends[from];
        }
      }
      lastLiveAt[value] = last;
      budget.charge(work);
    }
  }

  private markDeaths(budget: Budget): void {
    const { input, dies } = this;
    const { start, items } = this.liveOutSets;
    // By value, one more than the id of the last block in which the backward walk has met it.
    const seenIn = intArray(input.values.length);
    for (const { id, instructions } of input.blocks) {
      for (let i = start[id]; i < start[id + 1]; i++) seenIn[items[i]] = id + 1;
      for (let i = instructions.length - 1; i >= 0; i--) {
        const { uses, defs } = instructions[i];
        for (const def of defs) if (seenIn[def.value] !== id + 1) dies[def.id] = 1;
        for (const use of uses) if (seenIn[use.value] !== id + 1) dies[use.id] = 1;
        for (const use of uses) seenIn[use.value] = id + 1;
      }
      budget.charge(instructions.length);
    }
  }

  private measurePressure(): number[] {
    const { blocks, values } = this.input;
    const most = new Array<number>(MAX_CLASSES).fill(0);
    const live = new Array<number>(MAX_CLASSES);
    const releasedAt = intArray(values.length, -1);
    const add = (value: ValueId): void => {
      const { registerClass } = values[value];
      most[registerClass] = Math.max(most[registerClass], ++live[registerClass]);
    };
    const release = (value: ValueId, instruction: number): void => {
      if (releasedAt[value] !== instruction) live[values[value].registerClass]--;
      releasedAt[value] = instruction;
    };
    const lateAt = intArray(values.length, -1);
    for (const block of blocks) {
      live.fill(0);
      for (const value of this.liveIn(block)) add(value);
      for (const { value } of block.phis) if (this.isUsed(value)) add(value);
      for (const { id, uses, defs } of block.instructions) {
        for (const def of defs) if (def.throughout) add(def.value);
        for (const use of uses) if (use.throughout) lateAt[use.value] = id;
        for (const use of uses) if (this.dies[use.id] && lateAt[use.value] !== id) release(use.value, id);
        for (const def of defs) if (!def.throughout) add(def.value);
        for (const use of uses) if (this.dies[use.id]) release(use.value, id);
        for (const def of defs) if (this.dies[def.id]) release(def.value, id);
      }
    }
    return most;
  }
}

export function computeLiveness(input: AllocationInput, budget: Budget): Liveness {
  return new Liveness(input, budget);
}
