/** Live units: the part of a live range within one region, which is a block or a part of a long one. */

import { classOfRegister, type Location, NOWHERE } from "../../../machine/location.ts";
import { SparseSet } from "../../../support/sparse-set.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction } from "../../contract.ts";
import type { LiveRanges, Range } from "../coloring-family/live-ranges.ts";

/** Long blocks are cut, so that ranges can be split within them and no region has many units. */
const REGION_LENGTH = 16;

export class Region {
  readonly units = new Map<Range, Unit>();
  readonly previous: Region[] = [];
  readonly next: Region[] = [];
  readonly weight: number;

  constructor(weight: number) {
    this.weight = weight;
  }
}

export class Unit {
  readonly id: number;
  readonly range: Range;
  readonly registerClass: number;
  readonly region: Region;
  /** The first and last position in use. Instruction `i` reads at `2i` and writes at `2i + 1`. */
  from = Infinity;
  to = -Infinity;
  /** What a register saves here in loads and stores. */
  savings = 0;
  defines = false;
  /** The registers that instructions or colored neighbors take while it is live. */
  forbidden = 0;
  /** The register of a fixed operand. */
  wish: Location = NOWHERE;

  constructor(id: number, range: Range, registerClass: number, region: Region) {
    this.id = id;
    this.range = range;
    this.registerClass = registerClass;
    this.region = region;
  }

  overlaps(other: Unit): boolean {
    return (
      other.registerClass === this.registerClass && other.from <= this.to && this.from <= other.to && other !== this
    );
  }

  /** Visits the units that the range flows on to or comes from, with the frequency of the edge. */
  forEachLink(visit: (other: Unit, weight: number, incoming: boolean) => void): void {
    const { region, range } = this;
    for (const incoming of [true, false]) {
      if ((incoming ? -this.from : this.to) !== Infinity) continue;
      for (const neighbor of incoming ? region.previous : region.next) {
        const other = neighbor.units.get(range);
        if (other === undefined || (incoming ? other.to : -other.from) !== Infinity) continue;
        visit(other, Math.min(region.weight, neighbor.weight), incoming);
      }
    }
  }
}

export class LiveUnits {
  readonly all: Unit[] = [];
  /** By instruction id. */
  readonly regionOf: Region[] = [];
  private readonly ranges: LiveRanges;
  private readonly live: SparseSet;

  constructor(ranges: LiveRanges) {
    const { blocks, values } = ranges.liveness.input;
    this.ranges = ranges;
    this.live = new SparseSet(values.length);
    for (const block of blocks) this.cut(block);
    for (const block of blocks) this.walk(block);
    for (const block of blocks) this.connect(block);
  }

  private cut(block: BasicBlock): void {
    const { regionOf } = this;
    for (let i = 0; i < block.instructions.length; i++) {
      const latest = regionOf[regionOf.length - 1];
      const region = i % REGION_LENGTH === 0 ? new Region(weightOf(block)) : latest;
      if (i > 0 && region !== latest) link(latest, region);
      regionOf.push(region);
    }
  }

  private walk(block: BasicBlock): void {
    const { live, ranges } = this;
    live.clear();
    for (const value of ranges.liveness.liveOut(block)) this.enliven(ranges.rangeOf[value]);
    for (let i = block.instructions.length - 1; i >= 0; i--) {
      const instruction = block.instructions[i];
      const region = this.regionOf[instruction.id];
      if (region !== this.regionOf[instruction.id + 1]) {
        ranges.budget.charge(live.size);
        for (const range of live.members) this.unit(region, range).to = Infinity;
      }
      this.visit(instruction, region);
      if (i % REGION_LENGTH === 0) for (const range of live.members) this.unit(region, range).from = -Infinity;
    }
  }

  private visit(instruction: Instruction, region: Region): void {
    const { id, uses, defs, clobbers } = instruction;
    const { live, ranges } = this;
    const { rangeOf, rematerialized, operandCost } = ranges;
    ranges.budget.charge(1 + uses.length);
    let constrained = clobbers.length > 0;
    for (let i = 0; i < defs.length + uses.length; i++) {
      const isDefinition = i < defs.length;
      const operand = isDefinition ? defs[i] : uses[i - defs.length];
      if (operand.register !== NOWHERE) constrained = true;
      if (rematerialized[operand.value]) continue;
      const unit = this.unit(region, rangeOf[operand.value]);
      unit.from = Math.min(unit.from, isDefinition && !operand.throughout && operand.tiedTo < 0 ? 2 * id + 1 : 2 * id);
      unit.to = Math.max(unit.to, isDefinition || operand.throughout ? 2 * id + 1 : 2 * id);
      unit.savings += operandCost[operand.id];
      unit.defines ||= isDefinition;
      if (operand.register !== NOWHERE) unit.wish = operand.register;
    }
    for (const def of defs) live.delete(rangeOf[def.value]);
    for (const use of uses) if (use.throughout) this.enliven(rangeOf[use.value]);
    if (constrained) this.forbid(instruction, region);
    for (const use of uses) this.enliven(rangeOf[use.value]);
  }

  private forbid(instruction: Instruction, region: Region): void {
    const fixed = [...instruction.uses, ...instruction.defs].filter(({ register }) => register !== NOWHERE);
    this.ranges.budget.charge(this.live.size * (1 + fixed.length));
    for (const range of this.live.members) {
      const unit = this.unit(region, range);
      unit.forbidden |= clobberedBy(instruction, unit.registerClass);
      for (const { value, register } of fixed) {
        const isOwn = this.ranges.rangeOf[value] === range;
        if (!isOwn && classOfRegister(register) === unit.registerClass) unit.forbidden |= registerBit(register);
      }
    }
  }

  private connect(block: BasicBlock): void {
    const { ranges, regionOf } = this;
    const last = regionOf[block.instructions[block.instructions.length - 1].id];
    for (const { instructions } of block.successors) link(last, regionOf[instructions[0].id]);
    ranges.forEachPhiMove(block, (source, target) => {
      if (!ranges.isConstant(source)) this.unit(last, source).savings += last.weight * ranges.reloadCost(source);
      const phi = this.unit(last.next[0], target);
      phi.savings += last.weight * ranges.storeCost(target);
      phi.defines = true;
    });
  }

  private enliven(range: Range): void {
    if (!this.ranges.rematerialized[range]) this.live.add(range);
  }

  private unit(region: Region, range: Range): Unit {
    let unit = region.units.get(range);
    if (unit === undefined) {
      unit = new Unit(this.all.length, range, this.ranges.classOf(range), region);
      region.units.set(range, unit);
      this.all.push(unit);
    }
    return unit;
  }
}

function link(from: Region, to: Region): void {
  from.next.push(to);
  to.previous.push(from);
}
