/** Allocation within one block: when no register is free, the value with the greatest distance is evicted. */

import { classOfRegister, type Location, NOWHERE } from "../../../machine/location.ts";
import { minBy } from "../../../support/collections.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import { weightOf } from "../../analysis/frequency.ts";
import { firstInstructionId, lastInstructionId } from "../../analysis/liveness.ts";
import { GAP, positionOf, READ, WRITE } from "../../analysis/positions.ts";
import { allRegisters, bitInClass, clobberedBy, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { isTiedInput } from "../input-queries.ts";
import type { Preferences } from "../scan-family/preferences.ts";
import { type BlockPlan, type FixedLink, type Link, Segment } from "./plan.ts";

export interface WalkContext extends AllocationContext {
  readonly preferences: Preferences;
  /** The distance from the instruction to the value's next use, scaled by the value's multiplier. */
  distance(block: BasicBlock, instruction: number, value: ValueId): number;
  /** The best register for the value among those of the mask `free`. */
  choose(value: ValueId, free: number): Location;
}

export class BlockWalk implements BlockPlan {
  readonly segments: Segment[] = [];
  readonly links: Link[] = [];
  readonly fixedLinks: FixedLink[] = [];
  /** During the walk, this holds the values that are in registers at the current instruction. */
  readonly exit = new Map<ValueId, Segment>();
  private readonly free: number[];
  /** The operands that must keep their registers at the present step of the instruction. */
  private pinned: ValueId[] = [];
  private id: number;

  constructor(
    private readonly block: BasicBlock,
    entry: ReadonlyMap<Location, ValueId>,
    private readonly context: WalkContext,
  ) {
    this.free = context.machine.classes.map(allRegisters);
    this.id = firstInstructionId(block);
    context.budget.charge(entry.size);
    for (const [register, value] of entry) this.open(value, register, GAP);
    for (const instruction of block.instructions) this.visit(instruction);
    for (const segment of this.exit.values()) {
      segment.last = this.id;
      segment.to = positionOf(this.id + 1);
    }
  }

  private visit(instruction: Instruction): void {
    const { id, uses, defs, clobbers } = instruction;
    const { liveness, budget, isConstant } = this.context;
    const { dies } = liveness;
    this.id = id;
    budget.charge(1 + uses.length + defs.length);
    // A constant is rematerialized where it is first needed.
    if (defs.length === 1 && isConstant(defs[0].value)) return;
    // A fixed or tied use is a move into another register, which may as well be a load.
    const isMoved = ({ constraint, value }: Operand): boolean =>
      constraint === "fixed" || isTiedInput(instruction, value);
    const needed = uses.filter((use) => use.constraint === "register" && (use.throughout || !isMoved(use)));
    this.pinned = needed.map(({ value }) => value);
    this.load(instruction, needed);
    const sources = uses.map((use) => this.read(use));
    // From here on distances count from the next instruction, where a memory operand might look finished.
    for (const use of uses) if (use.constraint === "any" && !use.frameState) this.pinned.push(use.value);
    for (const use of uses)
      if (dies[use.id] && isMoved(use) && !this.pinned.includes(use.value)) this.close(use.value, READ);

    const takesRegisters = clobbers.length > 0 || uses.some(isFixed) || defs.some(isFixed);
    if (takesRegisters && id < lastInstructionId(this.block)) this.clearTakenRegisters(instruction);
    const sourceSegment = ({ tiedTo }: Operand): Segment | undefined =>
      instruction.copy || tiedTo >= 0 ? sources[Math.max(tiedTo, 0)] : undefined;
    const isEarly = ({ throughout, tiedTo }: Operand): boolean => throughout || tiedTo >= 0;
    for (const def of defs) if (isEarly(def)) this.define(instruction, def, READ, sourceSegment(def));

    const late = uses.filter(({ throughout }) => throughout);
    this.pinned = [...late.filter(({ frameState }) => !frameState), ...defs].map(({ value }) => value);
    for (const use of uses)
      if (dies[use.id] && !late.some(({ value }) => value === use.value)) this.close(use.value, WRITE);
    for (const def of defs) if (!isEarly(def)) this.define(instruction, def, WRITE, sourceSegment(def));
    for (const { id: operand, value } of [...late, ...defs]) if (dies[operand]) this.close(value, WRITE + 1);
  }

  private load(instruction: Instruction, needed: readonly Operand[]): void {
    for (const { value } of needed) {
      if (!this.exit.has(value)) this.assignRegister(value, ~this.forbiddenFor(value, instruction), -1, GAP);
    }
    // A memory operand is loaded only for the sake of later uses, and only into a free register.
    for (const { id, value, constraint, frameState } of instruction.uses) {
      if (constraint !== "any" || frameState || this.context.liveness.dies[id] || this.exit.has(value)) continue;
      const free = this.free[this.context.classOf(value)] & ~this.forbiddenFor(value, instruction);
      if (free !== 0) this.open(value, this.context.choose(value, free), GAP);
    }
  }

  private read({ value, register, frameState }: Operand): Segment | undefined {
    const segment = this.exit.get(value);
    if (segment === undefined || frameState) return undefined;
    segment.firstRead = Math.min(segment.firstRead, this.id);
    if (register !== NOWHERE) this.fixedLinks.push({ segment, register, frequency: weightOf(this.block) });
    return segment;
  }

  /** The values in clobbered and fixed registers compete, nearest first, for the others. */
  private clearTakenRegisters(instruction: Instruction): void {
    const displaced: { readonly source: Segment; readonly forbidden: number; readonly distance: number }[] = [];
    this.context.budget.charge(this.exit.size * (1 + instruction.uses.length));
    for (const segment of [...this.exit.values()]) {
      const forbidden = this.forbiddenFor(segment.value, instruction);
      if ((forbidden & registerBit(segment.register)) === 0) segment.forbidden |= forbidden;
      else {
        this.close(segment.value, READ);
        displaced.push({ source: segment, forbidden, distance: this.distanceAfter(segment.value) });
      }
    }
    for (const { source, forbidden, distance } of displaced.sort((a, b) => Math.sign(a.distance - b.distance) || 0)) {
      if (!this.context.liveness.isLiveAfter(source.value, this.id)) continue;
      const target = this.assignRegister(source.value, -1, ~forbidden, READ, distance);
      if (target === undefined) continue;
      target.first = this.id + 1;
      target.forbidden = forbidden;
      this.links.push({ source, target, frequency: weightOf(this.block) });
    }
  }

  /** The mask of the registers that the instruction takes from a value that comes into it. */
  private forbiddenFor(value: ValueId, instruction: Instruction): number {
    const { uses, defs } = instruction;
    const { liveness, classOf } = this.context;
    const index = classOf(value);
    const isKept = (use: Operand): boolean => use.throughout || !liveness.dies[use.id];
    const own = uses.filter((use) => use.value === value);
    const lasts = own.length === 0 || own.some(isKept);
    const written = fixedRegisters(lasts ? defs : defs.filter(({ throughout }) => throughout), index);
    return fixedRegisters(uses, index, value) | written | (lasts ? clobberedBy(instruction, index) : 0);
  }

  private define(instruction: Instruction, def: Operand, step: number, source: Segment | undefined): void {
    const { value, register, constraint } = def;
    const index = this.context.classOf(value);
    let forbidden = fixedRegisters(instruction.defs, index, value);
    if (step === READ && register === NOWHERE) forbidden |= fixedRegisters(instruction.uses, index);
    const wanted = register !== NOWHERE ? register : (source?.register ?? NOWHERE);
    const distance = constraint === "any" ? this.distanceAfter(value) : -1;
    this.pinned.push(value);
    const target = this.assignRegister(value, bitInClass(wanted, index), ~forbidden, step, distance);
    if (target === undefined) return;
    target.forbidden = forbidden;
    const frequency = weightOf(this.block);
    if (register !== NOWHERE) this.fixedLinks.push({ segment: target, register, frequency });
    if (source !== undefined) this.links.push({ source, target, frequency });
  }

  /** Gives the value a free register, or that of the most distant value if it is further away than `distance`. */
  private assignRegister(
    value: ValueId,
    preferred: number,
    allowed: number,
    step: number,
    distance = -1,
  ): Segment | undefined {
    const index = this.context.classOf(value);
    if ((this.free[index] & allowed) === 0) {
      const { context, block, pinned } = this;
      context.budget.charge(this.exit.size);
      const from = step === GAP ? this.id : this.id + 1;
      const candidates = [...this.exit.values()].filter(
        (it) => bitInClass(it.register, index) & allowed && !pinned.includes(it.value),
      );
      const victim = minBy(candidates, (it) => -context.distance(block, from, it.value), -distance);
      if (victim === undefined) return undefined;
      this.close(victim.value, step);
    }
    return this.open(value, this.context.choose(value, narrow(this.free[index] & allowed, preferred)), step);
  }

  private open(value: ValueId, register: Location, step: number): Segment {
    const segment = new Segment(value, register, this.id, positionOf(this.id, step));
    this.segments.push(segment);
    this.exit.set(value, segment);
    this.free[classOfRegister(register)] &= ~registerBit(register);
    this.context.preferences.note(value, register);
    return segment;
  }

  private close(value: ValueId, step: number): void {
    const segment = this.exit.get(value);
    if (segment === undefined) return;
    segment.last = step === GAP ? this.id - 1 : this.id;
    segment.to = positionOf(this.id, step);
    this.exit.delete(value);
    this.free[classOfRegister(segment.register)] |= registerBit(segment.register);
  }

  private distanceAfter(value: ValueId): number {
    return this.context.distance(this.block, this.id + 1, value);
  }
}

function isFixed({ register }: Operand): boolean {
  return register !== NOWHERE;
}
