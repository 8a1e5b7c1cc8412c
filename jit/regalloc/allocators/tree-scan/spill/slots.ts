/**
 * Stack slots, in two steps. A scan in dominance order first splits each phi web into groups whose members are never
 * live together, so that a phi in memory finds its inputs already in place. Groups whose spans of code do not overlap
 * then share the slots of the frame.
 */

import { byteArray, intArray } from "../../../../support/int-array.ts";
import { PriorityQueue } from "../../../../support/priority-queue.ts";
import { definingBlockOf, lastInstructionOf, phiInputOf } from "../../../analysis/flat-function.ts";
import { NEVER } from "../../../analysis/liveness.ts";
import type { ValueId } from "../../../contract.ts";
import type { Context } from "../context.ts";
import { IN_MEMORY } from "../plan.ts";
import { NO_VALUE, type Webs } from "../webs.ts";
import type { SpillState } from "./spill-state.ts";

export const NO_SLOT = -1;

export interface SlotGroups {
  /** By value; `NO_SLOT` for a constant, and for a web that never touches memory. */
  readonly groupOf: Int32Array;
  readonly count: number;
}

/** `spilled` has every value that must have a slot. */
export function groupSlots(state: SpillState, spilled: readonly ValueId[]): SlotGroups {
  const scan = new GroupScan(state, spilled);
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
  private readonly context: Context;
  private readonly webs: Webs;
  private block = 0;

  constructor(
    private readonly state: SpillState,
    spilled: readonly ValueId[],
  ) {
    const { fn, webs } = state.context;
    this.context = state.context;
    this.webs = webs;
    this.groupOf = intArray(fn.valueCount, NO_SLOT);
    this.busyIn = intArray(fn.valueCount, -1);
    this.newest = intArray(fn.valueCount, NO_SLOT);
    for (let i = 0; i < spilled.length; i++) this.newest[webs.webOf(spilled[i])] = NO_GROUP_YET;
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
      if (this.awaitsGroup(phiValue[phi])) this.followInput(phi);
    for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++)
      if (liveness.isUsed(phiValue[phi])) this.define(phiValue[phi]);
    // The last instruction defines nothing, and the next block starts afresh.
    for (let id = first; id < last; id++) this.step(id);
    const phiInputs = firstPhiInput[firstPhi[block + 1]] - firstPhiInput[firstPhi[block]];
    budget.charge(start[block + 1] - start[block] + last - first + phiInputs);
  }

  private awaitsGroup(phi: ValueId): boolean {
    return this.newest[this.webs.webOf(phi)] !== NO_SLOT && this.groupOf[phi] === NO_SLOT;
  }

  private step(id: number): void {
    const { firstUse, firstDef, operandValue } = this.context.fn;
    const end = firstUse[id + 1];
    // A result that is written straight to its slot must spare the slots that the instruction reads.
    for (let def = firstDef[id]; def < end; def++)
      if (this.state.decisions[def] === IN_MEMORY) this.define(operandValue[def]);
    this.releaseDead(firstUse[id], firstDef[id]);
    for (let def = firstDef[id]; def < end; def++) this.define(operandValue[def]);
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

  private followInput(phi: number): void {
    const { webs, block } = this;
    const { fn, weight } = this.context;
    const { start, items } = fn.predecessors;
    const value = fn.phiValue[phi];
    let best = NO_SLOT;
    let bestWeight = 0;
    for (let edge = start[block]; edge < start[block + 1]; edge++) {
      const source = phiInputOf(fn, phi, items[edge]);
      const group = this.groupOf[source];
      if (weight[items[edge]] <= bestWeight || !this.isFree(group) || webs.webOf(source) !== webs.webOf(value))
        continue;
      best = group;
      bestWeight = weight[items[edge]];
    }
    if (best !== NO_SLOT) this.join(value, best);
  }

  private define(value: ValueId): void {
    const { newest, older, groupOf } = this;
    const web = this.webs.webOf(value);
    if (newest[web] === NO_SLOT || groupOf[value] !== NO_SLOT || this.context.fn.isConstant[value]) return;
    const phi = this.webs.feeds[value];
    let group = phi !== NO_VALUE && this.isFree(groupOf[phi]) ? groupOf[phi] : newest[web];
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
  { fn, liveness, budget }: Context,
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
