/**
 * Gives registers to the live segments of straight-line code, in one pass. A segment changes its register only for a
 * clobber or a fixed use.
 */

import { classOfRegister, type Location, NOWHERE } from "../../../machine/location.ts";
import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { CLOBBER, instructionAt, positionOf, READ, WRITE } from "../../analysis/positions.ts";
import { allRegisters, clobberedBy, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Instruction, ValueId } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { SegmentTable } from "../../spill/segment-table.ts";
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

  constructor(
    private readonly liveness: Liveness,
    private readonly machine: Machine,
    private readonly budget: Budget,
  ) {
    this.segmentTable = new SegmentTable(liveness.input.values.length);
  }

  assign(plan: SequencePlan): void {
    const { registerClass, steps, segments, start, end, entry } = plan;
    const { active } = this;
    this.free = allRegisters(this.machine.classes[registerClass]);
    let next = 0;
    for (; next < segments.length && segments[next].from < 0; next++)
      this.enter(segments[next], entry?.get(segments[next].value) ?? NOWHERE, start);
    steps.forEach(({ position }, step) => {
      this.budget.charge(1 + active.size);
      const afterPrevious = step === 0 ? start : steps[step - 1].position + 1;
      for (const current of active.values()) if (current.segment.to < step) this.leave(current, afterPrevious);
      const instruction = this.instructionOf(position);
      const arriving: Segment[] = [];
      while (next < segments.length && segments[next].from === step) arriving.push(segments[next++]);
      if (position < positionOf(instruction.id, WRITE)) this.meetConstraints(plan, step, arriving);
      for (const segment of arriving) {
        if (active.has(segment.value)) continue;
        const inherited = this.lastRegister.get(sourceOf(instruction, segment.value)) ?? NOWHERE;
        this.enter(segment, this.choose(plan, segment, step, this.free, inherited), position);
      }
    });
    for (const current of active.values()) {
      this.leave(current, current.segment.to < steps.length ? steps[current.segment.to].position + 1 : end);
    }
  }

  /** Call this once all sequences are assigned. */
  finish(): SplitAssignment {
    const { definedAt, isPhi } = this.liveness;
    const registerAt = this.segmentTable.finish();
    return (value, id) =>
      registerAt(value, positionOf(id, definedAt[value] === id && isPhi[value] === 0 ? WRITE : READ));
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
    const fixed = instruction.uses.filter(
      (use) => use.constraint === "fixed" && classOfRegister(use.register) === registerClass,
    );
    if (clobbered === 0 && fixed.length === 0) return;
    const reading = position === positionOf(instruction.id, READ);
    const reserved = reading ? fixed.reduce((mask, use) => mask | registerBit(use.register), 0) : 0;
    const outlasts = ({ to }: Segment): boolean => clobbered !== 0 && (to > step || !reading);
    const allowedFor = (segment: Segment): number => {
      const own = fixed.reduce(
        (mask, use) => (use.value === segment.value ? mask | registerBit(use.register) : mask),
        0,
      );
      if (outlasts(segment)) return ~clobbered & (own | ~reserved);
      return reading && own !== 0 ? own : ~reserved;
    };
    const present = [...this.active.values()];
    const segments = [...present.map(({ segment }) => segment), ...arriving];
    const former = new Map(present.map(({ segment, register }) => [segment, registerBit(register)]));
    for (const current of present) this.leave(current, position);
    for (const group of [segments.filter(outlasts), segments.filter((segment) => !outlasts(segment))]) {
      for (const segment of group)
        this.enter(
          segment,
          firstRegister(registerClass, (former.get(segment) ?? 0) & allowedFor(segment) & this.free),
          position,
        );
      for (const segment of group) {
        if (this.active.has(segment.value)) continue;
        this.enter(
          segment,
          this.choose(plan, segment, step, narrow(this.free, allowedFor(segment)), NOWHERE),
          position,
        );
      }
    }
  }

  private instructionOf(position: number): Instruction {
    return this.liveness.input.instructions[instructionAt(position)];
  }

  /** Prefers a register that nothing takes during the whole segment, and among those one that saves a move. */
  private choose(
    { registerClass, steps, exit }: SequencePlan,
    { value, to }: Segment,
    from: number,
    free: number,
    inherited: Location,
  ): Location {
    let clobbered = 0;
    let taken = 0;
    let wanted = 0;
    const last = Math.min(to, steps.length - 1);
    this.budget.charge(1 + last - from);
    for (let step = from; step <= last; step++) {
      const { position } = steps[step];
      const instruction = this.instructionOf(position);
      if (position === positionOf(instruction.id, CLOBBER)) {
        clobbered |= clobberedBy(instruction, registerClass);
        continue;
      }
      for (const operand of position === positionOf(instruction.id, READ) ? instruction.uses : instruction.defs) {
        if (operand.constraint !== "fixed" || this.liveness.input.values[operand.value].registerClass !== registerClass)
          continue;
        if (operand.value === value) wanted |= registerBit(operand.register);
        else taken |= registerBit(operand.register);
      }
    }
    const atExit = exit?.get(value) ?? NOWHERE;
    let mask = narrow(narrow(free, ~clobbered), ~taken);
    if (inherited !== NOWHERE) mask = narrow(mask, registerBit(inherited));
    mask = narrow(mask, wanted);
    if (atExit !== NOWHERE) mask = narrow(mask, registerBit(atExit));
    return firstRegister(registerClass, narrow(mask, this.machine.classes[registerClass].callerSaved));
  }
}

/** The use whose register saves a move if the definition takes it over; else -1. */
function sourceOf({ uses, defs, copy }: Instruction, value: ValueId): ValueId {
  const def = defs.find((operand) => operand.value === value);
  if (def === undefined || (!copy && def.tiedTo < 0)) return -1;
  return uses[Math.max(0, def.tiedTo)].value;
}
