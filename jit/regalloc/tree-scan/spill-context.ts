/** What the steps of the spiller share: facts about the function, and a summary of each block's register traffic. */

import type { Budget } from "../../ir/budget.ts";
import type { AllocationInput, BasicBlock, Phi, ValueId } from "../contract.ts";
import type { Machine } from "../machine.ts";
import { IntListsBuilder } from "../shared/int-list.ts";
import type { Liveness } from "../shared/liveness.ts";
import { edgeIndices, weightOf } from "./frequency.ts";

/** How a value came to be in a register, within one block. */
export const ABSENT = 0;
/** There since the block's entry, and not read yet. */
export const UNTOUCHED = 1;
/** There since the block's entry, and read. */
export const INHERITED = 2;
export const DEFINED = 3;
export const RELOADED = 4;

/** What first happens in a block to a member of its entry set. */
export const PASSES = 0;
export const READ = 1;
export const DISPLACED = 2;
export const EXPIRES = 3;

/** The steps after the walk over instructions see only these summaries. */
export class BlockSummary {
  readonly entry: ValueId[] = [];
  readonly fates: number[] = [];
  readonly exit: ValueId[] = [];
  readonly exitOrigins: number[] = [];
  /** Values that must be in their slots somewhere in the block, and that it has not reloaded before. */
  readonly spilled: ValueId[] = [];
}

export class SpillContext {
  readonly input: AllocationInput;
  readonly machine: Machine;
  readonly liveness: Liveness;
  readonly budget: Budget;
  readonly classOf: Uint8Array;
  readonly operandFlags: Uint8Array;
  readonly evictions: IntListsBuilder;
  readonly summaries: readonly BlockSummary[];
  /** By block id, 1 if it lies between the ends of an edge that leads back. */
  readonly inCycle: Uint8Array;
  /** By block id, the weight of all edges into it, and of those from earlier blocks: how often a loop is entered. */
  readonly joinWeight: Float64Array;
  readonly entryWeight: Float64Array;
  /** By value, how often it has been evicted before a store, at most. */
  readonly evictedWeight: Float64Array;
  /** Values that an instruction defines straight into a slot. */
  readonly bornInMemory: ValueId[] = [];
  private readonly phiOf: (Phi | undefined)[];
  private readonly edgeIndex: Int32Array;

  constructor(liveness: Liveness, machine: Machine, classOf: Uint8Array, operandFlags: Uint8Array, budget: Budget) {
    const { input } = liveness;
    const { blocks, values } = input;
    this.input = input;
    this.machine = machine;
    this.liveness = liveness;
    this.budget = budget;
    this.classOf = classOf;
    this.operandFlags = operandFlags;
    this.evictions = new IntListsBuilder(input.instructions.length, 8);
    this.summaries = blocks.map(() => new BlockSummary());
    this.inCycle = new Uint8Array(blocks.length);
    this.joinWeight = new Float64Array(blocks.length);
    this.entryWeight = new Float64Array(blocks.length);
    this.evictedWeight = new Float64Array(values.length);
    this.phiOf = new Array<Phi | undefined>(values.length);
    this.edgeIndex = edgeIndices(blocks);
    let earliestTarget = blocks.length;
    for (let id = blocks.length - 1; id >= 0; id--) {
      for (const successor of blocks[id].successors) {
        earliestTarget = Math.min(earliestTarget, successor.id);
        this.joinWeight[successor.id] += weightOf(blocks[id]);
        if (successor.id > id) this.entryWeight[successor.id] += weightOf(blocks[id]);
      }
      if (earliestTarget <= id) this.inCycle[id] = 1;
      for (const phi of blocks[id].phis) this.phiOf[phi.value] = phi;
    }
  }

  homeBlock(value: ValueId): BasicBlock {
    return this.liveness.blockAt(this.liveness.definedAt[value]);
  }

  isPhiOf(value: ValueId, block: BasicBlock): boolean {
    return this.liveness.isPhi[value] === 1 && this.liveness.blockOf[this.liveness.definedAt[value]] === block.id;
  }

  /** What is called `value` on entry to `block` has this name at the end of `predecessor`. */
  sourceOf(value: ValueId, predecessor: BasicBlock, block: BasicBlock): ValueId {
    return this.isPhiOf(value, block) ? (this.phiOf[value] as Phi).inputs[this.edgeIndex[predecessor.id]] : value;
  }

  /** A phi's constant input has to be made on the edge wherever the phi is, so it is never lacking. */
  isConstantInput(source: ValueId, value: ValueId): boolean {
    return source !== value && this.input.values[source].constant;
  }

  /** The used phis and live-in values of one class. */
  liveOnEntry(block: BasicBlock, registerClass: number): ValueId[] {
    const { classOf, liveness } = this;
    const live: ValueId[] = [];
    const liveIn = liveness.liveIn(block);
    for (const { value } of block.phis)
      if (classOf[value] === registerClass && liveness.isUsed(value)) live.push(value);
    for (let i = 0; i < liveIn.length; i++) if (classOf[liveIn[i]] === registerClass) live.push(liveIn[i]);
    return live;
  }

  reloadCost(value: ValueId): number {
    return this.input.values[value].constant ? this.machine.costs.move : this.machine.costs.reload;
  }

  /** What evicting the value `weight` times adds in stores, given that one store at its definition would serve. */
  storeCost(value: ValueId, weight: number): number {
    if (this.input.values[value].constant) return 0;
    const unpaid = weightOf(this.homeBlock(value)) - this.evictedWeight[value];
    return unpaid > 0 ? this.machine.costs.spill * Math.min(weight, unpaid) : 0;
  }
}
