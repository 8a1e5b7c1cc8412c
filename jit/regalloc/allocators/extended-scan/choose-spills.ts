/** Spill identification and resurrection, for one register class. */

import { PriorityQueue } from "../../../support/priority-queue.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { firstInstructionId } from "../../analysis/liveness.ts";
import { CLOBBER, instructionAt, positionOf, READ } from "../../analysis/positions.ts";
import { clobberedBy, countRegisters } from "../../analysis/register-mask.ts";
import type { AllocationInput, BasicBlock, ValueId } from "../../contract.ts";
import { endOfBlock, startOfBlock } from "../input-queries.ts";
import type { ScanContext } from "./assign.ts";
import { RangeMaximum } from "./range-maximum.ts";

/** The points at which the register pressure exceeds the number of registers. No other point can cause a spill. */
export class ExcessPoints {
  /** Ascending. */
  readonly positions: number[] = [];
  /** For each of them, by how much the pressure is too high. */
  readonly excess: number[] = [];
  /** By position, how many of these points come before it. */
  readonly rank: Int32Array;

  constructor(input: AllocationInput, intervals: readonly Interval[], registerClass: number, registerCount: number) {
    const change = new Int32Array(positionOf(input.instructions.length) + 1);
    const occupy = (from: number, to: number, count = 1): void => {
      change[from] += count;
      change[to] -= count;
    };
    for (const interval of intervals) for (const [from, to] of interval.ranges()) occupy(from, to);
    for (const instruction of input.instructions) {
      const [read, clobber] = [positionOf(instruction.id, READ), positionOf(instruction.id, CLOBBER)];
      occupy(read, read + 1, countRegisters(fixedRegisters(instruction.uses, registerClass)));
      occupy(clobber, clobber + 1, countRegisters(clobberedBy(instruction, registerClass)));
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
    for (let [at, end] of interval.ranges()) {
      for (; need < end; need = interval.nextNeed(at)) {
        addRun(at, need);
        at = need + 1;
      }
      addRun(at, end);
    }
    return runs;
  }
}

export class SpillChoice {
  private readonly excess: RangeMaximum;
  /** The intervals spilled so far, in that order, each with the runs of points that it relieves. */
  readonly spilled = new Map<Interval, readonly number[]>();

  /** `intervalOf` is indexed by value, and has only the intervals of this class. */
  constructor(
    private readonly context: ScanContext,
    private readonly points: ExcessPoints,
    private readonly intervalOf: readonly (Interval | undefined)[],
  ) {
    this.excess = new RangeMaximum(points.excess);
  }

  /**
   * At each point whose pressure is still too high, the most frequent first, spills the cheapest values that are live
   * there.
   */
  identify(): void {
    const { rank } = this.points;
    for (const block of this.context.input.blocks.toSorted((a, b) => b.frequency - a.frequency)) {
      const [from, to] = [rank[startOfBlock(block)], rank[endOfBlock(block)]];
      this.context.budget.charge(1);
      if (from < to && this.excess.maximum(from, to) > 0) this.relieve(block, from, to);
    }
  }

  /** Takes back, last first, each spill that later ones have made needless. */
  resurrect(): void {
    for (const [interval, runs] of [...this.spilled].reverse()) {
      let fits = true;
      for (let i = 0; fits && i < runs.length; i += 2) fits = this.excess.maximum(runs[i], runs[i + 1]) < 0;
      this.context.budget.charge(runs.length);
      if (!fits) continue;
      this.spilled.delete(interval);
      this.add(runs, 1);
    }
  }

  private relieve(block: BasicBlock, from: number, to: number): void {
    const { input, liveness, costs } = this.context;
    const candidates = new PriorityQueue<Interval>();
    const offer = (value: ValueId): void => {
      const interval = this.intervalOf[value];
      if (interval !== undefined && !this.spilled.has(interval)) candidates.push(interval, costs[value]);
    };
    const liveIn = liveness.liveIn(block);
    this.context.budget.charge(liveIn.length + block.instructions.length + to - from);
    for (const value of liveIn) offer(value);
    for (const { value } of block.phis) offer(value);
    let next = firstInstructionId(block);
    for (let point = from; point < to; point++) {
      let excess = this.excess.maximum(point, point + 1);
      if (excess <= 0) continue;
      const position = this.points.positions[point];
      for (; next <= instructionAt(position); next++)
        for (const { value } of input.instructions[next].defs) offer(value);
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
    this.spilled.set(interval, runs);
    this.add(runs, -1);
  }

  private add(runs: readonly number[], amount: number): void {
    this.context.budget.charge(1 + runs.length);
    for (let i = 0; i < runs.length; i += 2) this.excess.add(runs[i], runs[i + 1], amount);
  }
}
