/**
 * Chooses the values that a block starts with in registers. After a branch they are what the predecessor left. At a
 * join, a value is worth the reloads that it saves there less those that it costs on the edges that lack it. The edge
 * into a loop is cold beside its header, so a loop starts with what it uses soonest, wherever that was before.
 */

import { floatArray, intArray } from "../../../support/int-array.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { NextUses } from "./next-use.ts";
import { firstSeat, MADE_ON_EDGE, NO_SEAT, type Seating } from "./seating.ts";
import type { SpillContext } from "./spill-context.ts";
import type { Survey } from "./survey.ts";

/** Sums of weights that differ by this part are equal but for rounding. */
const ROUNDING = 1e-12;

export class EntrySets {
  private readonly survey: Survey;
  /** By value at a join, the weight of the edges from earlier blocks on which it needs no reload. */
  private readonly arriving: Float64Array;
  /** By value, its seat at the end of the block `seatedIn`. */
  private readonly exitSeat: Int32Array;
  private readonly seatedIn: Int32Array;
  /** The worths of the first `seated` seats of the join at hand, descending. */
  private readonly worths: Float64Array;
  private seated = 0;

  constructor(
    private readonly context: SpillContext,
    private readonly seating: Seating,
    private readonly nextUses: NextUses | undefined,
  ) {
    const { length } = context.survey.input.values;
    this.survey = context.survey;
    this.arriving = floatArray(length);
    this.exitSeat = intArray(length);
    this.seatedIn = intArray(length, -1);
    this.worths = floatArray(seating.count);
  }

  /** Fills the block's `entryValues`, and gives their mask. All earlier blocks must have been walked. */
  choose(block: BasicBlock): number {
    const { predecessors } = block;
    if (predecessors.length === 0) return 0;
    return predecessors.length === 1 ? this.inherit(block.id, predecessors[0].id) : this.chooseAtJoin(block);
  }

  /** Fills `arrivals` for the edges into a join, once all blocks have been walked. */
  linkEdges(join: BasicBlock): void {
    const { survey } = this;
    const { count, blocks, entryValues, arrivals } = this.seating;
    for (let edge = 0; edge < join.predecessors.length; edge++) {
      const from = join.predecessors[edge].id;
      this.noteExit(from);
      for (let mask = blocks[join.id].entry; mask !== 0; mask &= mask - 1) {
        const value = entryValues[join.id * count + firstSeat(mask)];
        const source = survey.sourceOf(value, join, from);
        const seat = this.seatedIn[source] === from ? this.exitSeat[source] : NO_SEAT;
        arrivals[from * count + firstSeat(mask)] = source !== value && survey.isConstant[source] ? MADE_ON_EDGE : seat;
      }
    }
    survey.budget.charge(count * join.predecessors.length);
  }

  private noteExit(block: number): void {
    const { count, blocks, exitValues } = this.seating;
    for (let mask = blocks[block].exit; mask !== 0; mask &= mask - 1) {
      const value = exitValues[block * count + firstSeat(mask)];
      this.exitSeat[value] = firstSeat(mask);
      this.seatedIn[value] = block;
    }
  }

  private inherit(block: number, predecessor: number): number {
    const { count, entryValues } = this.seating;
    const { start, items } = this.survey.liveness.liveInSets;
    let entry = 0;
    this.noteExit(predecessor);
    for (let i = start[block]; i < start[block + 1]; i++) {
      const value = items[i];
      if (this.seatedIn[value] !== predecessor) continue;
      entryValues[block * count + this.exitSeat[value]] = value;
      entry |= 1 << this.exitSeat[value];
    }
    return entry;
  }

  private chooseAtJoin(join: BasicBlock): number {
    const { nextUses, arriving } = this;
    const { liveness, classOf } = this.survey;
    const { start, items } = liveness.liveInSets;
    const { id, phis, predecessors } = join;
    const { registerClass } = this.seating;
    for (let i = start[id]; i < start[id + 1]; i++) arriving[items[i]] = 0;
    for (let edge = 0; edge < predecessors.length; edge++) if (predecessors[edge].id < id) this.weighEdge(join, edge);
    this.seated = 0;
    for (let i = 0; i < phis.length; i++) {
      const { value } = phis[i];
      if (classOf[value] !== registerClass || !liveness.isUsed(value)) continue;
      this.consider(value, id, nextUses === undefined ? 1 : nextUses.phiChance[value]);
    }
    for (let i = start[id]; i < start[id + 1]; i++) {
      if (classOf[items[i]] === registerClass)
        this.consider(items[i], id, nextUses === undefined ? 1 : nextUses.liveInChance[i]);
    }
    return this.seated === 0 ? 0 : (-1 >>> (32 - this.seated)) | 0;
  }

  private weighEdge({ predecessors, phis }: BasicBlock, edge: number): void {
    const { arriving } = this;
    const { weight, isConstant, budget } = this.survey;
    const { count, blocks, exitValues } = this.seating;
    const from = predecessors[edge].id;
    this.noteExit(from);
    for (let mask = blocks[from].exit; mask !== 0; mask &= mask - 1) {
      arriving[exitValues[from * count + firstSeat(mask)]] += weight[from];
    }
    for (let i = 0; i < phis.length; i++) {
      const source = phis[i].inputs[edge];
      if (this.seatedIn[source] === from || isConstant[source]) arriving[phis[i].value] += weight[from];
    }
    budget.charge(count + phis.length);
  }

  private consider(value: ValueId, join: number, chance: number): void {
    const { context } = this;
    const total = context.joinWeight[join];
    const lacking = Math.max(0, context.entryWeight[join] - this.arriving[value]) / total;
    if (lacking >= 1) return;
    const reloads = (chance - lacking) * context.reloadCost(value);
    const stores = context.storeCost(value, this.arriving[value]) / total;
    if (lacking < ROUNDING || reloads + stores >= 0) this.seat(value, join, reloads + 0.4 * stores * chance);
  }

  /** An insertion sort that drops whatever falls off the last seat. */
  private seat(value: ValueId, join: number, worth: number): void {
    const { worths } = this;
    const { count, entryValues } = this.seating;
    if (this.seated < count) this.seated++;
    else if (worth <= worths[count - 1]) return;
    let seat = this.seated - 1;
    for (; seat > 0 && worths[seat - 1] < worth; seat--) {
      worths[seat] = worths[seat - 1];
      entryValues[join * count + seat] = entryValues[join * count + seat - 1];
    }
    worths[seat] = worth;
    entryValues[join * count + seat] = value;
  }
}
