/** Finds the innermost loops that are one path, and describes the back edge of each in terms of its phis. */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { loopsOf } from "../../analysis/flat-function.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { type Segment, type Sequence, sequenceOf } from "../local-family/sequence.ts";
import { type Configuration, clean, configurationOf, dirty, isDirty, valueIn } from "./beam.ts";
import type { Iteration, LoopBody } from "./cycles.ts";

/** `paths` has the blocks of each such loop from its header. Branches may leave it. */
export function innermostLoops({ input, fn }: Liveness, budget: Budget): { paths: BasicBlock[][]; branching: number } {
  budget.charge(input.blocks.length);
  const { loops, order } = loopsOf(fn);
  const outer = new Set(loops.map(({ parent }) => parent));
  const bodies = loops
    .filter((loop) => !outer.has(loop))
    .map(({ start, end }) => order.slice(start, end).map(({ id }) => input.blocks[id]));
  const paths = bodies.filter(isPath);
  return { paths, branching: bodies.length - paths.length };
}

function isPath(body: readonly BasicBlock[]): boolean {
  const follows = ({ id, predecessors }: BasicBlock, index: number): boolean =>
    index === 0 || (predecessors.length === 1 && predecessors[0] === body[index - 1] && id === body[0].id + index);
  return body.every(follows) && body[body.length - 1].successors.includes(body[0]);
}

export class PathBody implements LoopBody {
  readonly sequence: Sequence;
  /** By each phi of the class that is used, its input from the latch. */
  readonly inputOf = new Map<ValueId, ValueId>();
  private readonly header: BasicBlock;

  constructor(
    private readonly liveness: Liveness,
    machine: Machine,
    blocks: readonly BasicBlock[],
    registerClass: number,
    budget: Budget,
  ) {
    this.header = blocks[0];
    this.sequence = sequenceOf(liveness, machine, blocks, registerClass, budget);
    const edge = liveness.fn.edgeIndex[blocks[blocks.length - 1].id];
    for (const { value, inputs } of this.header.phis) {
      if (liveness.input.values[value].registerClass === registerClass && liveness.isUsed(value))
        this.inputOf.set(value, inputs[edge]);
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
      if (this.liveness.isLiveIn(this.header, value) && unclaimed.delete(value)) entries.push(clean(value));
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
