/** Spill identification and resurrection, for one register class. */

import { classOfRegister, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { firstInstructionId, type Liveness, lastInstructionId, NEVER } from "../../analysis/liveness.ts";
import { CLOBBER, instructionAt, positionOf, READ } from "../../analysis/positions.ts";
import { clobberedBy } from "../../analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { RangeMaximum } from "./range-maximum.ts";

/** The points at which the register pressure exceeds the number of registers. No other point can cause a spill. */
export class ExcessPoints {
  /** Ascending. */
  readonly positions: number[] = [];
  /** For each of them, by how much the pressure is too high. */
  readonly excess: number[] = [];
  /** By position, how many of these points come before it. */
  readonly rank: Int32Array;

  constructor({ input }: Liveness, intervals: readonly Interval[], registerClass: number, registerCount: number) {
    const change = new Int32Array(positionOf(input.instructions.length) + 1);
    const occupy = (from: number, to: number): void => {
      change[from]++;
      change[to]--;
    };
    for (const interval of intervals) {
      for (let at = interval.from; at !== NEVER; ) {
        const end = interval.rangeEnd(at);
        occupy(at, end);
        at = interval.nextCovered(end);
      }
    }
    for (const instruction of input.instructions) {
      const [read, clobber] = [positionOf(instruction.id, READ), positionOf(instruction.id, CLOBBER)];
      for (let rest = clobberedBy(instruction, registerClass); rest !== 0; rest &= rest - 1)
        occupy(clobber, clobber + 1);
      for (const { register } of instruction.uses) {
        if (register !== NOWHERE && classOfRegister(register) === registerClass) occupy(read, read + 1);
      }
    }
    this.rank = change;
    for (let position = 0, count = 0; position < change.length; position++) {
      count += change[position];
      this.rank[position] = this.positions.length;
      if (count <= registerCount) continue;
      this.positions.push(position);
      this.excess.push(count - registerCount);
    }
  }

  /** The points that spilling the value relieves, as starts and ends of runs of their indices. */
  relievedBy(interval: Interval): number[] {
    const { rank } = this;
    const runs: number[] = [];
    const addRun = (from: number, to: number): void => {
      if (rank[from] === rank[to]) return;
      if (runs[runs.length - 1] === rank[from]) runs[runs.length - 1] = rank[to];
      else runs.push(rank[from], rank[to]);
    };
    let need = interval.nextNeed(interval.from);
    for (let at = interval.from; at !== NEVER; ) {
      const end = interval.rangeEnd(at);
      for (; need < end; need = interval.nextNeed(at)) {
        addRun(at, need);
        at = need + 1;
      }
      addRun(at, end);
      at = interval.nextCovered(end);
    }
    return runs;
  }
}

export class SpillChoice {
  private readonly excess: RangeMaximum;
  /** The values spilled so far, in that order. */
  private readonly stack: { readonly value: ValueId; readonly runs: readonly number[] }[] = [];

  /** `intervalOf` is indexed by value, and has only the intervals of this class. The answer is left in `spilled`. */
  constructor(
    private readonly liveness: Liveness,
    private readonly points: ExcessPoints,
    private readonly intervalOf: readonly (Interval | undefined)[],
    private readonly spilled: Uint8Array,
    private readonly budget: Budget,
  ) {
    this.excess = new RangeMaximum(points.excess);
  }

  /**
   * At each point whose pressure is still too high, the most frequent first, spills the cheapest values that are live
   * there.
   */
  identify(costs: Float64Array): void {
    const { rank } = this.points;
    for (const block of this.liveness.input.blocks.toSorted((a, b) => b.frequency - a.frequency)) {
      const from = rank[positionOf(firstInstructionId(block))];
      const to = rank[positionOf(lastInstructionId(block) + 1)];
      this.budget.charge(1);
      if (from < to && this.excess.maximum(from, to) > 0) this.relieve(block, from, to, costs);
    }
  }

  /** Takes back, last first, each spill that later ones have made needless. */
  resurrect(): void {
    for (const { value, runs } of this.stack.toReversed()) {
      let fits = true;
      for (let i = 0; fits && i < runs.length; i += 2) fits = this.excess.maximum(runs[i], runs[i + 1]) < 0;
      this.budget.charge(runs.length);
      if (!fits) continue;
      this.spilled[value] = 0;
      this.add(runs, 1);
    }
  }

  private relieve(block: BasicBlock, from: number, to: number, costs: Float64Array): void {
    const { instructions } = this.liveness.input;
    const candidates = new PriorityQueue<Interval>();
    const offer = (value: ValueId): void => {
      const interval = this.intervalOf[value];
      if (interval !== undefined && !this.spilled[value]) candidates.push(interval, costs[value]);
    };
    const liveIn = this.liveness.liveIn(block);
    this.budget.charge(liveIn.length + block.instructions.length + to - from);
    for (const value of liveIn) offer(value);
    for (const { value } of block.phis) offer(value);
    let next = firstInstructionId(block);
    for (let point = from; point < to; point++) {
      let excess = this.excess.maximum(point, point + 1);
      if (excess <= 0) continue;
      const position = this.points.positions[point];
      for (; next <= instructionAt(position); next++) for (const { value } of instructions[next].defs) offer(value);
      const spared: ValueId[] = [];
      while (excess > 0 && candidates.size > 0) {
        const interval = candidates.pop();
        if (interval.from > position || interval.nextNeed(position) === position) {
          spared.push(interval.value);
        } else if (interval.covers(position)) {
          this.spill(interval);
          excess--;
        }
      }
      for (const value of spared) offer(value);
    }
  }

  private spill(interval: Interval): void {
    const runs = this.points.relievedBy(interval);
    this.spilled[interval.value] = 1;
    this.stack.push({ value: interval.value, runs });
    this.add(runs, -1);
  }

  private add(runs: readonly number[], amount: number): void {
    this.budget.charge(1 + runs.length);
    for (let i = 0; i < runs.length; i += 2) this.excess.add(runs[i], runs[i + 1], amount);
  }
}
