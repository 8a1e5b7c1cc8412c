/**
 * Gives registers to the live segments of straight-line code, in one pass. A segment changes its register only for a
 * clobber or a fixed use.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { groupBy } from "../../../support/collections.ts";
import { fixedRegisters } from "../../analysis/fixed-operands.ts";
import { CLOBBER, instructionAt, positionOf, READ, WRITE } from "../../analysis/positions.ts";
import {
  allRegisters,
  bitInClass,
  clobberedBy,
  firstRegister,
  narrow,
  registerBit,
} from "../../analysis/register-mask.ts";
import type { Instruction, ValueId } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { SegmentTable } from "../../spill/segment-table.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { isResultOf, sourceOf } from "../input-queries.ts";
import type { Segment, Step } from "./sequence.ts";

export interface SequencePlan {
  readonly registerClass: number;
  readonly steps: readonly Step[];
  /** By ascending `from`. */
  readonly segments: readonly Segment[];
  /** The positions of the entry and of the exit. */
  readonly start: number;
  readonly end: number;
  /** The registers of the segments that come from the entry. */
  readonly entry?: ReadonlyMap<ValueId, Location>;
  /** Where values are wanted at the exit. */
  readonly exit?: ReadonlyMap<ValueId, Location>;
  /** Where the code around the sequence has each value. Branches out of the sequence move values there. */
  readonly outside?: SplitAssignment;
}

interface ActiveSegment {
  readonly segment: Segment;
  readonly register: Location;
  readonly since: number;
}

export class SegmentAssigner {
  private readonly segmentTable: SegmentTable;
  private readonly active = new Map<ValueId, ActiveSegment>();
  private readonly lastRegister = new Map<ValueId, Location>();
  private free = 0;

  constructor(private readonly context: AllocationContext) {
    this.segmentTable = new SegmentTable(context.input.values.length);
  }

  assign(plan: SequencePlan): void {
    const { registerClass, steps, segments, start, end, entry } = plan;
    const { active } = this;
    this.free = allRegisters(this.context.machine.classes[registerClass]);
    const startingAt = groupBy(segments, ({ from }) => from);
    for (const segment of startingAt.get(-1) ?? []) this.enter(segment, entry?.get(segment.value) ?? NOWHERE, start);
    steps.forEach(({ position }, step) => {
      this.context.budget.charge(1 + active.size);
      const afterPrevious = step === 0 ? start : steps[step - 1].position + 1;
      for (const current of active.values()) if (current.segment.to < step) this.leave(current, afterPrevious);
      const instruction = this.instructionOf(position);
      const arriving = startingAt.get(step) ?? [];
      if (position < positionOf(instruction.id, WRITE)) this.meetConstraints(plan, step, arriving);
      for (const segment of arriving) {
        if (active.has(segment.value)) continue;
        const def = instruction.defs.find(({ value }) => value === segment.value);
        const source = def && sourceOf(instruction, def);
        const inherited = source && this.lastRegister.get(source.value);
        this.enter(segment, this.choose(plan, segment, step, this.free, inherited), position);
      }
    });
    for (const current of active.values()) {
      this.leave(current, current.segment.to < steps.length ? steps[current.segment.to].position + 1 : end);
    }
  }

  /** Call this once all sequences are assigned. */
  finish(): SplitAssignment {
    const { liveness } = this.context;
    const registerAt = this.segmentTable.finish();
    return (value, id) => registerAt(value, positionOf(id, isResultOf(liveness, value, id) ? WRITE : READ));
  }

  private enter(segment: Segment, register: Location, since: number): void {
    if (register === NOWHERE) return;
    this.active.set(segment.value, { segment, register, since });
    this.lastRegister.set(segment.value, register);
    this.free &= ~registerBit(register);
  }

  private leave({ segment, register, since }: ActiveSegment, until: number): void {
    if (since < until) this.segmentTable.add(segment.value, since, until, register);
    this.active.delete(segment.value);
    this.free |= registerBit(register);
  }

  /**
   * Before an instruction, values that are live across it move to registers that it does not clobber, and fixed uses
   * move to their registers.
   */
  private meetConstraints(plan: SequencePlan, step: number, arriving: readonly Segment[]): void {
    const { registerClass, steps } = plan;
    const { position } = steps[step];
    const instruction = this.instructionOf(position);
    const clobbered = clobberedBy(instruction, registerClass);
    const fixed = fixedRegisters(instruction.uses, registerClass);
    if (clobbered === 0 && fixed === 0) return;
    const reading = position === positionOf(instruction.id, READ);
    const reserved = reading ? fixed : 0;
    const outlasts = ({ to }: Segment): boolean => clobbered !== 0 && (to > step || !reading);
    const allowedFor = (segment: Segment): number => {
      const own = fixed & ~fixedRegisters(instruction.uses, registerClass, segment.value);
      if (outlasts(segment)) return ~clobbered & (own | ~reserved);
      return reading && own !== 0 ? own : ~reserved;
    };
    const present = [...this.active.values()];
    const segments = [...present.map(({ segment }) => segment), ...arriving];
    const former = new Map(present.map(({ segment, register }) => [segment, registerBit(register)]));
    for (const current of present) this.leave(current, position);
    for (const group of [segments.filter(outlasts), segments.filter((segment) => !outlasts(segment))]) {
      for (const segment of group) {
        const kept = (former.get(segment) ?? 0) & allowedFor(segment) & this.free;
        this.enter(segment, firstRegister(registerClass, kept), position);
      }
      for (const segment of group) {
        if (this.active.has(segment.value)) continue;
        this.enter(segment, this.choose(plan, segment, step, narrow(this.free, allowedFor(segment))), position);
      }
    }
  }

  private instructionOf(position: number): Instruction {
    return this.context.input.instructions[instructionAt(position)];
  }

  /** Prefers a register that nothing takes during the whole segment, and among those one that saves a move. */
  private choose(
    plan: SequencePlan,
    { value, to }: Segment,
    from: number,
    free: number,
    inherited = NOWHERE,
  ): Location {
    const { registerClass, steps, exit, outside } = plan;
    let clobbered = 0;
    let taken = 0;
    let wanted = 0;
    const last = Math.min(to, steps.length - 1);
    this.context.budget.charge(1 + last - from);
    for (let step = from; step <= last; step++) {
      const { position } = steps[step];
      const instruction = this.instructionOf(position);
      if (position === positionOf(instruction.id, CLOBBER)) {
        clobbered |= clobberedBy(instruction, registerClass);
        continue;
      }
      for (const operand of position === positionOf(instruction.id, READ) ? instruction.uses : instruction.defs) {
        if (operand.value === value) wanted |= bitInClass(operand.register, registerClass);
        else taken |= bitInClass(operand.register, registerClass);
      }
    }
    const elsewhere = [exit?.get(value), outside?.(value, instructionAt(steps[from].position))];
    const preferences = [~clobbered, ~taken, bitInClass(inherited, registerClass), wanted];
    preferences.push(...elsewhere.map((register) => bitInClass(register ?? NOWHERE, registerClass)));
    preferences.push(this.context.callerSavedOf(value));
    return firstRegister(registerClass, preferences.reduce(narrow, free));
  }
}
