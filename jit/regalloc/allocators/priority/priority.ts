/**
 * Priority-based coloring, after Chow and Hennessy, "The Priority-Based Coloring Approach to Register Allocation"
 * (1990), as Keyngnaert's survey (2000) describes it. Every range starts in memory. Those with fewer neighbors than
 * registers wait until the end. The others are colored by falling priority, the savings for each live unit, and a
 * neighbor that loses its last color is split. A range that saves nothing stays in memory. Nothing is ever undone or
 * built again.
 *
 * Departures:
 * - Loads and stores at a range's ends are subtracted from its savings; the survey adds them by mistake.
 * - The survey does not say how to split. split.ts grows each part from its best reference.
 * - Ranges are coalesced webs. Two interfere only where they overlap within a block, since the temporaries of
 *   expressions are ranges too, and no registers are reserved for them or for operands in memory.
 * - A range never has a register that a call within it destroys; splitting gives it one between the calls.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import { computeLiveness } from "../../analysis/liveness.ts";
import { allRegisters, countRegisters, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Allocator } from "../../contract.ts";
import { completeSplitAssignment, SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { LiveRanges, type Range } from "../coloring-family/live-ranges.ts";
import { splitUnits } from "./split.ts";
import { LiveUnits, type Unit } from "./units.ts";

/** A live range or a part of one that competes for a register. */
interface Candidate {
  readonly units: readonly Unit[];
  /** The colors that are left to it. With none, it has been split. */
  free: number;
  register: Location;
}

export function colorByPriority(ranges: LiveRanges, splits: boolean): SplitAssignment {
  return new PriorityColoring(ranges, splits).run();
}

class PriorityColoring {
  private readonly ranges: LiveRanges;
  private readonly splits: boolean;
  private readonly units: LiveUnits;
  /** By unit id; undefined in memory. */
  private readonly owner: (Candidate | undefined)[];
  private readonly constrained = new PriorityQueue<Candidate>();
  private readonly unconstrained: Candidate[] = [];

  constructor(ranges: LiveRanges, splits: boolean) {
    this.ranges = ranges;
    this.splits = splits;
    this.units = new LiveUnits(ranges);
    this.owner = new Array(this.units.all.length).fill(undefined);
  }

  run(): SplitAssignment {
    const { constrained, unconstrained, owner, units, ranges } = this;
    const byRange = new Map<Range, Unit[]>();
    for (const unit of units.all) {
      if (byRange.get(unit.range)?.push(unit) === undefined) byRange.set(unit.range, [unit]);
    }
    // All must be in the graph before any counts its neighbors.
    const whole = [...byRange.values()].map((members) => this.enter(members));
    for (const candidate of whole) {
      if (candidate.free === 0) this.split(candidate);
      else this.rank(candidate);
    }
    for (;;) {
      const candidate = constrained.size > 0 ? constrained.pop() : unconstrained.pop();
      if (candidate === undefined) break;
      if (candidate.free !== 0) this.color(candidate);
    }
    return (value, instruction) => {
      const unit = units.regionOf[instruction].units.get(ranges.rangeOf[value]);
      return unit === undefined ? SPILLED : (owner[unit.id]?.register ?? SPILLED);
    };
  }

  private enter(units: readonly Unit[]): Candidate {
    const free = allRegisters(this.ranges.machine.classes[units[0].registerClass]);
    const candidate: Candidate = { units, free, register: NOWHERE };
    for (const unit of units) {
      candidate.free &= ~unit.forbidden;
      this.owner[unit.id] = candidate;
    }
    return candidate;
  }

  private rank(candidate: Candidate): void {
    const savings = this.savingsOf(candidate);
    if (savings < 0) this.leave(candidate);
    else if (this.isConstrained(candidate)) this.constrained.push(candidate, -savings / candidate.units.length);
    else this.unconstrained.push(candidate);
  }

  private leave({ units }: Candidate): void {
    for (const unit of units) this.owner[unit.id] = undefined;
  }

  private split(candidate: Candidate): void {
    this.leave(candidate);
    if (!this.splits) return;
    const parts = splitUnits(candidate.units, this.ranges).map((units) => this.enter(units));
    for (const part of parts) this.rank(part);
  }

  private savingsOf(candidate: Candidate): number {
    const { ranges, owner } = this;
    const { range } = candidate.units[0];
    const store = candidate.units.some(({ defines }) => defines) ? ranges.storeCost(range) : 0;
    let savings = 0;
    ranges.budget.charge(candidate.units.length);
    for (const unit of candidate.units) {
      savings += unit.savings;
      unit.forEachLink((other, weight, incoming) => {
        if (owner[other.id] !== candidate) savings -= weight * (incoming ? ranges.reloadCost(range) : store);
      });
    }
    return savings;
  }

  private isConstrained({ units, free }: Candidate): boolean {
    const neighbors = new Set<Candidate>();
    const colors = countRegisters(free);
    for (const unit of units) {
      this.forEachRival(unit, (_, rival) => neighbors.add(rival));
      if (neighbors.size >= colors) return true;
    }
    return false;
  }

  private color(candidate: Candidate): void {
    candidate.register = this.choose(candidate);
    const bit = registerBit(candidate.register);
    const starved: Candidate[] = [];
    for (const unit of candidate.units) {
      this.forEachRival(unit, (other, rival) => {
        other.forbidden |= bit;
        if (rival.free === bit) starved.push(rival);
        rival.free &= ~bit;
      });
    }
    for (const rival of starved) this.split(rival);
  }

  /** The color that saves the most moves to fixed operands and to the range's other parts. */
  private choose({ units, free }: Candidate): Location {
    const { registerClass } = units[0];
    const saved = new Map<Location, number>();
    const credit = (register: Location, weight: number): void => {
      if (register === NOWHERE || (free & registerBit(register)) === 0) return;
      saved.set(register, (saved.get(register) ?? 0) + weight);
    };
    for (const unit of units) {
      credit(unit.wish, unit.region.weight);
      unit.forEachLink((other, weight) => credit(this.owner[other.id]?.register ?? NOWHERE, weight));
    }
    if (saved.size > 0) return [...saved].reduce((best, entry) => (entry[1] > best[1] ? entry : best))[0];
    let wished = 0;
    for (const unit of units) {
      this.forEachRival(unit, ({ wish }, rival) => {
        if (wish !== NOWHERE) wished |= registerBit(wish) & rival.free;
      });
    }
    const { callerSaved } = this.ranges.machine.classes[registerClass];
    return firstRegister(registerClass, narrow(narrow(free, callerSaved), ~wished));
  }

  /** Visits the overlapping units of the candidates that have no color yet. */
  private forEachRival(unit: Unit, visit: (other: Unit, rival: Candidate) => void): void {
    this.ranges.budget.charge(unit.region.units.size);
    for (const other of unit.region.units.values()) {
      const rival = this.owner[other.id];
      if (rival !== undefined && rival.register === NOWHERE && unit.overlaps(other)) visit(other, rival);
    }
  }
}

export const priority: Allocator = {
  name: "priority",
  description:
    "Colors live ranges in the order of their savings for their size, and splits those that run out of colors",
  source: 'Chow and Hennessy, "The Priority-Based Coloring Approach to Register Allocation", 1990',
  complexity: "O(s u l) for u live units, l ranges live in a block and s splits of a range",
  options: {
    split: { description: "Splits a range that has no color left, instead of leaving it in memory", default: true },
  },
  allocate(input, machine, budget, options) {
    const liveness = computeLiveness(input, budget);
    const ranges = new LiveRanges(liveness, machine, budget, "all");
    return completeSplitAssignment(liveness, machine, budget, colorByPriority(ranges, options.split === true));
  },
};
