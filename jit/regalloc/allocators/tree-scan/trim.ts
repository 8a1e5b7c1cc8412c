/**
 * Trims entry sets with hindsight. Once all evictions are known, so is the chance that a member of an entry set is read
 * before it is displaced. A join keeps a member only if the reloads on the edges that lack it cost less than the
 * reloads and stores that it saves. So a value that a loop only carries stays in its slot if the loop's hot path evicts
 * it, and comes back on the cold path if only that one does.
 *
 * Taking a value out never needs another register, so the evictions stay valid. For each value this is a minimum cut,
 * which a backward and a forward sweep approximate.
 */

import { byteArray, floatArray } from "../../../support/int-array.ts";
import type { BasicBlock } from "../../contract.ts";
import { firstSeat, MADE_ON_EDGE, NO_SEAT, type Seating } from "./seating.ts";
import type { SpillContext } from "./spill-context.ts";

/** A sweep carries a removal out of one more level of loops. */
const MAX_SWEEPS = 4;
/** A gain below this part of the join's weight is a rounding error. */
const ROUNDING = 1e-9;

export function trimEntrySets(context: SpillContext, seating: Seating): void {
  const trimmer = new Trimmer(context, seating);
  const { blocks } = context.survey.input;
  for (let id = 0; id < blocks.length; id++) trimmer.prepare(blocks[id]);
  for (let id = blocks.length - 1; id >= 0; id--) trimmer.estimate(blocks[id]);
  for (let id = blocks.length - 1; id >= 0; id--) if (context.inCycle[id]) trimmer.estimate(blocks[id]);
  let unsettled = true;
  for (let sweep = 0; sweep < MAX_SWEEPS && unsettled; sweep++) unsettled = trimmer.sweep();
}

class Trimmer {
  /** By cell of `entryValues`: the chance of a read, and at a join the weight of the edges that lack the value. */
  private readonly chances: Float64Array;
  private readonly lacking: Float64Array;
  /** By block id, 1 if a predecessor has lost a value since the block was last trimmed. */
  private readonly stale: Uint8Array;

  constructor(
    private readonly context: SpillContext,
    private readonly seating: Seating,
  ) {
    this.chances = floatArray(seating.entryValues.length);
    this.lacking = floatArray(seating.entryValues.length);
    this.stale = byteArray(seating.blocks.length);
  }

  prepare(block: BasicBlock): void {
    const { count, blocks } = this.seating;
    for (let mask = blocks[block.id].read; mask !== 0; mask &= mask - 1)
      this.chances[block.id * count + firstSeat(mask)] = 1;
    if (block.predecessors.length > 1 && this.weighLack(block) !== 0) this.stale[block.id] = 1;
  }

  estimate({ id, successors }: BasicBlock): void {
    const { chances, context } = this;
    const { count, blocks } = this.seating;
    const { passing } = blocks[id];
    if (passing === 0) return;
    const toJoin = successors.length === 1 && successors[0].predecessors.length > 1;
    for (let mask = passing; mask !== 0; mask &= mask - 1) {
      const seat = firstSeat(mask);
      let chance = 0;
      for (let i = 0; i < successors.length && !toJoin; i++) {
        chance += context.share[successors[i].id] * chances[successors[i].id * count + seat];
      }
      chances[id * count + seat] = chance;
    }
    if (toJoin) this.estimateFromJoin(id, successors[0].id);
    context.survey.budget.charge(count * successors.length);
  }

  /** Tells whether a loop header has yet to see a removal. Other blocks always agree with their predecessors after. */
  sweep(): boolean {
    const { stale } = this;
    const { blocks } = this.context.survey.input;
    let unsettled = false;
    for (let id = 0; id < blocks.length; id++) {
      if (!stale[id]) continue;
      stale[id] = 0;
      if (!this.trim(blocks[id])) continue;
      const { successors } = blocks[id];
      for (let i = 0; i < successors.length; i++) {
        stale[successors[i].id] = 1;
        if (successors[i].id <= id) unsettled = true;
      }
    }
    return unsettled;
  }

  private estimateFromJoin(block: number, join: number): void {
    const { chances, lacking, context } = this;
    const { count, blocks, arrivals } = this.seating;
    const weight = context.joinWeight[join];
    // What a loop gains on all its trips is owed to the edges that enter it.
    const entering = join > block ? context.entryWeight[join] : weight;
    for (let mask = blocks[join].entry; mask !== 0; mask &= mask - 1) {
      const seat = arrivals[block * count + firstSeat(mask)];
      if (seat < 0 || ((blocks[block].passing >> seat) & 1) === 0) continue;
      const cell = join * count + firstSeat(mask);
      const gain = weight * chances[cell] - lacking[cell];
      if (gain <= 0) continue;
      const demand = gain / Math.min(entering, weight - lacking[cell]);
      chances[block * count + seat] = Math.min(1, chances[block * count + seat] + demand);
    }
  }

  /** Fills `lacking`, and gives the seats that any edge lacks. */
  private weighLack({ id, predecessors }: BasicBlock): number {
    const { lacking } = this;
    const { weight, budget } = this.context.survey;
    const { count, blocks, arrivals } = this.seating;
    let lacked = 0;
    for (let mask = blocks[id].entry; mask !== 0; mask &= mask - 1) {
      const wanted = firstSeat(mask);
      let lack = 0;
      for (let edge = 0; edge < predecessors.length; edge++) {
        const from = predecessors[edge].id;
        const seat = arrivals[from * count + wanted];
        if (seat === NO_SEAT || (seat !== MADE_ON_EDGE && ((blocks[from].exit >> seat) & 1) === 0))
          lack += weight[from];
      }
      lacking[id * count + wanted] = lack;
      if (lack > 0) lacked |= 1 << wanted;
    }
    budget.charge(count * predecessors.length);
    return lacked;
  }

  /** Tells whether the block's exit lost a value. One that it reads is now reloaded, and so stays. */
  private trim(block: BasicBlock): boolean {
    const { blocks } = this.seating;
    const seats = blocks[block.id];
    const removed = block.predecessors.length > 1 ? this.unprofitable(block) : ~blocks[block.predecessors[0].id].exit;
    const lost = removed & seats.passing;
    seats.entry &= ~removed;
    seats.inherited &= ~removed;
    seats.exit &= ~lost;
    return lost !== 0;
  }

  private unprofitable(join: BasicBlock): number {
    const { context, chances, lacking } = this;
    const { count, blocks, entryValues } = this.seating;
    const { displaced } = blocks[join.id];
    const weight = context.joinWeight[join.id];
    let seats = 0;
    for (let mask = this.weighLack(join); mask !== 0; mask &= mask - 1) {
      const seat = firstSeat(mask);
      const cell = join.id * count + seat;
      const reloads = (weight * chances[cell] - lacking[cell]) * context.reloadCost(entryValues[cell]);
      const stores = (displaced >> seat) & 1 ? 0 : context.storeCost(entryValues[cell], weight - lacking[cell]);
      if (reloads + stores <= weight * ROUNDING) seats |= 1 << seat;
    }
    return seats;
  }
}
