/** Allocates blocks until it is settled which values each leaves in registers, and links their segments. */

import type { Location } from "../../../machine/location.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { lastInstructionId } from "../../analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { startOfBlock } from "../input-queries.ts";
import { BlockWalk, type WalkContext } from "./block-walk.ts";
import { continuesAsPhi } from "./distances.ts";
import { entryState } from "./entry-state.ts";
import type { BlockPlan, Link, Plan, Segment } from "./plan.ts";

/** The plan is valid even if it has not settled, since edges are repaired in any case. */
export function allocateBlocks(context: WalkContext): Plan {
  const { blocks } = context.input;
  const passes = Number(context.options.passes);
  const plans: BlockPlan[] = [];
  const queued = new Uint8Array(blocks.length).fill(1);
  for (let pass = 0; pass < passes && queued.includes(1); pass++) {
    context.budget.charge(blocks.length);
    for (const block of blocks) {
      if (!queued[block.id]) continue;
      queued[block.id] = 0;
      const entry =
        block.predecessors.length === 1 ? inherit(block, plans, context) : entryState(block, plans, context);
      const earlier: BlockPlan | undefined = plans[block.id];
      plans[block.id] = new BlockWalk(block, entry, context);
      // Only the sets of values are compared, since their registers might never stop changing.
      if (earlier !== undefined && haveSameKeys(earlier.exit, plans[block.id].exit)) continue;
      for (const { id } of block.successors) queued[id] = 1;
    }
  }
  const edges = blocks.flatMap((block) => linksInto(block, plans, context));
  if (queued.includes(1)) context.notes.add(`the blocks had not settled after ${passes} passes`);
  return {
    segments: plans.flatMap(({ segments }) => segments),
    links: plans.flatMap(({ links }) => links).concat(edges),
    fixedLinks: plans.flatMap(({ fixedLinks }) => fixedLinks),
  };
}

function inherit(block: BasicBlock, plans: readonly BlockPlan[], { liveness }: WalkContext): Map<Location, ValueId> {
  const entry = new Map<Location, ValueId>();
  for (const { value, register } of plans[block.predecessors[0].id].exit.values()) {
    if (liveness.isLiveIn(block, value)) entry.set(register, value);
  }
  return entry;
}

function haveSameKeys(a: ReadonlyMap<ValueId, Segment>, b: ReadonlyMap<ValueId, Segment>): boolean {
  return a.size === b.size && [...a.keys()].every((value) => b.has(value));
}

function linksInto(block: BasicBlock, plans: readonly BlockPlan[], { liveness, budget }: WalkContext): Link[] {
  const { predecessors } = block;
  const top = startOfBlock(block);
  const entry = plans[block.id].segments.filter(({ from, isEmpty }) => from === top && !isEmpty);
  const inputsOf = new Map(block.phis.map(({ value, inputs }) => [value, inputs]));
  const links: Link[] = [];
  budget.charge(entry.length * predecessors.length);
  predecessors.forEach((predecessor, edge) => {
    const frequency = weightOf(predecessors.length === 1 ? block : predecessor);
    for (const target of entry) {
      const input = inputsOf.get(target.value)?.[edge];
      const source = plans[predecessor.id].exit.get(input ?? target.value);
      const isAssigned = input !== undefined && !continuesAsPhi(liveness, block, input);
      if (source !== undefined && isAssigned)
        source.firstRead = Math.min(source.firstRead, lastInstructionId(predecessor));
      if (source !== undefined || !isAssigned) links.push({ source, target, frequency });
    }
  });
  return links;
}
