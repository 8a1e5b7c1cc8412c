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
import { addTo, minBy } from "../../../support/collections.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import { otherEndsOfPhiChains } from "../../analysis/phi-chains.ts";
import { NO_VALUE } from "../../analysis/phi-webs.ts";
import { countRegisters, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Allocator } from "../../contract.ts";
import { SPILLED, type SplitAssignment } from "../../spill/complete-assignment.ts";
import { complete, withContext } from "../allocation-context.ts";
import { findLiveRanges, type LiveRanges, type Range } from "../coloring-family/live-ranges.ts";
import { RangeSplitter } from "./split.ts";
import { LiveUnits, type Region, type Unit } from "./units.ts";

/** A live range or a part of one that competes for a register. */
interface Candidate {
  readonly range: Range;
  /** The ids of the regions in which it has a unit. */
  readonly regions: Int32Array;
  /** The mask of the colors that are left to it. It is 0 once the candidate is colored, split or left in memory. */
  free: number;
}

export class PriorityColoring {
  private readonly units: LiveUnits;
  private readonly splitter: RangeSplitter;
  /** By range, the candidate for all of it. */
  private readonly whole: (Candidate | undefined)[];
  /** By region id, the candidates there that came from splits. */
  private readonly parts: Candidate[][];
  /** By region id, the ranges that have a register there. */
  private readonly registers: Map<Range, Location>[];
  /** By region id, the candidate that `savingsOf` last found there. */
  private readonly latest: (Candidate | undefined)[];
  /** By range, the range at the other end of a chain of phi moves. */
  private readonly otherEnd = new Map<Range, Range>();
  /** By range, the mask of the color that would turn its chain into a cycle: the latest color of the other end. */
  private readonly closingCycle = new Map<Range, number>();
  private readonly constrained = new PriorityQueue<Candidate>();
  private readonly unconstrained: Candidate[] = [];

  constructor(private readonly ranges: LiveRanges) {
    this.units = new LiveUnits(ranges);
    const { regions, regionsOf } = this.units;
    this.splitter = new RangeSplitter(this.units);
    this.parts = regions.map(() => []);
    this.registers = regions.map(() => new Map());
    this.latest = regions.map(() => undefined);
    this.whole = ranges.input.values.map(({ id }) =>
      regionsOf.sizeOf(id) === 0 ? undefined : this.candidateFor(id, regionsOf.of(id)),
    );
    for (const [value, other] of otherEndsOfPhiChains(ranges.liveness.fn, ranges.budget).entries()) {
      if (other !== NO_VALUE) this.otherEnd.set(ranges.rangeOf[value], ranges.rangeOf[other]);
    }
  }

  run(): SplitAssignment {
    const { constrained, unconstrained, registers, units, ranges } = this;
    for (const candidate of this.whole) {
      if (candidate === undefined) continue;
      if (candidate.free === 0) this.split(candidate);
      else this.rank(candidate);
    }
    for (;;) {
      const candidate = constrained.size > 0 ? constrained.pop() : unconstrained.pop();
      if (candidate === undefined) break;
      if (candidate.free !== 0) this.color(candidate);
    }
    return (value, instruction) => registers[units.regionOf[instruction].id].get(ranges.rangeOf[value]) ?? SPILLED;
  }

  private candidateFor(range: Range, regions: Int32Array): Candidate {
    const { units, ranges } = this;
    let free = ranges.registersOf(range);
    for (const id of regions) free &= ~units.unitOf(range, units.regions[id]).forbidden;
    return { range, regions, free };
  }

  private rank(candidate: Candidate): void {
    const savings = this.savingsOf(candidate);
    if (savings < 0) candidate.free = 0;
    else if (this.isConstrained(candidate)) this.constrained.push(candidate, -savings / candidate.regions.length);
    else this.unconstrained.push(candidate);
  }

  private split({ range, regions }: Candidate): void {
    if (!this.ranges.options.split) return;
    for (const ids of this.splitter.split(range, regions)) {
      const part = this.candidateFor(range, ids);
      for (const id of ids) this.parts[id].push(part);
      this.rank(part);
    }
  }

  private savingsOf(candidate: Candidate): number {
    const { ranges, units, latest } = this;
    const { range, regions } = candidate;
    let savings = 0;
    let storeCost = 0;
    for (const id of regions) {
      const unit = units.unitOf(range, units.regions[id]);
      savings += unit.savings;
      if (unit.defines) storeCost = ranges.storeCost(range);
      latest[id] = candidate;
    }
    const chargeEnd = (other: Region, weight: number, incoming: boolean): void => {
      if (latest[other.id] !== candidate) savings -= weight * (incoming ? ranges.loadCost(range) : storeCost);
    };
    // A whole range has no ends at which it is loaded or stored.
    if (candidate !== this.whole[range])
      for (const id of regions) units.forEachLink(range, units.regions[id], chargeEnd);
    return savings;
  }

  private isConstrained(candidate: Candidate): boolean {
    const neighbors = new Set<Candidate>();
    const colors = countRegisters(candidate.free);
    return this.someNeighbor(candidate, (neighbor) => neighbors.add(neighbor).size >= colors);
  }

  private color(candidate: Candidate): void {
    const register = this.choose(candidate);
    const bit = registerBit(register);
    const withoutColor: Candidate[] = [];
    candidate.free = 0;
    const other = this.otherEnd.get(candidate.range);
    if (other !== undefined) this.closingCycle.set(other, bit);
    for (const id of candidate.regions) {
      const { referenced, passing } = this.units.regions[id];
      const own = this.units.unitOf(candidate.range, this.units.regions[id]);
      this.registers[id].set(candidate.range, register);
      for (const unit of [...referenced.values(), ...passing]) if (unit.overlaps(own)) unit.forbidden |= bit;
    }
    this.someNeighbor(candidate, (neighbor) => {
      if (neighbor.free === bit) withoutColor.push(neighbor);
      neighbor.free &= ~bit;
      return false;
    });
    for (const neighbor of withoutColor) this.split(neighbor);
  }

  /** The color that saves the most moves to fixed operands and to the range's other parts. */
  private choose(candidate: Candidate): Location {
    const { range, regions, free } = candidate;
    const { units, ranges } = this;
    const saved = new Map<Location, number>();
    const credit = (register: Location, weight: number): void => {
      if (register !== NOWHERE && (free & registerBit(register)) !== 0) addTo(saved, register, weight);
    };
    for (const id of regions) {
      const region = units.regions[id];
      credit(units.unitOf(range, region).hint, region.weight);
      units.forEachLink(range, region, (other, weight) =>
        credit(this.registers[other.id].get(range) ?? NOWHERE, weight),
      );
    }
    const best = minBy(saved, ([, weight]) => -weight);
    if (best !== undefined) return best[0];

    let hintedByNeighbors = 0;
    this.someNeighbor(candidate, (neighbor, { hint }) => {
      if (hint !== NOWHERE) hintedByNeighbors |= registerBit(hint) & neighbor.free;
      return false;
    });
    const cheapest = narrow(narrow(free, ranges.callerSavedOf(range)), ~hintedByNeighbors);
    return firstRegister(ranges.classOf(range), narrow(cheapest, ~(this.closingCycle.get(range) ?? 0)));
  }

  /** Visits the waiting candidates that overlap this one, once for each region, until `test` holds for one. */
  private someNeighbor(candidate: Candidate, test: (neighbor: Candidate, unit: Unit) => boolean): boolean {
    const { units, whole, parts } = this;
    for (const id of candidate.regions) {
      const region = units.regions[id];
      const own = units.unitOf(candidate.range, region);
      const passes = (other: Candidate | undefined): boolean => {
        if (other === undefined || other.free === 0 || other === candidate) return false;
        const unit = units.unitOf(other.range, region);
        return unit.overlaps(own) && test(other, unit);
      };
      this.ranges.budget.charge(region.ranges.length + parts[id].length);
      for (const range of region.ranges) if (passes(whole[range])) return true;
      if (parts[id].some(passes)) return true;
    }
    return false;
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
  allocate: withContext((context) => complete(context, new PriorityColoring(findLiveRanges(context, "all")).run())),
};
