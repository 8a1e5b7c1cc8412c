/**
 * Finds the blocks in which a value must reach its slot. A value is dirty while some path has not yet taken it through
 * memory, and only a dirty value needs a store when it leaves its register. An SSA value never changes, so it stays
 * clean for good.
 */

import type { BasicBlock, ValueId } from "../contract.ts";
import { weightOf } from "./frequency.ts";
import { DEFINED, RELOADED, type SpillContext } from "./spill-context.ts";

export class StoreNeeds {
  /** The values with any need, each once. */
  readonly values: ValueId[] = [];
  /** By value, the ids of the blocks, and the sum of their weights. */
  readonly blocks: (number[] | undefined)[];
  readonly weight: Float64Array;
  /** By block id, the dirty values in registers at its start and end. */
  private readonly dirtyIn: ValueId[][] = [];
  private readonly dirtyOut: ValueId[][] = [];
  private readonly context: SpillContext;
  private readonly marks: Int32Array;
  private mark = 0;

  constructor(context: SpillContext) {
    const { blocks, values } = context.input;
    this.context = context;
    this.blocks = new Array<number[] | undefined>(values.length);
    this.weight = new Float64Array(values.length);
    this.marks = new Int32Array(values.length);
    for (const block of blocks) this.followBlock(block);
    for (const block of blocks) if (block.predecessors.length > 1) this.followEdges(block);
  }

  add(value: ValueId, block: BasicBlock): void {
    const blocks = this.blocks[value];
    if (blocks === undefined) {
      this.blocks[value] = [block.id];
      this.values.push(value);
    } else blocks.push(block.id);
    this.weight[value] += weightOf(block);
  }

  leavesDirty(value: ValueId, block: BasicBlock): boolean {
    return this.dirtyOut[block.id].includes(value);
  }

  private markAll(values: readonly ValueId[]): void {
    for (let i = 0; i < values.length; i++) this.marks[values[i]] = this.mark;
  }

  private followBlock(block: BasicBlock): void {
    const { context, marks } = this;
    const { entry, exit, exitOrigins, spilled } = context.summaries[block.id];
    const { isPhi, blockOf, definedAt } = context.liveness;
    const arrivesDirty = ++this.mark;
    for (const { id } of block.predecessors) if (id < block.id) this.markAll(this.dirtyOut[id]);
    for (const { value } of block.phis) marks[value] = arrivesDirty;
    const dirtyIn = entry.filter((value) => marks[value] === arrivesDirty);
    const dirty = ++this.mark;
    this.markAll(dirtyIn);
    for (const value of spilled) {
      if (marks[value] === dirty || (!isPhi[value] && blockOf[definedAt[value]] === block.id)) this.add(value, block);
    }
    this.dirtyIn.push(dirtyIn);
    this.dirtyOut.push(
      exit.filter((value, i) => exitOrigins[i] === DEFINED || (exitOrigins[i] !== RELOADED && marks[value] === dirty)),
    );
    context.budget.charge(block.predecessors.length + entry.length + spilled.length);
  }

  /** A join takes all that it does not hold dirty to be in memory. That covers the second entries of cycles too. */
  private followEdges(block: BasicBlock): void {
    const dirty = ++this.mark;
    this.markAll(this.dirtyIn[block.id]);
    for (const predecessor of block.predecessors) {
      for (const value of this.dirtyOut[predecessor.id]) {
        if (this.marks[value] !== dirty && this.context.liveness.isLiveIn(block, value)) this.add(value, predecessor);
      }
    }
  }
}
