/**
 * Trims entry sets after the walk. Once all evictions are known, so is the chance that a member of an entry set is read
 * before it is evicted. A join keeps a member only if the reloads on the edges that lack it cost less than the reloads
 * and stores that it saves. So a value that is only live through a loop stays in its slot if the loop's hot path evicts
 * it, and is reloaded on the cold path if only that one does.
 *
 * Taking a value out never needs another register, so the evictions stay valid. For each value this is a minimum cut,
 * which a backward and a forward sweep approximate in linear time.
 */

import { keepingClass } from "../../../../support/hidden-classes.ts";
import { byteArray, floatArray } from "../../../../support/int-array.ts";
import { type FlatFunction, isJoin, joinAfter, predecessorOf } from "../../../analysis/flat-function.ts";
import type { SpillState } from "./spill-state.ts";
import { ABSENT, firstIndex, REMATERIALIZED, type WorkingSets } from "./working-sets.ts";

/** A sweep carries a removal out of one more level of loops. */
const MAX_SWEEPS = 4;
/** A gain below this part of the join's weight is a rounding error. */
const ROUNDING = 1e-9;

export function trimEntrySets(state: SpillState, sets: WorkingSets): void {
  const trimmer = keepingClass(new Trimmer(state, sets));
  const { blockCount } = state.context.fn;
  let unsettled = false;
  for (let block = 0; block < blockCount; block++) if (trimmer.prepare(block)) unsettled = true;
  if (!unsettled) return;
  for (let block = blockCount - 1; block >= 0; block--) trimmer.estimate(block);
  for (let block = blockCount - 1; block >= 0; block--) if (state.inCycle[block]) trimmer.estimate(block);
  for (let sweep = 0; sweep < MAX_SWEEPS && unsettled; sweep++) unsettled = trimmer.sweep();
}

class Trimmer {
  private readonly fn: FlatFunction;
  /** By cell of `entryValues`: the chance of a read, and at a join the weight of the edges that lack the value. */
  private readonly chances: Float64Array;
  private readonly lacking: Float64Array;
  /** By block id, 1 if a predecessor has lost a value since the block was last trimmed. */
  private readonly stale: Uint8Array;

  constructor(
    private readonly state: SpillState,
    private readonly sets: WorkingSets,
  ) {
    this.fn = state.context.fn;
    this.chances = floatArray(sets.entryValues.length);
    this.lacking = floatArray(sets.entryValues.length);
    this.stale = byteArray(sets.blocks.length);
  }

  /** Tells whether the block is a join with a value that some edge lacks. */
  prepare(block: number): boolean {
    const { size, blocks } = this.sets;
    for (let mask = blocks[block].read; mask !== 0; mask &= mask - 1) this.chances[block * size + firstIndex(mask)] = 1;
    if (isJoin(this.fn, block) && this.weighLack(block) !== 0) this.stale[block] = 1;
    return this.stale[block] === 1;
  }

  estimate(block: number): void {
    const { chances } = this;
    const { probability, context } = this.state;
    const { size, blocks } = this.sets;
    const { start, items } = this.fn.successors;
    const { liveThrough } = blocks[block];
    if (liveThrough === 0) return;
    const join = joinAfter(this.fn, block);
    const first = start[block];
    const end = join < 0 ? start[block + 1] : first;
    for (let mask = liveThrough; mask !== 0; mask &= mask - 1) {
      const index = firstIndex(mask);
      let chance = 0;
      for (let edge = first; edge < end; edge++)
        chance += probability[items[edge]] * chances[items[edge] * size + index];
      chances[block * size + index] = chance;
    }
    if (join >= 0) this.estimateFromJoin(block, join);
    context.budget.charge(size * (start[block + 1] - first));
  }

  /** Tells whether a loop header has yet to see a removal. Other blocks always agree with their predecessors after. */
  sweep(): boolean {
    const { stale } = this;
    const { start, items } = this.fn.successors;
    let unsettled = false;
    for (let block = 0; block < stale.length; block++) {
      if (!stale[block]) continue;
      stale[block] = 0;
      if (!this.trim(block)) continue;
      for (let edge = start[block]; edge < start[block + 1]; edge++) {
        stale[items[edge]] = 1;
        if (items[edge] <= block) unsettled = true;
      }
    }
    return unsettled;
  }

  private estimateFromJoin(block: number, join: number): void {
    const { chances, lacking, state } = this;
    const { size, blocks, arrivals } = this.sets;
    const { liveThrough } = blocks[block];
    const weight = state.joinWeight[join];
    // What a loop gains on all its trips is owed to the edges that enter it.
    const entering = join > block ? state.entryWeight[join] : weight;
    for (let mask = blocks[join].entry; mask !== 0; mask &= mask - 1) {
      const index = arrivals[block * size + firstIndex(mask)];
      if (index < 0 || ((liveThrough >> index) & 1) === 0) continue;
      const cell = join * size + firstIndex(mask);
      const gain = weight * chances[cell] - lacking[cell];
      if (gain <= 0) continue;
      const demand = gain / Math.min(entering, weight - lacking[cell]);
      chances[block * size + index] = Math.min(1, chances[block * size + index] + demand);
    }
  }

  /** Fills `lacking`, and gives the mask of the values that any edge lacks. */
  private weighLack(join: number): number {
    const { lacking } = this;
    const { weight, budget } = this.state.context;
    const { size, blocks, arrivals } = this.sets;
    const { start, items } = this.fn.predecessors;
    const { entry } = blocks[join];
    let lacked = 0;
    for (let mask = entry; mask !== 0; mask &= mask - 1) lacking[join * size + firstIndex(mask)] = 0;
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      const from = items[edge];
      const { exit } = blocks[from];
      for (let mask = entry; mask !== 0; mask &= mask - 1) {
        const wanted = firstIndex(mask);
        const index = arrivals[from * size + wanted];
        if (index === REMATERIALIZED || (index !== ABSENT && ((exit >> index) & 1) === 1)) continue;
        lacking[join * size + wanted] += weight[from];
        lacked |= 1 << wanted;
      }
    }
    budget.charge(size * (start[join + 1] - start[join]));
    return lacked;
  }

  /** Tells whether the block's exit set lost a value. One that the block reads is now reloaded, and so stays. */
  private trim(block: number): boolean {
    const { fn } = this;
    const { blocks } = this.sets;
    const summary = blocks[block];
    const removed = isJoin(fn, block) ? this.unprofitable(block) : ~blocks[predecessorOf(fn, block)].exit;
    const lost = removed & summary.liveThrough;
    summary.entry &= ~removed;
    summary.inherited &= ~removed;
    summary.exit &= ~lost;
    return lost !== 0;
  }

  private unprofitable(join: number): number {
    const { state, chances, lacking } = this;
    const { size, blocks, entryValues } = this.sets;
    const { evictedUnread } = blocks[join];
    const weight = state.joinWeight[join];
    let removed = 0;
    for (let mask = this.weighLack(join); mask !== 0; mask &= mask - 1) {
      const index = firstIndex(mask);
      const cell = join * size + index;
      const reloads = (weight * chances[cell] - lacking[cell]) * state.reloadCost(entryValues[cell]);
      const stores = (evictedUnread >> index) & 1 ? 0 : state.storeCost(entryValues[cell], weight - lacking[cell]);
      if (reloads + stores <= weight * ROUNDING) removed |= 1 << index;
    }
    return removed;
  }
}
