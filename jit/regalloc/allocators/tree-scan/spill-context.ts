/** What the steps of the spiller share: the weights of edges, the prices of memory, and the plan so far. */

import { byteArray, floatArray } from "../../../support/int-array.ts";
import { IntListsBuilder } from "../../../support/int-list.ts";
import type { ValueId } from "../../contract.ts";
import { StoreNeeds } from "./store-needs.ts";
import type { Survey } from "./survey.ts";

export class SpillContext {
  /** By block id, 1 if it lies between the ends of an edge that leads back. */
  readonly inCycle: Uint8Array;
  /** By block id, the part of its predecessor's executions that go on to it; 1 for a join. */
  readonly share: Float64Array;
  /** By block id, the weight of all edges into it, and of those from earlier blocks: how often a loop is entered. */
  readonly joinWeight: Float64Array;
  readonly entryWeight: Float64Array;
  /** By value, how often it has been evicted before a store, at most. */
  readonly evictedWeight: Float64Array;
  readonly evictions: IntListsBuilder;
  readonly needs: StoreNeeds;
  /** Values that an instruction defines straight into a slot. */
  readonly bornInMemory: ValueId[] = [];

  constructor(
    readonly survey: Survey,
    readonly operandFlags: Uint8Array,
  ) {
    const { input, weight } = survey;
    const { blocks, values, instructions } = input;
    this.inCycle = byteArray(blocks.length);
    this.share = floatArray(blocks.length);
    this.joinWeight = floatArray(blocks.length);
    this.entryWeight = floatArray(blocks.length);
    this.evictedWeight = floatArray(values.length);
    this.evictions = new IntListsBuilder(instructions.length, blocks.length);
    this.needs = new StoreNeeds(survey);
    let earliestTarget = blocks.length;
    for (let id = blocks.length - 1; id >= 0; id--) {
      const { successors } = blocks[id];
      // A profile need not add up, so shares are of this sum.
      let total = 0;
      for (let i = 0; i < successors.length; i++) total += weight[successors[i].id];
      for (let i = 0; i < successors.length; i++) {
        const target = successors[i].id;
        earliestTarget = Math.min(earliestTarget, target);
        this.share[target] = weight[target] / total;
        this.joinWeight[target] += weight[id];
        if (target > id) this.entryWeight[target] += weight[id];
      }
      if (earliestTarget <= id) this.inCycle[id] = 1;
    }
  }

  reloadCost(value: ValueId): number {
    const { isConstant, machine } = this.survey;
    return isConstant[value] ? machine.costs.move : machine.costs.reload;
  }

  /** What evicting the value `times` times adds in stores, given that one store at its definition would serve. */
  storeCost(value: ValueId, times: number): number {
    const { survey } = this;
    if (survey.isConstant[value]) return 0;
    const unpaid = survey.weight[survey.homeOf(value)] - this.evictedWeight[value];
    return survey.machine.costs.spill * Math.max(0, Math.min(times, unpaid));
  }
}
