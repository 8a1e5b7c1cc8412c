/**
 * Second-chance binpacking, after Traub, Holloway and Smith, "Quality and Speed in Linear-scan Register Allocation"
 * (1998), as Poletto and Sarkar (1999) and Wimmer (2004) describe it. One pass in the order of the code packs lifetimes
 * into registers. Values have lifetime holes, and so do registers: a caller-saved register's hole ends at the next
 * call.
 *
 * A value takes the smallest hole that contains the rest of its lifetime, or else the largest hole, which it must leave
 * at the end. If an instruction needs a register and none is free, the value of the lowest priority is evicted at that
 * point. The evicted value gets a second chance at its next use, and keeps that register until it is
 * evicted again. Unlike `linear-scan`, it never moves a split to a better position and never revises a decision.
 *
 * Departures from the paper:
 * - The input is SSA. A phi and its inputs would be one variable in the paper, so a phi starts in memory if the scan
 *   left its input there, and otherwise prefers the register of an input.
 * - An operand that can be read from memory takes a free register, but evicts nothing.
 * - Completion does the resolution on edges. It also omits the store of a value whose slot is up to date, as the
 *   paper's consistency analysis does.
 */

import { FIRST_SLOT, type Location, NOWHERE } from "../../../machine/location.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import { buildIntervals } from "../../analysis/build-intervals.ts";
import { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import { assignmentOfIntervals, type Interval } from "../../analysis/intervals.ts";
import { NEVER } from "../../analysis/liveness.ts";
import { gapAt, instructionAt, positionOf } from "../../analysis/positions.ts";
import { allRegisters, registerBit, registersIn } from "../../analysis/register-mask.ts";
import type { Allocator, ValueId } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { type AllocationContext, complete, withContext } from "../allocation-context.ts";
import { Preferences } from "../scan-family/preferences.ts";

/** A use in a loop counts as this many times nearer for each level of nesting. */
const LOOP_WEIGHT = 10;

class Binpacker {
  private readonly unhandled = new PriorityQueue<Interval>();
  /** By register, the intervals that are packed into it, each by the next position at which it is live. */
  private readonly bins: PriorityQueue<Interval>[] = [];
  /** By register, the end of the hole that it offers to the current interval. */
  private readonly holeEnd = new Int32Array(FIRST_SLOT);
  /** By value, 1 if it is in memory at the position that the scan has reached. */
  private readonly inMemory: Uint8Array;
  /** By phi, its input from the predecessor that the scan visits last before it. */
  private readonly latestInput = new Map<ValueId, ValueId>();
  private readonly registersByClass: readonly Location[][];
  private readonly fixed: FixedIntervals;
  private readonly preferences: Preferences;

  constructor(private readonly context: AllocationContext) {
    const { input, liveness, machine, budget } = context;
    this.inMemory = new Uint8Array(input.values.length);
    this.registersByClass = machine.classes.map((it, index) => registersIn(index, allRegisters(it)));
    for (const register of this.registersByClass.flat()) this.bins[register] = new PriorityQueue();
    this.fixed = new FixedIntervals(input, budget);
    this.preferences = new Preferences(context);
    for (const { id, phis, predecessors } of input.blocks) {
      const latest = predecessors.reduce((most, from) => (from.id < id ? Math.max(most, from.id) : most), 0);
      for (const { value, inputs } of phis) this.latestInput.set(value, inputs[liveness.fn.edgeIndex[latest]]);
    }
  }

  run(): SplitAssignment {
    const { input, liveness, budget } = this.context;
    const intervals = buildIntervals(liveness, budget);
    for (const interval of intervals) this.unhandled.push(interval, interval.from);
    while (this.unhandled.size > 0) {
      const current = this.unhandled.pop();
      const register = this.startsInMemory(current) ? NOWHERE : this.findRegister(current);
      if (register === NOWHERE) this.spill(current, nextGap(current.from));
      else this.pack(current, register);
    }
    return assignmentOfIntervals(intervals, input.values.length);
  }

  private startsInMemory(current: Interval): boolean {
    const input = current.isChild || startsWithNeed(current) ? undefined : this.latestInput.get(current.value);
    return input !== undefined && this.inMemory[input] === 1 && !this.context.isConstant(input);
  }

  private findRegister(current: Interval): Location {
    const registers = this.registersByClass[this.context.classOf(current.value)];
    this.context.budget.charge(2 * registers.length);
    for (const register of registers) this.measureHole(register, current);
    const sufficient = registers.filter((register) => this.holeEnd[register] >= current.to);
    if (sufficient.length > 0) return this.bestFit(current, sufficient, Math.min);

    // A value whose hole has ended moves to another register only if it can stay there: the early second chance.
    if (current.isChild && this.nextRead(current, current.from) >= nextGap(current.from)) return NOWHERE;
    const usable = registers.filter((register) => outlasts(this.holeEnd[register], current));
    if (usable.length > 0) return this.bestFit(current, usable, Math.max);
    return startsWithNeed(current) ? this.evictFor(current, registers) : NOWHERE;
  }

  /** The hole ends where another value of the bin is live, or where an instruction takes the register. */
  private measureHole(register: Location, current: Interval): void {
    const bin = this.bins[register];
    while (bin.leastPriority < current.from) {
      const interval = bin.pop();
      const next = interval.nextCovered(current.from);
      if (next !== NEVER) bin.push(interval, next);
    }
    const taken = Math.min(this.fixed.firstConflict(register, current), this.fixed.nextTaken(register, current.to));
    this.holeEnd[register] = Math.min(bin.leastPriority, taken);
  }

  /** A sufficient hole that saves a move comes first. Otherwise `pick` chooses among the ends of the holes. */
  private bestFit({ value, to }: Interval, registers: readonly Location[], pick: typeof Math.min): Location {
    const end = pick(...registers.map((register) => this.holeEnd[register]));
    const hint = end >= to ? this.preferences.hint(value, maskOf(registers)) : NOWHERE;
    if (hint !== NOWHERE) return hint;
    return this.preferences.choose(value, maskOf(registers.filter((register) => this.holeEnd[register] === end)));
  }

  /** Evicts the live value of the lowest priority, and gives its register; `NOWHERE` if no eviction would help. */
  private evictFor(current: Interval, registers: readonly Location[]): Location {
    let chosen = NOWHERE;
    let lowest = Infinity;
    for (const register of registers) {
      const bin = this.bins[register];
      if (bin.leastPriority !== current.from) continue;
      const holder = bin.pop();
      this.measureHole(register, current);
      bin.push(holder, current.from);
      const priority = this.priorityOf(holder, current.from);
      if (priority < lowest && outlasts(this.holeEnd[register], current)) [chosen, lowest] = [register, priority];
    }
    if (chosen === NOWHERE) return NOWHERE;
    const victim = this.bins[chosen].pop();
    // A definition takes the register only after the instruction has read its uses.
    const position = current.from === gapAt(current.from) ? current.from : nextGap(current.from);
    if (position >= victim.to) return chosen;
    const rest = position > victim.from ? victim.splitAt(position) : victim;
    this.spill(rest, rest.from);
    return chosen;
  }

  /** The nearer the next use and the deeper its loop, the higher. An operand of the current instruction must stay. */
  private priorityOf(interval: Interval, position: number): number {
    const use = interval.nextUse(position);
    if (use === NEVER) return 0;
    const { loopDepth } = this.context.liveness.blockAt(instructionAt(use));
    return LOOP_WEIGHT ** loopDepth / (instructionAt(use) - instructionAt(position));
  }

  private pack(current: Interval, register: Location): void {
    current.register = register;
    this.inMemory[current.value] = 0;
    this.preferences.note(current.value, register);
    if (this.holeEnd[register] < current.to) this.enqueueFrom(current, gapAt(this.holeEnd[register]));
    this.bins[register].push(current, current.from);
  }

  /** The interval stays in memory until the first instruction from `position` on that reads it. */
  private spill(interval: Interval, position: number): void {
    interval.register = NOWHERE;
    this.inMemory[interval.value] = 1;
    const read = this.nextRead(interval, position);
    if (read !== NEVER && this.context.options["second-chance"]) this.enqueueFrom(interval, gapAt(read));
  }

  /** Intervals also have use positions at jumps, for phis and for the ends of loops. Those read nothing. */
  private nextRead(interval: Interval, position: number): number {
    const { instructions } = this.context.input;
    let use = interval.nextUse(position);
    while (use !== NEVER && instructions[instructionAt(use)].uses.length === 0) use = interval.nextUse(use + 1);
    return use;
  }

  private enqueueFrom(interval: Interval, position: number): void {
    const rest = position > interval.from ? interval.splitAt(position) : interval;
    this.unhandled.push(rest, rest.from);
  }
}

/** Whether a hole that ends at this position serves at least the first instruction of the interval. */
function outlasts(holeEnd: number, { from, to }: Interval): boolean {
  return holeEnd >= to || instructionAt(holeEnd) > instructionAt(from);
}

function startsWithNeed(interval: Interval): boolean {
  return interval.nextNeed(interval.from) < nextGap(interval.from);
}

function nextGap(position: number): number {
  return positionOf(instructionAt(position) + 1);
}

function maskOf(registers: readonly Location[]): number {
  return registers.reduce((mask, register) => mask | registerBit(register), 0);
}

export const binpacking: Allocator = {
  name: "binpacking",
  description: "Packs lifetimes into the holes of registers in one pass, and gives an evicted value a second chance",
  source: 'Traub, Holloway and Smith, 1998, after Poletto and Sarkar, "Linear Scan Register Allocation", 1999',
  complexity: "O(n k log n)",
  options: {
    "second-chance": {
      description: "Gives an evicted value a register again at its next use, instead of loading it for each use",
      default: true,
    },
  },
  allocate: withContext((context) => complete(context, new Binpacker(context).run())),
};
