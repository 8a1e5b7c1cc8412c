/** What the steps of the spiller share: the weights of edges, the prices of memory, and the plan so far. */

import { byteArray, floatArray } from "../../../../support/int-array.ts";
import { IntListsBuilder } from "../../../../support/int-list.ts";
import { definingBlockOf } from "../../../analysis/flat-function.ts";
import type { ValueId } from "../../../contract.ts";
import type { Context } from "../context.ts";
import { StoreNeeds } from "./store-needs.ts";

export class SpillState {
  /** By block id, 1 if it lies between the ends of a back edge. */
  readonly inCycle: Uint8Array;
  /** By block id, the probability of the edge from its predecessor; 1 for a join. */
  readonly probability: Float64Array;
  /** By block id, the weight of all edges into it, and of those from earlier blocks: how often a loop is entered. */
  readonly joinWeight: Float64Array;
  readonly entryWeight: Float64Array;
  /** By value, how often it has been evicted before a store, at most. */
  readonly evictedWeight: Float64Array;
  readonly evictions: IntListsBuilder;
  readonly needs: StoreNeeds;
  /** Values that an instruction defines straight into a slot. */
  readonly definedInMemory: ValueId[] = [];

  constructor(
    readonly context: Context,
    readonly decisions: Uint8Array,
  ) {
    const { fn, weight } = context;
    const { blockCount } = fn;
    const { start, items } = fn.successors;
    this.inCycle = byteArray(blockCount);
    this.probability = floatArray(blockCount);
    this.joinWeight = floatArray(blockCount);
    this.entryWeight = floatArray(blockCount);
    this.evictedWeight = floatArray(fn.valueCount);
    this.evictions = new IntListsBuilder(fn.instructionCount, blockCount);
    this.needs = new StoreNeeds(context);
    let earliestTarget = blockCount;
    for (let block = blockCount - 1; block >= 0; block--) {
      // A profile need not add up, so probabilities are parts of this sum.
      let total = 0;
      for (let edge = start[block]; edge < start[block + 1]; edge++) total += weight[items[edge]];
      for (let edge = start[block]; edge < start[block + 1]; edge++) {
        const target = items[edge];
        earliestTarget = Math.min(earliestTarget, target);
        this.probability[target] = weight[target] / total;
        this.joinWeight[target] += weight[block];
        if (target > block) this.entryWeight[target] += weight[block];
      }
      if (earliestTarget <= block) this.inCycle[block] = 1;
    }
  }

  reloadCost(value: ValueId): number {
    const { fn, machine } = this.context;
    return fn.isConstant[value] ? machine.costs.move : machine.costs.reload;
  }

  /** What evicting the value `times` times adds in stores, given that one store at its definition would serve. */
  storeCost(value: ValueId, times: number): number {
    const { fn, weight, machine } = this.context;
    if (fn.isConstant[value]) return 0;
    const unpaid = weight[definingBlockOf(fn, value)] - this.evictedWeight[value];
    return machine.costs.spill * Math.max(0, Math.min(times, unpaid));
  }
}
