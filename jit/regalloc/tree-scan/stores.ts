/**
 * Places stores where they are coldest. A store serves every block that it dominates, so the best places for a value
 * are the lightest cut of the dominator tree between its definition and the blocks that need it in memory.
 *
 * A phi has one more choice: to be in its slot from the start, because its inputs were. That is taken for a whole group
 * of phis at once where it is cheaper, as for a variable that a loop spills on every trip but rarely changes.
 */

import { computeDominators } from "../../ir/dominators.ts";
import type { BasicBlock, Phi, ValueId } from "../contract.ts";
import { IntListsBuilder } from "../shared/int-list.ts";
import { firstInstructionId } from "../shared/liveness.ts";
import { weightOf } from "./frequency.ts";
import { type MemoryPlan, NO_SLOT } from "./plan.ts";
import { groupSlots, packSlots, type SlotGroups } from "./slots.ts";
import type { SpillContext } from "./spill-context.ts";
import { StoreNeeds } from "./store-needs.ts";
import type { Webs } from "./webs.ts";

interface PlacedPhi {
  readonly phi: Phi;
  readonly block: BasicBlock;
}

/** `spilledClasses` is a mask. */
export function planMemory(context: SpillContext, webs: Webs, spilledClasses: number): MemoryPlan {
  const { input, liveness, classOf, summaries } = context;
  const needs = new StoreNeeds(context);
  const inSlots: PlacedPhi[] = [];
  const inRegisters: PlacedPhi[] = [];
  for (const block of input.blocks) {
    for (const phi of block.phis) {
      if (!liveness.isUsed(phi.value) || ((spilledClasses >> classOf[phi.value]) & 1) === 0) continue;
      (summaries[block.id].entry.includes(phi.value) ? inRegisters : inSlots).push({ phi, block });
    }
  }
  const inMemory = context.bornInMemory.slice();
  const spilled = inMemory.concat(needs.values);
  for (const { phi } of inSlots) spilled.push(phi.value);
  const groups = groupSlots(context, webs, spilled);
  const memoryPhis = new Uint8Array(input.values.length);

  function fillOnEdges({ phi: { value, inputs }, block }: PlacedPhi): void {
    memoryPhis[value] = 1;
    inMemory.push(value);
    for (let edge = 0; edge < inputs.length; edge++) {
      if (groups.groupOf[inputs[edge]] !== groups.groupOf[value]) continue;
      if (needs.leavesDirty(inputs[edge], block.predecessors[edge])) needs.add(inputs[edge], block.predecessors[edge]);
    }
  }

  for (const placed of inSlots) fillOnEdges(placed);
  for (const placed of phisToStoreOnEdges(context, needs, groups, inRegisters)) fillOnEdges(placed);
  const placement = new StorePlacement(context);
  for (const value of needs.values) {
    if (memoryPhis[value]) continue;
    inMemory.push(value);
    placement.place(value, needs.blocks[value] as number[]);
  }
  const { slotOf, slotCount } = packSlots(context, groups, inMemory, memoryPhis);
  return { evictions: context.evictions.finish(), stores: placement.stores.finish(), slotOf, slotCount, memoryPhis };
}

function phisToStoreOnEdges(
  context: SpillContext,
  needs: StoreNeeds,
  { groupOf, count }: SlotGroups,
  phis: readonly PlacedPhi[],
): PlacedPhi[] {
  const saving = new Array<number>(count).fill(0);
  const grouped = phis.filter(({ phi }) => groupOf[phi.value] !== NO_SLOT);
  for (const { phi, block } of grouped) {
    const group = groupOf[phi.value];
    saving[group] += Math.min(weightOf(block), needs.weight[phi.value]);
    for (let edge = 0; edge < phi.inputs.length; edge++) {
      const source = phi.inputs[edge];
      const weight = weightOf(block.predecessors[edge]);
      if (groupOf[source] !== group) saving[group] -= weight;
      else if (!context.liveness.isPhi[source] && needs.leavesDirty(source, block.predecessors[edge])) {
        const unpaid = weightOf(context.homeBlock(source)) - needs.weight[source];
        saving[group] -= Math.max(0, Math.min(weight, unpaid));
      }
    }
    context.budget.charge(phi.inputs.length);
  }
  return grouped.filter(({ phi }) => saving[groupOf[phi.value]] > 0);
}

class StorePlacement {
  readonly stores: IntListsBuilder;
  private readonly context: SpillContext;
  private dominators: readonly (BasicBlock | undefined)[] | undefined;
  /** By block id: the value whose tree has it, and the cost of serving its subtree without a store in it. */
  private readonly treeOf: Int32Array;
  private readonly below: Float64Array;

  constructor(context: SpillContext) {
    const { blocks, instructions } = context.input;
    this.context = context;
    this.stores = new IntListsBuilder(instructions.length, 8);
    this.treeOf = new Int32Array(blocks.length).fill(-1);
    this.below = new Float64Array(blocks.length);
  }

  place(value: ValueId, needs: readonly number[]): void {
    const { definedAt, isPhi } = this.context.liveness;
    const home = this.context.homeBlock(value);
    if (needs.includes(home.id) || !this.sink(value, home, needs)) {
      this.stores.add(isPhi[value] ? definedAt[value] : definedAt[value] + 1, value);
    }
  }

  /** Stores below the definition's block, if that is colder. */
  private sink(value: ValueId, home: BasicBlock, needs: readonly number[]): boolean {
    const { treeOf, below, context } = this;
    const { blocks } = context.input;
    this.dominators ??= computeDominators(blocks).immediate;
    const { dominators } = this;
    const parentOf = (id: number): number => (dominators[id] as BasicBlock).id;
    const tree: number[] = [];
    treeOf[home.id] = value;
    below[home.id] = 0;
    for (const need of needs) {
      for (let id = need; treeOf[id] !== value; id = parentOf(id)) {
        treeOf[id] = value;
        below[id] = 0;
        tree.push(id);
      }
      below[need] = Infinity;
    }
    context.budget.charge(tree.length);
    const order = Int32Array.from(tree).sort();
    for (let i = order.length - 1; i >= 0; i--) {
      below[parentOf(order[i])] += Math.min(below[order[i]], weightOf(blocks[order[i]]));
    }
    if (isAsCold(home, below[home.id])) return false;
    // From here on, a block stays in the tree only while nothing above it has the store.
    for (const id of order) {
      if (treeOf[parentOf(id)] !== value) treeOf[id] = -1;
      else if (isAsCold(blocks[id], below[id])) {
        this.stores.add(firstInstructionId(blocks[id]), value);
        treeOf[id] = -1;
      }
    }
    return true;
  }
}

/** One store is less code than several, so it wins a tie, rounding errors included. */
function isAsCold(block: BasicBlock, weight: number): boolean {
  return weightOf(block) <= weight * (1 + 1e-6);
}
