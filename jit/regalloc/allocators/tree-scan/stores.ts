/**
 * Places stores where they are coldest. A store serves every block that it dominates, so the best places for a value
 * are the lightest cut of the dominator tree between its definition and the blocks that need it in memory.
 *
 * A phi has one more choice: to be in its slot from the start, because its inputs were. That is taken for a whole group
 * of phis at once where it is cheaper, as for a variable that a loop spills on every trip but rarely changes.
 */

import { computeDominators } from "../../../ir/dominators.ts";
import { byteArray, floatArray, intArray } from "../../../support/int-array.ts";
import { type IntLists, IntListsBuilder } from "../../../support/int-list.ts";
import { firstInstructionId } from "../../analysis/liveness.ts";
import type { BasicBlock, Phi, ValueId } from "../../contract.ts";
import { type MemoryPlan, NO_SLOT } from "./plan.ts";
import type { Seating } from "./seating.ts";
import { groupSlots, packSlots, type SlotGroups } from "./slots.ts";
import type { SpillContext } from "./spill-context.ts";
import type { Survey } from "./survey.ts";
import type { Webs } from "./webs.ts";

interface PlacedPhi {
  readonly phi: Phi;
  readonly block: BasicBlock;
  readonly seating: Seating;
}

export function planMemory(context: SpillContext, webs: Webs, seatings: readonly Seating[]): MemoryPlan {
  const { survey, needs, bornInMemory } = context;
  const inSlots: PlacedPhi[] = [];
  const inRegisters: PlacedPhi[] = [];
  for (const seating of seatings) sortPhis(survey, seating, inSlots, inRegisters);
  const spilled = bornInMemory.concat(needs.values);
  for (const { phi } of inSlots) spilled.push(phi.value);
  const groups = groupSlots(context, webs, spilled);

  const inMemory = bornInMemory.slice();
  const memoryPhis = byteArray(survey.input.values.length);
  for (const placed of inSlots) fillOnEdges(context, groups, placed);
  for (const placed of phisToStoreOnEdges(context, groups, inRegisters)) {
    fillOnEdges(context, groups, placed);
    inSlots.push(placed);
  }
  for (const { phi } of inSlots) {
    memoryPhis[phi.value] = 1;
    inMemory.push(phi.value);
  }
  const placement = new StorePlacement(survey, needs.finish());
  for (const value of needs.values) {
    if (memoryPhis[value]) continue;
    inMemory.push(value);
    placement.place(value);
  }
  const { slotOf, slotCount } = packSlots(survey, groups, inMemory, memoryPhis);
  return { evictions: context.evictions.finish(), stores: placement.stores.finish(), slotOf, slotCount, memoryPhis };
}

function sortPhis(
  { input, liveness, classOf }: Survey,
  seating: Seating,
  inSlots: PlacedPhi[],
  inRegisters: PlacedPhi[],
): void {
  for (let id = 0; id < input.blocks.length; id++) {
    const block = input.blocks[id];
    for (let i = 0; i < block.phis.length; i++) {
      const phi = block.phis[i];
      if (classOf[phi.value] !== seating.registerClass || !liveness.isUsed(phi.value)) continue;
      (seating.entersSeated(phi.value, id) ? inRegisters : inSlots).push({ phi, block, seating });
    }
  }
}

/** An input that shares the phi's slot gets no move on its edge, so it must have been stored by then. */
function fillOnEdges({ needs }: SpillContext, { groupOf }: SlotGroups, { phi, block, seating }: PlacedPhi): void {
  for (let edge = 0; edge < phi.inputs.length; edge++) {
    const source = phi.inputs[edge];
    const from = block.predecessors[edge].id;
    if (groupOf[source] === groupOf[phi.value] && seating.leavesDirty(source, from)) needs.add(source, from);
  }
}

function phisToStoreOnEdges(context: SpillContext, groups: SlotGroups, phis: readonly PlacedPhi[]): PlacedPhi[] {
  const { groupOf } = groups;
  const saving = floatArray(groups.count);
  const grouped = phis.filter(({ phi }) => groupOf[phi.value] !== NO_SLOT);
  for (const placed of grouped) saving[groupOf[placed.phi.value]] += storesSaved(context, groups, placed);
  return grouped.filter(({ phi }) => saving[groupOf[phi.value]] > 0);
}

/** The weight of the phi's own stores, less that of those which its inputs would need instead. */
function storesSaved(
  { survey, needs }: SpillContext,
  { groupOf }: SlotGroups,
  { phi, block, seating }: PlacedPhi,
): number {
  const { weight, liveness } = survey;
  let saving = Math.min(weight[block.id], needs.weight[phi.value]);
  for (let edge = 0; edge < phi.inputs.length; edge++) {
    const source = phi.inputs[edge];
    const from = block.predecessors[edge].id;
    if (groupOf[source] !== groupOf[phi.value]) saving -= weight[from];
    else if (!liveness.isPhi[source] && seating.leavesDirty(source, from)) {
      const unpaid = weight[survey.homeOf(source)] - needs.weight[source];
      saving -= Math.max(0, Math.min(weight[from], unpaid));
    }
  }
  survey.budget.charge(phi.inputs.length);
  return saving;
}

class StorePlacement {
  readonly stores: IntListsBuilder;
  private dominators: readonly (BasicBlock | undefined)[] | undefined = undefined;
  /** The blocks between one value's definition and its needs, each after its dominator. */
  private readonly tree: Int32Array;
  /** By block id: the value whose tree has it, and the cost of serving its subtree without a store in it. */
  private readonly treeOf: Int32Array;
  private readonly below: Float64Array;

  constructor(
    private readonly survey: Survey,
    private readonly needs: IntLists,
  ) {
    const { blocks, instructions } = survey.input;
    this.stores = new IntListsBuilder(instructions.length, needs.items.length);
    this.tree = intArray(blocks.length);
    this.treeOf = intArray(blocks.length, -1);
    this.below = floatArray(blocks.length);
  }

  place(value: ValueId): void {
    const { definedAt, isPhi } = this.survey.liveness;
    if (!this.sink(value)) this.stores.add(isPhi[value] ? definedAt[value] : definedAt[value] + 1, value);
  }

  /** Stores below the definition's block, if that is colder. */
  private sink(value: ValueId): boolean {
    const { tree, treeOf, below } = this;
    const { input, weight, budget } = this.survey;
    const { start, items } = this.needs;
    const home = this.survey.homeOf(value);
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
      const id = tree[i];
      if (treeOf[this.parentOf(id)] !== value) treeOf[id] = -1;
      else if (this.isColdest(id)) {
        this.stores.add(firstInstructionId(input.blocks[id]), value);
        treeOf[id] = -1;
      }
    }
    return true;
  }

  /** Joins a block that needs the value to its tree of `size` blocks, and gives the new size. */
  private addBranch(value: ValueId, need: number, size: number): number {
    const { tree, treeOf, below } = this;
    let end = size;
    for (let id = need; treeOf[id] !== value; id = this.parentOf(id)) end++;
    for (let id = need, at = end - 1; at >= size; id = this.parentOf(id), at--) {
      tree[at] = id;
      treeOf[id] = value;
      below[id] = 0;
    }
    below[need] = Infinity;
    return end;
  }

  private parentOf(block: number): number {
    this.dominators ??= computeDominators(this.survey.input.blocks).immediate;
    return (this.dominators[block] as BasicBlock).id;
  }

  /** One store is less code than several, so it wins a tie, rounding errors included. */
  private isColdest(block: number): boolean {
    return this.survey.weight[block] <= this.below[block] * (1 + 1e-6);
  }
}
