/** A loop that is one path, with its back edge described in terms of its phis. */

import type { BasicBlock, ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { type Segment, type Sequence, sequenceOf } from "../local-family/sequence.ts";
import { type Configuration, clean, configurationOf, dirty, isDirty, valueIn } from "./beam.ts";
import type { Iteration, LoopBody } from "./cycles.ts";

/** `body` has the loop's blocks from its header. Branches may leave the path. */
export function isPath(body: readonly BasicBlock[]): boolean {
  const follows = ({ id, predecessors }: BasicBlock, index: number): boolean =>
    index === 0 || (predecessors.length === 1 && predecessors[0] === body[index - 1] && id === body[0].id + index);
  return body.every(follows) && body[body.length - 1].successors.includes(body[0]);
}

export class PathBody implements LoopBody {
  readonly sequence: Sequence;
  /** By each phi of the class that is used, its input from the latch. */
  readonly inputOf = new Map<ValueId, ValueId>();

  constructor(
    private readonly context: AllocationContext,
    readonly blocks: readonly BasicBlock[],
    readonly registerClass: number,
  ) {
    const { liveness, classOf } = context;
    this.sequence = sequenceOf(context, blocks, registerClass);
    const edge = liveness.fn.edgeIndex[blocks[blocks.length - 1].id];
    for (const { value, inputs } of blocks[0].phis) {
      if (classOf(value) === registerClass && liveness.isUsed(value)) this.inputOf.set(value, inputs[edge]);
    }
  }

  /** A phi in a register is dirty. A value from before the loop is clean, since its store can go there. */
  entryOf(value: ValueId): number {
    return this.inputOf.has(value) ? dirty(value) : clean(value);
  }

  carry(exit: Configuration): { held: Configuration; cost: number } {
    const unclaimed = new Set(exit.map(valueIn));
    const entries: number[] = [];
    for (const value of unclaimed)
      if (this.context.liveness.isLiveIn(this.blocks[0], value) && unclaimed.delete(value)) entries.push(clean(value));
    for (const [phi, input] of this.inputOf) if (unclaimed.delete(input)) entries.push(dirty(phi));
    const held = configurationOf(entries);
    return { held, cost: this.patch(exit, held) };
  }

  patch(exit: Configuration, start: Configuration): number {
    let cost = 0;
    for (const entry of start) {
      const source = this.inputOf.get(valueIn(entry)) ?? valueIn(entry);
      if (!exit.some((held) => valueIn(held) === source)) cost += this.sequence.loadCost(source);
    }
    for (const [phi, input] of this.inputOf) {
      if (!start.includes(dirty(phi)) && exit.some((held) => valueIn(held) === input && isDirty(held)))
        cost += this.sequence.storeCost;
    }
    return cost;
  }

  /** Replays an iteration to find its live segments. */
  segmentsOf({ start, last }: Iteration): Segment[] {
    const { steps } = this.sequence;
    const victims = steps.map((): ValueId[] => []);
    for (let eviction = last; eviction !== undefined; eviction = eviction.previous)
      victims[eviction.step].push(eviction.value);
    const segments: Segment[] = [];
    const since = new Map(start.map((entry) => [valueIn(entry), -1]));
    const leave = (value: ValueId, to: number): void => {
      const from = since.get(value);
      if (from !== undefined) segments.push({ value, from, to });
      since.delete(value);
    };
    steps.forEach(({ reads, writes, ends }, step) => {
      for (const value of victims[step]) leave(value, step - 1);
      for (const value of [...reads, ...writes]) if (!since.has(value)) since.set(value, step);
      for (const value of ends) leave(value, step);
    });
    for (const value of since.keys()) leave(value, steps.length);
    return segments.sort((a, b) => a.from - b.from);
  }
}
