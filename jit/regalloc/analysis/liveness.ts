/**
 * Liveness for strict SSA by path exploration (Brandner and others, "Computing Liveness Sets for SSA-Form Programs",
 * 2011): from each use of a value, walk backward until its definition. It needs no fixed point, handles irreducible
 * graphs, and takes time and space in proportion to the sets that it finds.
 *
 * A phi's input is used by the last instruction of its predecessor and is live out of it. The phi itself is defined
 * on entry to its block and is not among the block's live-in values.
 */

import { MAX_CLASSES } from "../../machine/location.ts";
import type { Budget } from "../../support/budget.ts";
import { byteArray, intArray } from "../../support/int-array.ts";
import { enlarged, IntLists, IntListsBuilder, lowerBound } from "../../support/int-list.ts";
import type { AllocationInput, BasicBlock, ValueId } from "../contract.ts";
import { PHI_INPUT, type SortedSites, UseSites } from "./use-sites.ts";

/** What `nextUse` gives when there is none: later than every instruction. */
export const NEVER = 0x3fffffff;

export function firstInstructionId(block: BasicBlock): number {
  return block.instructions[0].id;
}

export function lastInstructionId(block: BasicBlock): number {
  return block.instructions[block.instructions.length - 1].id;
}

function listPredecessors(blocks: readonly BasicBlock[]): IntLists {
  const start = intArray(blocks.length + 1);
  for (let id = 0; id < blocks.length; id++) start[id + 1] = start[id] + blocks[id].predecessors.length;
  const items = intArray(start[blocks.length]);
  for (let id = 0; id < blocks.length; id++) {
    const { predecessors } = blocks[id];
    for (let i = 0; i < predecessors.length; i++) items[start[id] + i] = predecessors[i].id;
  }
  return new IntLists(start, items);
}

export class Liveness {
  readonly input: AllocationInput;
  /** By instruction id, the id of its block. */
  readonly blockOf: Int32Array;
  /** By value, the id of the instruction that defines it; for a phi, of the first in its block. */
  readonly definedAt: Int32Array;
  /** By value, 1 for a phi. */
  readonly isPhi: Uint8Array;
  /** By value, the ids of the instructions that use it, ascending, once for each operand and phi input. @internal */
  readonly uses: IntLists;
  /** By value, the last instruction in the order of ids that it is live at. */
  readonly lastLiveAt: Int32Array;
  /** By operand id, 1 if the value is dead after the instruction: a last use, or a definition that nothing uses. */
  readonly dies: Uint8Array;
  /** By block id, as `liveIn` gives them. @internal */
  readonly liveInSets: IntLists;
  /** By value, the blocks that it is live into. */
  private readonly liveBlocks: IntLists;
  private readonly predecessors: IntLists;
  private liveOutSets: IntLists | undefined = undefined;
  private pressure: readonly number[] | undefined = undefined;

  constructor(input: AllocationInput, budget: Budget) {
    this.input = input;
    this.blockOf = intArray(input.instructions.length);
    this.definedAt = intArray(input.values.length);
    this.isPhi = byteArray(input.values.length);
    this.lastLiveAt = intArray(input.values.length);
    this.dies = byteArray(input.operandCount);
    this.predecessors = listPredecessors(input.blocks);
    const sites = this.collectUses(budget);
    this.uses = sites.uses;
    this.liveBlocks = this.explorePaths(sites, budget);
    this.liveInSets = this.liveBlocks.transposed(input.blocks.length);
  }

  /** Ascending. The block's own phis are left out. */
  liveIn(block: BasicBlock): Int32Array {
    return this.liveInSets.of(block.id);
  }

  /** Ascending. The inputs that the block gives to phis are included. */
  liveOut(block: BasicBlock): Int32Array {
    return this.liveOuts().of(block.id);
  }

  isLiveIn(block: BasicBlock, value: ValueId): boolean {
    return this.liveInSets.has(block.id, value);
  }

  isLiveOut(block: BasicBlock, value: ValueId): boolean {
    return this.liveOuts().has(block.id, value);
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

  private collectUses(budget: Budget): SortedSites {
    const { input, blockOf, definedAt } = this;
    const { blocks, values } = input;
    const edgeIndex = intArray(blocks.length);
    let capacity = input.operandCount;
    for (let id = 0; id < blocks.length; id++) {
      const { phis, predecessors, instructions } = blocks[id];
      for (let i = 0; i < phis.length; i++) {
        definedAt[phis[i].value] = instructions[0].id;
        this.isPhi[phis[i].value] = 1;
      }
      if (phis.length > 0) for (let i = 0; i < predecessors.length; i++) edgeIndex[predecessors[i].id] = i;
      capacity += phis.length * predecessors.length;
    }
    budget.charge(input.instructions.length + capacity - input.operandCount);
    const sites = new UseSites(values.length, capacity);
    for (let id = 0; id < blocks.length; id++) {
      const { instructions, successors } = blocks[id];
      let at = 0;
      for (let i = 0; i < instructions.length; i++) {
        const { uses, defs } = instructions[i];
        at = instructions[i].id;
        blockOf[at] = id;
        for (let k = 0; k < uses.length; k++) sites.add(uses[k].value, at, uses[k].id);
        for (let k = 0; k < defs.length; k++) {
          definedAt[defs[k].value] = at;
          sites.definitions[defs[k].value] = defs[k].id;
        }
      }
      if (successors.length !== 1) continue;
      const { phis } = successors[0];
      for (let i = 0; i < phis.length; i++) sites.add(phis[i].inputs[edgeIndex[id]], at, PHI_INPUT);
    }
    return sites.finish();
  }

  /** Also fills `lastLiveAt` and `dies`. */
  private explorePaths({ operands, definitions }: SortedSites, budget: Budget): IntLists {
    const { input, blockOf, definedAt, lastLiveAt, dies } = this;
    const { start, items } = this.uses;
    const { start: firstEdge, items: edges } = this.predecessors;
    const blockCount = input.blocks.length;
    // Values are explored one at a time, so a block's latest value tells whether it has this one.
    const latestIn = intArray(blockCount, -1);
    const latestOut = intArray(blockCount, -1);
    const firstFound = intArray(definedAt.length + 1);
    // The blocks found for a value are also the queue of those to explore.
    let found = intArray(8 * blockCount);
    let count = 0;
    for (let value = 0; value < definedAt.length; value++) {
      if (count + blockCount > found.length) found = enlarged(found);
      const home = blockOf[definedAt[value]];
      const end = start[value + 1];
      latestIn[home] = value;
      for (let i = start[value]; i < end; i++) {
        const id = blockOf[items[i]];
        if (latestIn[id] !== value) found[count++] = id;
        latestIn[id] = value;
      }
      let lastOut = -1;
      for (let next = firstFound[value]; next < count; next++) {
        const id = found[next];
        for (let edge = firstEdge[id]; edge < firstEdge[id + 1]; edge++) {
          const from = edges[edge];
          if (latestIn[from] !== value) found[count++] = from;
          latestIn[from] = value;
          latestOut[from] = value;
          if (from > lastOut) lastOut = from;
        }
      }
      firstFound[value + 1] = count;
      budget.charge(1 + end - start[value] + 2 * (count - firstFound[value]));

      let last = lastOut < 0 ? definedAt[value] : lastInstructionId(input.blocks[lastOut]);
      let block = -1;
      let lastInBlock = -1;
      for (let i = end - 1; i >= start[value]; i--) {
        if (blockOf[items[i]] !== block) {
          block = blockOf[items[i]];
          lastInBlock = items[i];
          last = Math.max(last, lastInBlock);
        }
        if (items[i] === lastInBlock && latestOut[block] !== value && operands[i] !== PHI_INPUT) dies[operands[i]] = 1;
      }
      if (end === start[value] && definitions[value] >= 0) dies[definitions[value]] = 1;
      lastLiveAt[value] = last;
    }
    return new IntLists(firstFound, found.subarray(0, count));
  }

  /** Made on first demand, since an allocator that walks forward needs none. */
  private liveOuts(): IntLists {
    this.liveOutSets ??= this.findLiveOuts();
    return this.liveOutSets;
  }

  private findLiveOuts(): IntLists {
    const { input, uses, liveBlocks, blockOf } = this;
    const { start: firstEdge, items: edges } = this.predecessors;
    const liveOut = new IntListsBuilder(input.blocks.length, liveBlocks.items.length + input.blocks.length);
    const latest = intArray(input.blocks.length, -1);
    for (let value = 0; value < input.values.length; value++) {
      for (let i = liveBlocks.start[value]; i < liveBlocks.start[value + 1]; i++) {
        const id = liveBlocks.items[i];
        for (let edge = firstEdge[id]; edge < firstEdge[id + 1]; edge++) {
          if (latest[edges[edge]] !== value) liveOut.add(edges[edge], value);
          latest[edges[edge]] = value;
        }
      }
      for (let i = uses.start[value]; i < uses.start[value + 1]; i++) {
        const id = blockOf[uses.items[i]];
        // An instruction without operands can use a value only as the jump that hands it to a phi.
        if (latest[id] === value || input.instructions[uses.items[i]].uses.length > 0) continue;
        liveOut.add(id, value);
        latest[id] = value;
      }
    }
    return liveOut.finish();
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
