/**
 * Liveness for strict SSA by path exploration (Brandner and others, "Computing Liveness Sets for SSA-Form Programs",
 * 2011): from each use of a value, walk backward until its definition. It needs no fixed point, handles irreducible
 * graphs, and takes time and space in proportion to the sets that it finds. One backward pass over the code comes
 * first. It settles the values that never leave their block, which are most.
 *
 * A phi's input is used by the last instruction of its predecessor and is live out of it. The phi itself is defined
 * on entry to its block and is not among the block's live-in values.
 */

import { MAX_CLASSES } from "../../machine/location.ts";
import type { Budget } from "../../support/budget.ts";
import { byteArray, intArray } from "../../support/int-array.ts";
import { enlarged, IntLists, IntListsBuilder, lowerBound } from "../../support/int-list.ts";
import type { AllocationInput, BasicBlock, ValueId } from "../contract.ts";
import { type FlatFunction, joinAfter, lastInstructionOf, phiInputOf, THROUGHOUT } from "./flat-function.ts";
import { byInputOperand, flatten } from "./flat-input.ts";

/** What `nextUse` gives when there is none: later than every instruction. */
export const NEVER = 0x3fffffff;

export function firstInstructionId(block: BasicBlock): number {
  return block.instructions[0].id;
}

export function lastInstructionId(block: BasicBlock): number {
  return block.instructions[block.instructions.length - 1].id;
}

/** For each value, a linked list of its last uses in blocks other than the one that defines it. */
class DistantUses {
  /** By value, the index in `records` of its first record; 0 if it has none. */
  readonly head: Int32Array;
  /** A record is the block, the operand (-1 for a phi's input) and the index of the next record. */
  records: Int32Array;
  private length = 3;

  constructor({ valueCount }: FlatFunction) {
    this.head = intArray(valueCount);
    this.records = intArray(3 * (valueCount + 1));
  }

  add(value: ValueId, block: number, operand: number): void {
    const { length } = this;
    if (length === this.records.length) this.records = enlarged(this.records);
    const { records, head } = this;
    records[length] = block;
    records[length + 1] = operand;
    records[length + 2] = head[value];
    head[value] = length;
    this.length = length + 3;
  }
}

export class Liveness {
  readonly input: AllocationInput;
  /** The input's columns. @internal */
  readonly fn: FlatFunction;
  /** By instruction id, the id of its block. */
  readonly blockOf: Int32Array;
  /** By value, the id of the instruction that defines it; for a phi, of the first in its block. */
  readonly definedAt: Int32Array;
  /** By value, 1 for a phi. */
  readonly isPhi: Uint8Array;
  /** By value, the last instruction in the order of ids that it is live at. */
  readonly lastLiveAt: Int32Array;
  /** By operand id, 1 if the value is dead after the instruction: a last use, or a definition that nothing uses. */
  readonly dies: Uint8Array;
  /** The same by the operand ids of `fn`. @internal */
  readonly operandDies: Uint8Array;
  /** By block id, as `liveIn` gives them. @internal */
  readonly liveInSets: IntLists;
  /** The one that paid for it. @internal */
  readonly budget: Budget;
  /** By value, the blocks that it is live into. */
  private readonly liveBlocks: IntLists;
  /** By value, its last use in the earliest block that has one, or `NEVER`. */
  private readonly lastUseInBlock: Int32Array;
  /** These are made on first demand, since tree-scan needs none of them. */
  private useLists: IntLists | undefined = undefined;
  private liveOutLists: IntLists | undefined = undefined;
  private pressure: readonly number[] | undefined = undefined;

  constructor(input: AllocationInput, budget: Budget, fn: FlatFunction) {
    this.input = input;
    this.fn = fn;
    this.budget = budget;
    this.blockOf = fn.blockOf.subarray(0, fn.instructionCount);
    this.definedAt = fn.definedAt.subarray(0, fn.valueCount);
    this.isPhi = byteArray(fn.valueCount);
    this.lastLiveAt = intArray(fn.valueCount);
    this.lastLiveAt.set(this.definedAt);
    this.lastUseInBlock = intArray(fn.valueCount, NEVER);
    this.operandDies = byteArray(fn.operandCount);
    for (let phi = 0; phi < fn.phiCount; phi++) this.isPhi[fn.phiValue[phi]] = 1;
    const distant = new DistantUses(fn);
    for (let block = fn.blockCount - 1; block >= 0; block--) this.findLastUses(block, distant);
    budget.charge(fn.instructionCount + fn.firstPhiInput[fn.phiCount]);
    this.liveBlocks = this.explorePaths(distant);
    this.liveInSets = this.liveBlocks.transposed(fn.blockCount);
    this.dies = byInputOperand(fn, this.operandDies);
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
    return this.lastUseInBlock[value] !== NEVER;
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
    const block = this.blockOf[instruction];
    return (
      this.nextUse(value, instruction + 1) <= lastInstructionOf(this.fn, block) || this.liveOutSets.has(block, value)
    );
  }

  /**
   * Maxlive, by register class: the most values that need a location at one time. It counts early and unused
   * definitions and late uses, but no clobbers and no copies that constraints force.
   */
  get maxLive(): readonly number[] {
    this.pressure ??= this.measurePressure();
    return this.pressure;
  }

  /** By value, the ids of the instructions that use it, ascending, once for each operand and phi input. @internal */
  get uses(): IntLists {
    this.useLists ??= this.listUses();
    return this.useLists;
  }

  /** By block id, as `liveOut` gives them. @internal */
  get liveOutSets(): IntLists {
    this.liveOutLists ??= this.findLiveOuts();
    return this.liveOutLists;
  }

  /** Marks each value's last use in the block as its death. `explorePaths` takes that back if the value lives on. */
  private findLastUses(block: number, distant: DistantUses): void {
    const { fn, lastUseInBlock, lastLiveAt, operandDies } = this;
    const { firstUse, firstDef, operandValue, definedAt, firstPhi } = fn;
    const { head } = distant;
    const first = fn.firstInstruction[block];
    const end = fn.firstInstruction[block + 1];
    const join = joinAfter(fn, block);
    for (let phi = join < 0 ? 0 : firstPhi[join]; join >= 0 && phi < firstPhi[join + 1]; phi++) {
      const value = phiInputOf(fn, phi, block);
      if (lastUseInBlock[value] === NEVER) lastLiveAt[value] = end - 1;
      lastUseInBlock[value] = end - 1;
      if (definedAt[value] < first) distant.add(value, block, -1);
    }
    for (let id = end - 1, operand = firstUse[end] - 1; id >= first; id--) {
      for (const defs = firstDef[id]; operand >= defs; operand--) {
        if (lastUseInBlock[operandValue[operand]] === NEVER) operandDies[operand] = 1;
      }
      for (const uses = firstUse[id]; operand >= uses; operand--) {
        const value = operandValue[operand];
        const later = lastUseInBlock[value];
        if (later < end && later !== id) continue;
        if (later === NEVER) lastLiveAt[value] = id;
        lastUseInBlock[value] = id;
        if (definedAt[value] < first) distant.add(value, block, operand);
        // The uses in other blocks all come later in the order, so they are known by now.
        else if (head[value] !== 0) continue;
        operandDies[operand] = 1;
      }
    }
  }

  private explorePaths({ head, records }: DistantUses): IntLists {
    const { fn, lastLiveAt, operandDies } = this;
    const { blockCount, valueCount, blockOf, definedAt, firstInstruction } = fn;
    const { start: firstEdge, items: edges } = fn.predecessors;
    // Values are explored one at a time, so a block's latest value tells whether it has this one.
    const latestIn = intArray(blockCount, -1);
    const latestOut = intArray(blockCount, -1);
    const firstFound = intArray(valueCount + 1);
    // The blocks found for a value are also the queue of those to explore.
    let found = intArray(8 * blockCount);
    let count = 0;
    for (let value = 0; value < valueCount; value++) {
      firstFound[value] = count;
      if (head[value] === 0) continue;
      if (count + blockCount > found.length) found = enlarged(found);
      latestIn[blockOf[definedAt[value]]] = value;
      for (let at = head[value]; at !== 0; at = records[at + 2]) {
        if (latestIn[records[at]] !== value) found[count++] = records[at];
        latestIn[records[at]] = value;
      }
      let lastOut = -1;
      for (let next = firstFound[value]; next < count; next++) {
        const block = found[next];
        for (let edge = firstEdge[block], end = firstEdge[block + 1]; edge < end; edge++) {
          const from = edges[edge];
          if (latestIn[from] !== value) found[count++] = from;
          latestIn[from] = value;
          latestOut[from] = value;
          if (from > lastOut) lastOut = from;
        }
      }
      for (let at = head[value]; at !== 0; at = records[at + 2]) {
        if (latestOut[records[at]] === value && records[at + 1] >= 0) operandDies[records[at + 1]] = 0;
      }
      lastLiveAt[value] = Math.max(lastLiveAt[value], firstInstruction[lastOut + 1] - 1);
      this.budget.charge(2 * (count - firstFound[value]));
    }
    firstFound[valueCount] = count;
    return new IntLists(firstFound, found);
  }

  private listUses(): IntLists {
    const { fn } = this;
    const { firstUse, firstDef, firstInstruction, firstPhi, operandValue } = fn;
    const uses = new IntListsBuilder(fn.valueCount, fn.operandCount);
    for (let block = 0; block < fn.blockCount; block++) {
      const last = lastInstructionOf(fn, block);
      for (let id = firstInstruction[block]; id <= last; id++) {
        for (let use = firstUse[id]; use < firstDef[id]; use++) uses.add(operandValue[use], id);
      }
      const join = joinAfter(fn, block);
      if (join < 0) continue;
      for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) uses.add(phiInputOf(fn, phi, block), last);
    }
    return uses.finish();
  }

  private findLiveOuts(): IntLists {
    const { fn, uses, liveBlocks, blockOf } = this;
    const { start: firstEdge, items: edges } = fn.predecessors;
    const liveOut = new IntListsBuilder(fn.blockCount, this.liveInSets.items.length + fn.blockCount);
    const latest = intArray(fn.blockCount, -1);
    for (let value = 0; value < fn.valueCount; value++) {
      for (let i = liveBlocks.start[value]; i < liveBlocks.start[value + 1]; i++) {
        const block = liveBlocks.items[i];
        for (let edge = firstEdge[block]; edge < firstEdge[block + 1]; edge++) {
          if (latest[edges[edge]] !== value) liveOut.add(edges[edge], value);
          latest[edges[edge]] = value;
        }
      }
      for (let i = uses.start[value]; i < uses.start[value + 1]; i++) {
        const id = uses.items[i];
        // An instruction without operands can use a value only as the jump that hands it to a phi.
        if (latest[blockOf[id]] === value || fn.firstDef[id] > fn.firstUse[id]) continue;
        liveOut.add(blockOf[id], value);
        latest[blockOf[id]] = value;
      }
    }
    return liveOut.finish();
  }

  private measurePressure(): number[] {
    const { fn, operandDies } = this;
    const { classOf, operandValue, operandFlags, firstUse, firstDef, firstPhi, phiValue } = fn;
    const most = new Array<number>(MAX_CLASSES).fill(0);
    const live = new Array<number>(MAX_CLASSES);
    const releasedAt = intArray(fn.valueCount, -1);
    const lateAt = intArray(fn.valueCount, -1);
    const add = (value: ValueId): void => {
      most[classOf[value]] = Math.max(most[classOf[value]], ++live[classOf[value]]);
    };
    const release = (operand: number, instruction: number): void => {
      const value = operandValue[operand];
      if (!operandDies[operand] || releasedAt[value] === instruction) return;
      live[classOf[value]]--;
      releasedAt[value] = instruction;
    };
    for (let block = 0; block < fn.blockCount; block++) {
      live.fill(0);
      for (const value of this.liveInSets.of(block)) add(value);
      for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++)
        if (this.isUsed(phiValue[phi])) add(phiValue[phi]);
      for (let id = fn.firstInstruction[block]; id <= lastInstructionOf(fn, block); id++) {
        const [uses, defs, end] = [firstUse[id], firstDef[id], firstUse[id + 1]];
        for (let def = defs; def < end; def++) if (operandFlags[def] & THROUGHOUT) add(operandValue[def]);
        for (let use = uses; use < defs; use++) if (operandFlags[use] & THROUGHOUT) lateAt[operandValue[use]] = id;
        for (let use = uses; use < defs; use++) if (lateAt[operandValue[use]] !== id) release(use, id);
        for (let def = defs; def < end; def++) if (!(operandFlags[def] & THROUGHOUT)) add(operandValue[def]);
        for (let operand = uses; operand < end; operand++) release(operand, id);
      }
    }
    return most;
  }
}

/**
 * The result is kept with the function for the rest of the compilation. Another budget means another compilation,
 * which does its own work, so that the work units and the time of one allocator never depend on which ran before it.
 */
export function computeLiveness(input: AllocationInput, budget: Budget): Liveness {
  const fn = flatten(input);
  const kept = fn.analyses.liveness;
  if (kept instanceof Liveness && kept.budget === budget && kept.input === input) return kept;
  const liveness = new Liveness(input, budget, fn);
  fn.analyses.liveness = liveness;
  return liveness;
}
