/**
 * Live units: the part of a live range within one region, which is a block or a part of a long one. Most units of a
 * large function only pass through their region. Those are all alike, so each region has one object for all of them.
 */

import { link } from "../../../ir/flow.ts";
import { type Location, NOWHERE } from "../../../machine/location.ts";
import { type IntLists, IntListsBuilder } from "../../../support/int-list.ts";
import { SparseSet } from "../../../support/sparse-set.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { firstInstructionId, lastInstructionId } from "../../analysis/liveness.ts";
import { clobberedBy } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import { forEachPhiMove, type LiveRanges, type Range } from "../coloring-family/live-ranges.ts";

/** Long blocks are cut, so that ranges can be split within them. */
const REGION_LENGTH = 16;

export class Unit {
  /** The first and last position in use. Instruction `i` reads at `2i` and writes at `2i + 1`. */
  from = Infinity;
  to = -Infinity;
  /** What a register saves here in loads and stores. */
  savings = 0;
  defines = false;
  /** The registers that instructions or colored neighbors take while it is live. */
  forbidden = 0;
  /** The register of a fixed operand. */
  hint: Location = NOWHERE;

  constructor(readonly registerClass: number) {}

  get isLiveIn(): boolean {
    return this.from === -Infinity;
  }

  get isLiveOut(): boolean {
    return this.to === Infinity;
  }

  overlaps(other: Unit): boolean {
    return other.registerClass === this.registerClass && other.from <= this.to && this.from <= other.to;
  }
}

export class Region {
  predecessors: Region[] = [];
  successors: Region[] = [];
  /** The units of the ranges that an operand or a phi move refers to here. */
  readonly referenced = new Map<Range, Unit>();
  /** By class, the unit of all other ranges that are live here. */
  readonly passing: readonly Unit[];
  /** All ranges that have a unit here. */
  ranges: Int32Array = new Int32Array(0);

  constructor(
    readonly id: number,
    readonly weight: number,
    readonly instructions: readonly Instruction[],
    classCount: number,
  ) {
    this.passing = Array.from({ length: classCount }, (_, registerClass) =>
      Object.assign(new Unit(registerClass), { from: -Infinity, to: Infinity }),
    );
  }
}

export class LiveUnits {
  readonly regions: Region[] = [];
  /** By instruction id. */
  readonly regionOf: Region[] = [];
  /** By range, the ascending ids of the regions in which it has a unit. */
  readonly regionsOf: IntLists;
  private readonly live: SparseSet;

  constructor(readonly ranges: LiveRanges) {
    const { blocks, values } = ranges.input;
    this.live = new SparseSet(values.length);
    for (const block of blocks) this.cut(block);
    for (const block of blocks) this.connect(block);
    for (const block of blocks) {
      this.live.clear();
      for (const value of ranges.liveness.liveOut(block)) this.markLive(value);
      const [first, last] = [firstInstructionId(block), lastInstructionId(block)].map((id) => this.regionOf[id].id);
      for (let id = last; id >= first; id--) this.walk(this.regions[id]);
    }
    const unitCount = this.regions.reduce((sum, region) => sum + region.ranges.length, 0);
    const lists = new IntListsBuilder(values.length, unitCount);
    for (const region of this.regions) for (const range of region.ranges) lists.add(range, region.id);
    this.regionsOf = lists.finish();
  }

  /** The range must have a unit in the region. */
  unitOf(range: Range, { referenced, passing }: Region): Unit {
    return referenced.get(range) ?? passing[this.ranges.classOf(range)];
  }

  /** Visits the regions that the range comes from or flows on to, with the frequency of the edge. */
  forEachLink(range: Range, region: Region, visit: (other: Region, weight: number, incoming: boolean) => void): void {
    const { isLiveIn, isLiveOut } = this.unitOf(range, region);
    this.ranges.budget.charge(region.predecessors.length + region.successors.length);
    for (const other of region.predecessors) {
      if (isLiveIn && (other.referenced.get(range)?.isLiveOut ?? this.regionsOf.has(range, other.id))) {
        visit(other, Math.min(region.weight, other.weight), true);
      }
    }
    for (const other of region.successors) {
      if (isLiveOut && (other.referenced.get(range)?.isLiveIn ?? this.regionsOf.has(range, other.id))) {
        visit(other, Math.min(region.weight, other.weight), false);
      }
    }
  }

  private cut(block: BasicBlock): void {
    const { regions, regionOf } = this;
    for (let start = 0; start < block.instructions.length; start += REGION_LENGTH) {
      const instructions = block.instructions.slice(start, start + REGION_LENGTH);
      const region = new Region(regions.length, weightOf(block), instructions, this.ranges.machine.classes.length);
      if (start > 0) link(regions[regions.length - 1], region);
      regions.push(region);
      for (const { id } of instructions) regionOf[id] = region;
    }
  }

  private connect(block: BasicBlock): void {
    const { ranges, regionOf } = this;
    const last = regionOf[lastInstructionId(block)];
    for (const successor of block.successors) link(last, regionOf[firstInstructionId(successor)]);
    forEachPhiMove(ranges, block, (source, target) => {
      if (!ranges.isConstant(source)) this.refer(last, source).savings += last.weight * ranges.loadCost(source);
      const phi = this.refer(regionOf[firstInstructionId(block.successors[0])], target);
      phi.savings += last.weight * ranges.storeCost(target);
      phi.defines = true;
    });
  }

  /** Takes the live set from the end of the region to its start. */
  private walk(region: Region): void {
    const { live, ranges } = this;
    const { referenced, instructions } = region;
    for (const instruction of instructions) this.addOperands(instruction, region);
    ranges.budget.charge(live.size + referenced.size);
    const passing = live.members.filter((range) => !referenced.has(range));
    region.ranges = Int32Array.from([...referenced.keys(), ...passing]);
    for (const [range, unit] of referenced) if (live.has(range)) unit.to = Infinity;
    for (const instruction of instructions.toReversed()) {
      for (const def of instruction.defs) live.delete(ranges.rangeOf[def.value]);
      for (const use of instruction.uses) if (use.throughout) this.markLive(use.value);
      this.forbid(instruction, region);
      for (const use of instruction.uses) this.markLive(use.value);
    }
    for (const [range, unit] of referenced) if (live.has(range)) unit.from = -Infinity;
  }

  private addOperands({ id, uses, defs }: Instruction, region: Region): void {
    const { rangeOf, rematerialized, operandCost, budget } = this.ranges;
    budget.charge(1 + uses.length + defs.length);
    const add = (operand: Operand, isDefinition: boolean): void => {
      if (rematerialized[operand.value]) return;
      const unit = this.refer(region, rangeOf[operand.value]);
      unit.from = Math.min(unit.from, isDefinition && !operand.throughout && operand.tiedTo < 0 ? 2 * id + 1 : 2 * id);
      unit.to = Math.max(unit.to, isDefinition || operand.throughout ? 2 * id + 1 : 2 * id);
      unit.savings += operandCost[operand.id];
      unit.defines ||= isDefinition;
      if (unit.hint === NOWHERE) unit.hint = operand.register;
    };
    for (const use of uses) add(use, false);
    for (const def of defs) add(def, true);
  }

  /** Keeps the ranges that outlast the instruction out of the registers that it takes. */
  private forbid(instruction: Instruction, { referenced, passing }: Region): void {
    const fixed = [...instruction.uses, ...instruction.defs].filter(({ register }) => register !== NOWHERE);
    if (fixed.length + instruction.clobbers.length === 0) return;
    const forbidTo = (unit: Unit, range: Range | undefined): void => {
      const others = fixed.filter(({ value }) => this.ranges.rangeOf[value] !== range);
      unit.forbidden |= clobberedBy(instruction, unit.registerClass) | fixedRegisters(others, unit.registerClass);
    };
    this.ranges.budget.charge(referenced.size * (1 + fixed.length));
    for (const unit of passing) forbidTo(unit, undefined);
    for (const [range, unit] of referenced) if (this.live.has(range)) forbidTo(unit, range);
  }

  private markLive(value: ValueId): void {
    const range = this.ranges.rangeOf[value];
    if (!this.ranges.rematerialized[range]) this.live.add(range);
  }

  private refer({ referenced }: Region, range: Range): Unit {
    const unit = referenced.get(range) ?? new Unit(this.ranges.classOf(range));
    referenced.set(range, unit);
    return unit;
  }
}
