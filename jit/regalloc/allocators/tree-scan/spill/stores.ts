/**
 * Places stores where they are coldest. A store serves every block that it dominates, so the best places for a value
 * are the lightest cut of the dominator tree between its definition and the blocks that need it in memory.
 *
 * A phi has one more choice: to be in its slot from the start, because its inputs were. That is taken for a whole group
 * of phis at once where it is cheaper, as for a variable that a loop spills on every trip but rarely changes.
 */

import { keepingClass } from "../../../../support/hidden-classes.ts";
import { byteArray, floatArray, intArray } from "../../../../support/int-array.ts";
import { type IntLists, IntListsBuilder } from "../../../../support/int-list.ts";
import { definingBlockOf, immediateDominatorOf, phiInputOf } from "../../../analysis/flat-function.ts";
import type { ValueId } from "../../../contract.ts";
import { groupSlots, NO_SLOT, packSlots, type SlotGroups } from "../../../spill/slots.ts";
import type { Context } from "../context.ts";
import type { MemoryPlan } from "../plan.ts";
import type { SpillState } from "./spill-state.ts";
import type { WorkingSets } from "./working-sets.ts";

interface PlacedPhi {
  readonly phi: number;
  readonly value: ValueId;
  readonly block: number;
  readonly sets: WorkingSets;
}

export function planMemory(state: SpillState, allSets: readonly WorkingSets[]): MemoryPlan {
  const { context, needs, definedInMemory } = state;
  const inSlots: PlacedPhi[] = [];
  const inRegisters: PlacedPhi[] = [];
  for (const sets of allSets) sortPhis(context, sets, inSlots, inRegisters);
  const spilled = definedInMemory.concat(needs.values);
  for (const { value } of inSlots) spilled.push(value);
  const groups = groupSlots(context, spilled);

  const inMemory = definedInMemory.slice();
  const memoryPhis = byteArray(context.fn.valueCount);
  for (const placed of inSlots) fillOnEdges(state, groups, placed);
  for (const placed of phisToStoreOnEdges(state, groups, inRegisters)) {
    fillOnEdges(state, groups, placed);
    inSlots.push(placed);
  }
  for (const { value } of inSlots) {
    memoryPhis[value] = 1;
    inMemory.push(value);
  }
  const placement = keepingClass(new StorePlacement(context, needs.finish()));
  for (const value of needs.values) {
    if (memoryPhis[value]) continue;
    inMemory.push(value);
    placement.place(value);
  }
  const { slotOf, slotCount } = packSlots(context, groups, inMemory, memoryPhis);
  return { evictions: state.evictions.finish(), stores: placement.stores.finish(), slotOf, slotCount, memoryPhis };
}

function sortPhis({ fn, liveness }: Context, sets: WorkingSets, inSlots: PlacedPhi[], inRegisters: PlacedPhi[]): void {
  for (let phi = 0; phi < fn.phiCount; phi++) {
    const value = fn.phiValue[phi];
    if (fn.classOf[value] !== sets.registerClass || !liveness.isUsed(value)) continue;
    const block = definingBlockOf(fn, value);
    (sets.isInEntrySet(value, block) ? inRegisters : inSlots).push({ phi, value, block, sets });
  }
}

/** An input that shares the phi's slot gets no move on its edge, so it must have been stored by then. */
function fillOnEdges({ context: { fn }, needs }: SpillState, { groupOf }: SlotGroups, placed: PlacedPhi): void {
  const { phi, value, block, sets } = placed;
  const { start, items } = fn.predecessors;
  for (let edge = start[block]; edge < start[block + 1]; edge++) {
    const source = phiInputOf(fn, phi, items[edge]);
    if (groupOf[source] === groupOf[value] && sets.leavesDirty(source, items[edge])) needs.add(source, items[edge]);
  }
}

function phisToStoreOnEdges(state: SpillState, groups: SlotGroups, phis: readonly PlacedPhi[]): PlacedPhi[] {
  const { groupOf } = groups;
  const saving = floatArray(groups.count);
  const grouped = phis.filter(({ value }) => groupOf[value] !== NO_SLOT);
  for (const placed of grouped) saving[groupOf[placed.value]] += storesSaved(state, groups, placed);
  return grouped.filter(({ value }) => saving[groupOf[value]] > 0);
}

/** The weight of the phi's own stores, less that of those which its inputs would need instead. */
function storesSaved({ context, needs }: SpillState, { groupOf }: SlotGroups, placed: PlacedPhi): number {
  const { phi, value, block, sets } = placed;
  const { fn, weight, liveness, budget } = context;
  const { start, items } = fn.predecessors;
  let saving = Math.min(weight[block], needs.weight[value]);
  for (let edge = start[block]; edge < start[block + 1]; edge++) {
    const from = items[edge];
    const source = phiInputOf(fn, phi, from);
    if (groupOf[source] !== groupOf[value]) saving -= weight[from];
    else if (!liveness.isPhi[source] && sets.leavesDirty(source, from)) {
      const unpaid = weight[definingBlockOf(fn, source)] - needs.weight[source];
      saving -= Math.max(0, Math.min(weight[from], unpaid));
    }
  }
  budget.charge(start[block + 1] - start[block]);
  return saving;
}

class StorePlacement {
  readonly stores: IntListsBuilder;
  /** The blocks between one value's definition and its needs, each after its dominator. */
  private readonly tree: Int32Array;
  /** By block id: the value whose tree has it, and the cost of serving its subtree without a store in it. */
  private readonly treeOf: Int32Array;
  private readonly below: Float64Array;

  constructor(
    private readonly context: Context,
    private readonly needs: IntLists,
  ) {
    const { blockCount, instructionCount } = context.fn;
    this.stores = new IntListsBuilder(instructionCount, needs.items.length);
    this.tree = intArray(blockCount);
    this.treeOf = intArray(blockCount, -1);
    this.below = floatArray(blockCount);
  }

  place(value: ValueId): void {
    const { definedAt, isPhi } = this.context.liveness;
    if (!this.sink(value)) this.stores.add(isPhi[value] ? definedAt[value] : definedAt[value] + 1, value);
  }

  /** Stores below the definition's block, if that is colder. */
  private sink(value: ValueId): boolean {
    const { tree, treeOf, below } = this;
    const { fn, weight, budget } = this.context;
    const { start, items } = this.needs;
    const home = definingBlockOf(fn, value);
    for (let i = start[value]; i < start[value + 1]; i++) if (items[i] === home) return false;
    treeOf[home] = value;
    below[home] = 0;
    let size = 0;
    for (let i = start[value]; i < start[value + 1]; i++) size = this.addBranch(value, items[i], size);
    budget.charge(size);
    for (let i = size - 1; i >= 0; i--) below[this.parentOf(tree[i])] += Math.min(below[tree[i]], weight[tree[i]]);
    if (this.isColdest(home)) return false;
    // From here on, a block stays in the tree only while nothing above it has the store.
    for (let i = 0; i < size; i++) {
      const block = tree[i];
      if (treeOf[this.parentOf(block)] !== value) treeOf[block] = -1;
      else if (this.isColdest(block)) {
        this.stores.add(fn.firstInstruction[block], value);
        treeOf[block] = -1;
      }
    }
    return true;
  }

  /** Joins a block that needs the value to its tree of `size` blocks, and gives the new size. */
  private addBranch(value: ValueId, need: number, size: number): number {
    const { tree, treeOf, below } = this;
    let end = size;
    for (let block = need; treeOf[block] !== value; block = this.parentOf(block)) end++;
    for (let block = need, at = end - 1; at >= size; block = this.parentOf(block), at--) {
      tree[at] = block;
      treeOf[block] = value;
      below[block] = 0;
    }
    below[need] = Infinity;
    return end;
  }

  private parentOf(block: number): number {
    return immediateDominatorOf(this.context.fn, block);
  }

  /** One store is less code than several, so it wins a tie, rounding errors included. */
  private isColdest(block: number): boolean {
    return this.context.weight[block] <= this.below[block] * (1 + 1e-6);
  }
}
