/**
 * Stack slots, in two steps. A scan in dominance order first splits each phi web into groups whose members are never
 * live together, so that a phi in memory finds its inputs already in place. Groups whose spans of code do not overlap
 * then share the slots of the frame.
 */

import type { Budget } from "../../support/budget.ts";
import { keepingClass } from "../../support/hidden-classes.ts";
import { byteArray, intArray } from "../../support/int-array.ts";
import { PriorityQueue } from "../../support/priority-queue.ts";
import {
  definingBlockOf,
  type FlatFunction,
  lastInstructionOf,
  phiInputOf,
  sourceUseOf,
  THROUGHOUT,
} from "../analysis/flat-function.ts";
import { type Liveness, NEVER } from "../analysis/liveness.ts";
import { NO_VALUE, type PhiWebs } from "../analysis/phi-webs.ts";
import type { ValueId } from "../contract.ts";

export const NO_SLOT = -1;

export interface SlotContext {
  readonly fn: FlatFunction;
  readonly liveness: Liveness;
  readonly webs: PhiWebs;
  /** By block id. */
  readonly weight: Float64Array;
  readonly budget: Budget;
}

export interface SlotGroups {
  /** By value; `NO_SLOT` for a web that never touches memory, and for a constant that is not `spilled`. */
  readonly groupOf: Int32Array;
  readonly count: number;
}

/**
 * `spilled` has every value that must have a slot. The other members of their webs get groups too, in case they are
 * stored later, unless `isSpilled` marks by value the only ones that ever will be.
 */
export function groupSlots(context: SlotContext, spilled: readonly ValueId[], isSpilled?: Int32Array): SlotGroups {
  const scan = keepingClass(new GroupScan(context, spilled, isSpilled));
  const hasChoice = scan.groupSingletons();
  for (let block = 0; block < hasChoice.length; block++) if (hasChoice[block]) scan.visit(block);
  return { groupOf: scan.groupOf, count: scan.older.length };
}

/** Marks a web that needs slots and has no group yet. */
const NO_GROUP_YET = -2;

class GroupScan {
  readonly groupOf: Int32Array;
  /** By group, the one that its web had before. */
  readonly older: number[] = [];
  /** By group, the id of the current block if a member is live. */
  private readonly busyIn: Int32Array;
  /** By web, its latest group; `NO_SLOT` if it needs none. */
  private readonly newest: Int32Array;
  private readonly webs: PhiWebs;
  private block = 0;

  constructor(
    private readonly context: SlotContext,
    spilled: readonly ValueId[],
    private readonly isSpilled: Int32Array | undefined,
  ) {
    const { fn, webs } = context;
    this.webs = webs;
    this.groupOf = intArray(fn.valueCount, NO_SLOT);
    this.busyIn = intArray(fn.valueCount, -1);
    this.newest = intArray(fn.valueCount, NO_SLOT);
    for (const value of spilled) {
      if (fn.isConstant[value]) this.groupOf[value] = this.older.push(NO_GROUP_YET) - 1;
      else this.newest[webs.webOf(value)] = NO_GROUP_YET;
    }
  }

  /** A value that is a web by itself needs no scan. Gives, by block id, 1 if the block defines any that does. */
  groupSingletons(): Uint8Array {
    const { webs, newest } = this;
    const { fn } = this.context;
    const hasChoice = byteArray(fn.blockCount);
    for (let value = 0; value < newest.length; value++) {
      if (!webs.isLinked[value]) {
        if (newest[value] !== NO_SLOT) this.groupOf[value] = this.older.push(NO_GROUP_YET) - 1;
      } else if (newest[webs.webOf(value)] !== NO_SLOT) hasChoice[definingBlockOf(fn, value)] = 1;
    }
    return hasChoice;
  }

  visit(block: number): void {
    const { groupOf, busyIn } = this;
    const { fn, liveness, budget } = this.context;
    const { firstPhi, phiValue, firstPhiInput } = fn;
    const { start, items } = liveness.liveInSets;
    const first = fn.firstInstruction[block];
    const last = lastInstructionOf(fn, block);
    this.block = block;
    for (let i = start[block]; i < start[block + 1]; i++)
      if (groupOf[items[i]] !== NO_SLOT) busyIn[groupOf[items[i]]] = block;
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++)
      if (this.awaitsGroup(phiValue[phi])) this.followEdges(phi);
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++)
      if (liveness.isUsed(phiValue[phi])) this.define(phiValue[phi]);
    // The last instruction defines nothing, and the next block starts afresh.
    for (let id = first; id < last; id++) this.step(id);
    const phiInputs = firstPhiInput[firstPhi[block + 1]] - firstPhiInput[firstPhi[block]];
    budget.charge(start[block + 1] - start[block] + last - first + phiInputs);
  }

  private awaitsGroup(value: ValueId): boolean {
    if (this.groupOf[value] !== NO_SLOT || this.context.fn.isConstant[value]) return false;
    return this.newest[this.webs.webOf(value)] !== NO_SLOT && this.isSpilled?.[value] !== 0;
  }

  private step(id: number): void {
    const { firstUse, firstDef, operandValue, instructionFlags } = this.context.fn;
    const end = firstUse[id + 1];
    // An early result, or any result beside a late use, must spare the slots that the instruction reads.
    if (instructionFlags[id] & THROUGHOUT)
      for (let def = firstDef[id]; def < end; def++) this.define(operandValue[def]);
    this.releaseDead(firstUse[id], firstDef[id]);
    for (let def = firstDef[id]; def < end; def++) {
      const source = sourceUseOf(this.context.fn, id, def);
      this.define(operandValue[def], source < 0 ? NO_VALUE : operandValue[source]);
    }
    this.releaseDead(firstDef[id], end);
  }

  private releaseDead(first: number, end: number): void {
    const { fn, liveness } = this.context;
    for (let operand = first; operand < end; operand++) {
      const group = this.groupOf[fn.operandValue[operand]];
      if (group !== NO_SLOT && liveness.operandDies[operand]) this.busyIn[group] = -1;
    }
  }

  private isFree(group: number): boolean {
    return group >= 0 && this.busyIn[group] !== this.block;
  }

  private join(value: ValueId, group: number): void {
    this.groupOf[value] = group;
    this.busyIn[group] = this.block;
  }

  /** A phi joins the group on its most frequent edge: that of an input, or of the phi that it feeds in turn. */
  private followEdges(phi: number): void {
    const { webs, block } = this;
    const { fn, weight } = this.context;
    const { start, items } = fn.predecessors;
    const value = fn.phiValue[phi];
    let best = this.freeGroupOf(webs.placedPhiOf(value, this.groupOf), value);
    let bestWeight = best === NO_SLOT ? 0 : webs.feedWeight[value];
    for (let edge = start[block]; edge < start[block + 1]; edge++) {
      const group = this.freeGroupOf(phiInputOf(fn, phi, items[edge]), value);
      if (group === NO_SLOT || weight[items[edge]] <= bestWeight) continue;
      best = group;
      bestWeight = weight[items[edge]];
    }
    if (best !== NO_SLOT) this.join(value, best);
  }

  /** The group of `other`, which may be `NO_VALUE`, if `value` can join it; else `NO_SLOT`. */
  private freeGroupOf(other: ValueId, value: ValueId): number {
    if (other === NO_VALUE || this.context.fn.isConstant[other]) return NO_SLOT;
    const group = this.groupOf[other];
    return this.isFree(group) && this.webs.webOf(other) === this.webs.webOf(value) ? group : NO_SLOT;
  }

  /** `source` is what the value is copied from, if anything. */
  private define(value: ValueId, source = NO_VALUE): void {
    if (!this.awaitsGroup(value)) return;
    const { newest, older, webs } = this;
    const web = webs.webOf(value);
    let group = this.freeGroupOf(webs.placedPhiOf(value, this.groupOf), value);
    if (group === NO_SLOT) group = this.freeGroupOf(source, value);
    if (group === NO_SLOT) group = newest[web];
    while (group >= 0 && !this.isFree(group)) group = older[group];
    if (group < 0) {
      group = older.push(newest[web]) - 1;
      newest[web] = group;
    }
    this.join(value, group);
  }
}

/** Gives a slot of the frame to each value in `inMemory`, the same one within a group. */
export function packSlots(
  { fn, liveness, budget }: SlotContext,
  { groupOf, count }: SlotGroups,
  inMemory: readonly ValueId[],
  memoryPhis: Uint8Array,
): { slotOf: Int32Array; slotCount: number } {
  const { definedAt, lastLiveAt } = liveness;
  const start = intArray(count, NEVER);
  const end = intArray(count);
  const byStart: number[] = [];
  const cover = (group: number, instruction: number): void => {
    if (start[group] === NEVER) byStart.push(group);
    start[group] = Math.min(start[group], instruction);
    end[group] = Math.max(end[group], instruction);
  };
  for (const value of inMemory) {
    cover(groupOf[value], definedAt[value]);
    cover(groupOf[value], lastLiveAt[value]);
    if (!memoryPhis[value]) continue;
    for (const from of fn.predecessors.of(definingBlockOf(fn, value)))
      cover(groupOf[value], lastInstructionOf(fn, from));
  }
  byStart.sort((a, b) => start[a] - start[b]);
  const slotOfGroup = intArray(count);
  const held = new PriorityQueue<number>();
  const free: number[] = [];
  let slotCount = 0;
  for (const group of byStart) {
    while (held.leastPriority < start[group]) free.push(held.pop());
    slotOfGroup[group] = free.pop() ?? slotCount++;
    held.push(slotOfGroup[group], end[group]);
  }
  const slotOf = intArray(groupOf.length, NO_SLOT);
  for (const value of inMemory) slotOf[value] = slotOfGroup[groupOf[value]];
  budget.charge(inMemory.length);
  return { slotOf, slotCount };
}
