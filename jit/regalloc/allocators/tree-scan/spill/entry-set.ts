/**
 * Chooses the working set that a block starts with. After a branch it is what the predecessor left. At a join, a value
 * is worth the reloads that it saves there less those that it costs on the edges that lack it. The edge into a loop is
 * cold beside its header, so a loop starts with what it uses soonest, wherever that was before.
 */

import { floatArray, intArray } from "../../../../support/int-array.ts";
import { isJoin, phiInputOf, predecessorOf, valueOnEdge } from "../../../analysis/flat-function.ts";
import { lowBits } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import { type Context, registerCount } from "../context.ts";
import type { NextUses } from "./next-use.ts";
import type { SpillState } from "./spill-state.ts";
import { ABSENT, firstIndex, REMATERIALIZED, type WorkingSets } from "./working-sets.ts";

/** Sums of weights that differ by this part are equal but for rounding. */
const ROUNDING = 1e-12;
/** The part of a store that a register on entry saves, given that the value is read there. */
const STORE_SAVED = 0.4;

export class EntrySets {
  private readonly context: Context;
  /** By value at a join, the weight of the edges from earlier blocks on which it needs no reload. */
  private readonly arriving: Float64Array;
  /** By value, its index in the exit set of the block `exitBlock`. */
  private readonly exitIndex: Int32Array;
  private readonly exitBlock: Int32Array;
  /** The worths of the `chosen` values of the join at hand, descending. */
  private readonly worths: Float64Array;
  private chosen = 0;
  /** The number of registers there. */
  private room = 0;

  constructor(
    private readonly state: SpillState,
    private readonly sets: WorkingSets,
    private readonly nextUses: NextUses | undefined,
  ) {
    const { valueCount } = state.context.fn;
    this.context = state.context;
    this.arriving = floatArray(valueCount);
    this.exitIndex = intArray(valueCount);
    this.exitBlock = intArray(valueCount, -1);
    this.worths = floatArray(sets.size);
  }

  /** Fills the block's `entryValues`, and gives their mask. All earlier blocks must have been walked. */
  choose(block: number): number {
    const { fn } = this.context;
    if (block === 0) return 0;
    return isJoin(fn, block) ? this.chooseAtJoin(block) : this.inherit(block, predecessorOf(fn, block));
  }

  /** Fills `arrivals` for the edges into a join, once all blocks have been walked. */
  linkEdges(join: number): void {
    const { fn, budget } = this.context;
    const { start, items } = fn.predecessors;
    const { size, blocks, entryValues, arrivals } = this.sets;
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      const from = items[edge];
      this.noteExit(from);
      for (let mask = blocks[join].entry; mask !== 0; mask &= mask - 1) {
        const value = entryValues[join * size + firstIndex(mask)];
        const source = valueOnEdge(fn, value, join, from);
        const index = this.exitBlock[source] === from ? this.exitIndex[source] : ABSENT;
        arrivals[from * size + firstIndex(mask)] = source !== value && fn.isConstant[source] ? REMATERIALIZED : index;
      }
    }
    budget.charge(size * (start[join + 1] - start[join]));
  }

  private noteExit(block: number): void {
    const { exitIndex, exitBlock } = this;
    const { size, blocks, exitValues } = this.sets;
    for (let mask = blocks[block].exit; mask !== 0; mask &= mask - 1) {
      const value = exitValues[block * size + firstIndex(mask)];
      exitIndex[value] = firstIndex(mask);
      exitBlock[value] = block;
    }
  }

  private inherit(block: number, predecessor: number): number {
    const { exitIndex, exitBlock } = this;
    const { size, entryValues } = this.sets;
    const { start, items } = this.context.liveness.liveInSets;
    let entry = 0;
    this.noteExit(predecessor);
    for (let i = start[block], end = start[block + 1]; i < end; i++) {
      const value = items[i];
      if (exitBlock[value] !== predecessor) continue;
      entryValues[block * size + exitIndex[value]] = value;
      entry |= 1 << exitIndex[value];
    }
    return entry;
  }

  private chooseAtJoin(join: number): number {
    const { nextUses, arriving } = this;
    const { fn, liveness } = this.context;
    const { classOf, predecessors } = fn;
    const { start, items } = liveness.liveInSets;
    const { registerClass } = this.sets;
    for (let i = start[join]; i < start[join + 1]; i++) arriving[items[i]] = 0;
    for (let edge = predecessors.start[join]; edge < predecessors.start[join + 1]; edge++) {
      if (predecessors.items[edge] < join) this.weighEdge(join, predecessors.items[edge]);
    }
    this.chosen = 0;
    this.room = registerCount(this.context, join, registerClass);
    for (let phi = fn.firstPhi[join]; phi < fn.firstPhi[join + 1]; phi++) {
      const value = fn.phiValue[phi];
      if (classOf[value] !== registerClass || !liveness.isUsed(value)) continue;
      this.consider(value, join, nextUses === undefined ? 1 : nextUses.phiChance[phi]);
    }
    for (let i = start[join]; i < start[join + 1]; i++) {
      if (classOf[items[i]] !== registerClass) continue;
      this.consider(items[i], join, nextUses === undefined ? 1 : nextUses.liveInChance[i]);
    }
    return lowBits(this.chosen);
  }

  private weighEdge(join: number, from: number): void {
    const { arriving } = this;
    const { fn, weight, budget } = this.context;
    const { size, blocks, exitValues } = this.sets;
    const { firstPhi } = fn;
    this.noteExit(from);
    for (let mask = blocks[from].exit; mask !== 0; mask &= mask - 1) {
      arriving[exitValues[from * size + firstIndex(mask)]] += weight[from];
    }
    for (let phi = firstPhi[join]; phi < firstPhi[join + 1]; phi++) {
      const source = phiInputOf(fn, phi, from);
      if (this.exitBlock[source] === from || fn.isConstant[source]) arriving[fn.phiValue[phi]] += weight[from];
    }
    budget.charge(size + firstPhi[join + 1] - firstPhi[join]);
  }

  private consider(value: ValueId, join: number, chance: number): void {
    const { state } = this;
    const total = state.joinWeight[join];
    const lacking = Math.max(0, state.entryWeight[join] - this.arriving[value]) / total;
    if (lacking >= 1) return;
    const reloads = (chance - lacking) * state.reloadCost(value);
    const stores = state.storeCost(value, this.arriving[value]) / total;
    if (lacking < ROUNDING || reloads + stores >= 0) this.insert(value, join, reloads + STORE_SAVED * stores * chance);
  }

  /** An insertion sort that drops whatever falls off the end of the set. */
  private insert(value: ValueId, join: number, worth: number): void {
    const { worths } = this;
    const { size, entryValues } = this.sets;
    if (this.chosen < this.room) this.chosen++;
    else if (worth <= worths[this.room - 1]) return;
    let index = this.chosen - 1;
    for (; index > 0 && worths[index - 1] < worth; index--) {
      worths[index] = worths[index - 1];
      entryValues[join * size + index] = entryValues[join * size + index - 1];
    }
    worths[index] = worth;
    entryValues[join * size + index] = value;
  }
}
