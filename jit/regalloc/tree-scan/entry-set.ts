/**
 * Chooses the values that a block starts with in registers. After a branch they are what the predecessor left. At a
 * join, a value is worth the reloads that it saves there less those that it costs on the edges that lack it. The edge
 * into a loop is cold beside its header, so a loop starts with what it uses soonest, wherever that was before.
 */

import type { BasicBlock, ValueId } from "../contract.ts";
import { weightOf } from "./frequency.ts";
import type { NextUses } from "./next-use.ts";
import type { SpillContext } from "./spill-context.ts";

/** A value gets in if it would pay with this many times its estimated chance of use. */
const OPTIMISM = 3;

/** Fills `chosen`. `scratch` has a zero for each value, and has again on return. */
export function chooseEntrySet(
  context: SpillContext,
  block: BasicBlock,
  registerClass: number,
  nextUses: NextUses | undefined,
  scratch: Float64Array,
  chosen: ValueId[],
): void {
  const { predecessors } = block;
  if (predecessors.length === 1) {
    for (const value of context.summaries[predecessors[0].id].exit) {
      if (context.classOf[value] === registerClass && context.liveness.isLiveIn(block, value)) chosen.push(value);
    }
    return;
  }
  const candidates = context.liveOnEntry(block, registerClass);
  const arriving = weighArrivals(context, block, candidates, scratch);
  const total = context.joinWeight[block.id];
  const known = context.entryWeight[block.id];
  const first = block.instructions[0].id;
  for (let i = 0; i < candidates.length; i++) {
    const value = candidates[i];
    const lacking = Math.max(0, known - arriving[i]) / total;
    const chance = nextUses?.useChance(value, first) ?? 1;
    const reload = context.reloadCost(value);
    const store = context.storeCost(value, arriving[i]) / total;
    if (lacking >= 1 || (lacking > 1e-12 && lacking * reload > OPTIMISM * chance * reload + store)) continue;
    chosen.push(value);
    scratch[value] = (chance - lacking) * reload + store * (nextUses?.survivalChance(value, first) ?? 1);
  }
  const { length } = context.machine.classes[registerClass].registers;
  if (chosen.length > length) {
    chosen.sort((a, b) => scratch[b] - scratch[a] || a - b);
    chosen.length = length;
  }
  for (const value of candidates) scratch[value] = 0;
}

/** For each candidate, the weight of the edges from earlier blocks on which it needs no reload. */
function weighArrivals(
  context: SpillContext,
  block: BasicBlock,
  candidates: readonly ValueId[],
  resident: Float64Array,
): number[] {
  const arriving = candidates.map(() => 0);
  for (const predecessor of block.predecessors) {
    if (predecessor.id >= block.id) continue;
    const { exit } = context.summaries[predecessor.id];
    for (const value of exit) resident[value] = 1;
    for (let i = 0; i < candidates.length; i++) {
      const source = context.sourceOf(candidates[i], predecessor, block);
      if (resident[source] !== 0 || context.isConstantInput(source, candidates[i]))
        arriving[i] += weightOf(predecessor);
    }
    for (const value of exit) resident[value] = 0;
    context.budget.charge(candidates.length);
  }
  return arriving;
}
