/**
 * Trims entry sets with hindsight. Once all evictions are known, so is the chance that a member of an entry set is read
 * before it is displaced. A join keeps a member only if the reloads on the edges that lack it cost less than the
 * reloads and stores that it saves. So a value that a loop only carries stays in its slot if the loop's hot path evicts
 * it, and comes back on the cold path if only that one does.
 *
 * Taking a value out never needs another register, so the evictions stay valid. For each value this is a minimum cut,
 * which a backward and a forward sweep approximate.
 */

import type { BasicBlock } from "../contract.ts";
import { totalWeight, weightOf } from "./frequency.ts";
import { DISPLACED, INHERITED, PASSES, READ, RELOADED, type SpillContext, UNTOUCHED } from "./spill-context.ts";

/** A sweep carries a removal out of one more level of loops. */
const MAX_SWEEPS = 4;

export function trimEntrySets(context: SpillContext): void {
  const trimmer = new Trimmer(context);
  const { blocks } = context.input;
  for (let id = blocks.length - 1; id >= 0; id--) trimmer.estimate(blocks[id]);
  for (let id = blocks.length - 1; id >= 0; id--) if (context.inCycle[id]) trimmer.estimate(blocks[id]);
  let unsettled = true;
  for (let sweep = 0; sweep < MAX_SWEEPS && unsettled; sweep++) unsettled = trimmer.sweep();
}

class Trimmer {
  private readonly context: SpillContext;
  /** By block id and then as in its entry set, the chance of a read. */
  private readonly chances: number[][];
  /** Likewise at joins, the weight of the edges that lack the value. */
  private readonly lacking: number[][];
  /** By block id, 1 if a predecessor has lost a value since the block was last trimmed. */
  private readonly stale: Uint8Array;
  /** By value. */
  private readonly demand: Float64Array;
  private readonly marks: Int32Array;
  private mark = 0;

  constructor(context: SpillContext) {
    const { blocks, values } = context.input;
    this.context = context;
    this.stale = new Uint8Array(blocks.length);
    this.demand = new Float64Array(values.length);
    this.marks = new Int32Array(values.length);
    this.chances = context.summaries.map(({ fates }) => fates.map((fate) => (fate === READ ? 1 : 0)));
    this.lacking = blocks.map((block) => (block.predecessors.length > 1 ? this.weighLack(block) : []));
    for (const { id, predecessors } of blocks) if (predecessors.length > 1) this.stale[id] = 1;
  }

  estimate(block: BasicBlock): void {
    const { context, demand } = this;
    const { entry, fates } = context.summaries[block.id];
    for (const value of entry) demand[value] = 0;
    const total = totalWeight(block.successors);
    for (const successor of block.successors) {
      const members = context.summaries[successor.id].entry;
      const chances = this.chances[successor.id];
      context.budget.charge(1 + members.length);
      if (successor.predecessors.length === 1) {
        const share = weightOf(successor) / total;
        for (let i = 0; i < members.length; i++) demand[members[i]] += share * chances[i];
        continue;
      }
      const lacking = this.lacking[successor.id];
      const weight = context.joinWeight[successor.id];
      // What a loop gains on all its trips is owed to the edges that enter it.
      const entering = successor.id > block.id ? context.entryWeight[successor.id] : weight;
      for (let i = 0; i < members.length; i++) {
        const gain = weight * chances[i] - lacking[i];
        if (gain <= 0) continue;
        demand[context.sourceOf(members[i], block, successor)] += gain / Math.min(entering, weight - lacking[i]);
      }
    }
    const chances = this.chances[block.id];
    for (let i = 0; i < entry.length; i++) if (fates[i] === PASSES) chances[i] = Math.min(1, demand[entry[i]]);
  }

  /** Tells whether a loop header has yet to see a removal. Other blocks always agree with their predecessors after. */
  sweep(): boolean {
    let unsettled = false;
    for (const block of this.context.input.blocks) {
      if (!this.stale[block.id]) continue;
      this.stale[block.id] = 0;
      if (!this.trim(block)) continue;
      for (const { id } of block.successors) {
        this.stale[id] = 1;
        unsettled ||= id <= block.id;
      }
    }
    return unsettled;
  }

  private markExit(block: BasicBlock): number {
    const mark = ++this.mark;
    for (const value of this.context.summaries[block.id].exit) this.marks[value] = mark;
    return mark;
  }

  private weighLack(block: BasicBlock): number[] {
    const { context } = this;
    const { entry } = context.summaries[block.id];
    const lacking = entry.map(() => 0);
    for (const predecessor of block.predecessors) {
      const mark = this.markExit(predecessor);
      for (let i = 0; i < entry.length; i++) {
        const source = context.sourceOf(entry[i], predecessor, block);
        if (this.marks[source] !== mark && !context.isConstantInput(source, entry[i]))
          lacking[i] += weightOf(predecessor);
      }
      context.budget.charge(1 + entry.length);
    }
    return lacking;
  }

  /** Tells whether the block's exit set lost a value. */
  private trim(block: BasicBlock): boolean {
    const { context, marks } = this;
    const { entry, fates } = context.summaries[block.id];
    const chances = this.chances[block.id];
    const lacking = block.predecessors.length > 1 ? this.weighLack(block) : undefined;
    const inherited = lacking === undefined ? this.markExit(block.predecessors[0]) : 0;
    const removed = ++this.mark;
    const weight = context.joinWeight[block.id];
    let kept = 0;
    for (let i = 0; i < entry.length; i++) {
      const value = entry[i];
      let keep = lacking === undefined ? marks[value] === inherited : lacking[i] === 0;
      if (lacking !== undefined && !keep) {
        const stores = fates[i] === DISPLACED ? 0 : context.storeCost(value, weight - lacking[i]);
        keep = (weight * chances[i] - lacking[i]) * context.reloadCost(value) + stores > weight * 1e-9;
      }
      if (keep) {
        entry[kept] = value;
        fates[kept] = fates[i];
        chances[kept++] = chances[i];
      } else marks[value] = removed;
    }
    if (kept === entry.length) return false;
    entry.length = kept;
    return this.removeFromExit(block, removed);
  }

  private removeFromExit(block: BasicBlock, removed: number): boolean {
    const { exit, exitOrigins } = this.context.summaries[block.id];
    let kept = 0;
    for (let i = 0; i < exit.length; i++) {
      const gone = this.marks[exit[i]] === removed;
      if (gone && exitOrigins[i] === UNTOUCHED) continue;
      exit[kept] = exit[i];
      exitOrigins[kept++] = gone && exitOrigins[i] === INHERITED ? RELOADED : exitOrigins[i];
    }
    const lost = kept < exit.length;
    exit.length = kept;
    exitOrigins.length = kept;
    return lost;
  }
}
