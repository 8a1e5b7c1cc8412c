/** Gives registers to the stays of one sequence, in one pass. A stay moves only for a clobber or a fixed use. */

import { classOfRegister, type Location, NOWHERE } from "../../../machine/location.ts";
import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { CLOBBER, instructionAt, positionOf, READ, WRITE } from "../../analysis/positions.ts";
import { allRegisters, clobberedBy, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { Instruction, ValueId } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { Residences } from "../../spill/residences.ts";
import type { Stay, Step } from "./sequence.ts";

export interface Stretch {
  readonly registerClass: number;
  readonly steps: readonly Step[];
  /** By ascending `from`. */
  readonly stays: readonly Stay[];
  /** The positions of the entry and of the exit. */
  readonly start: number;
  readonly end: number;
  /** The registers of the stays that come from the entry. */
  readonly entry?: ReadonlyMap<ValueId, Location>;
  /** Where values are wanted at the exit. */
  readonly exit?: ReadonlyMap<ValueId, Location>;
}

interface Resident {
  readonly stay: Stay;
  readonly register: Location;
  readonly since: number;
}

export class StayAssigner {
  private readonly residences: Residences;
  private readonly residents = new Map<ValueId, Resident>();
  private readonly lastRegister = new Map<ValueId, Location>();
  private free = 0;

  constructor(
    private readonly liveness: Liveness,
    private readonly machine: Machine,
    private readonly budget: Budget,
  ) {
    this.residences = new Residences(liveness.input.values.length);
  }

  assign(stretch: Stretch): void {
    const { registerClass, steps, stays, start, end, entry } = stretch;
    const { residents } = this;
    this.free = allRegisters(this.machine.classes[registerClass]);
    let next = 0;
    for (; next < stays.length && stays[next].from < 0; next++)
      this.enter(stays[next], entry?.get(stays[next].value) ?? NOWHERE, start);
    steps.forEach(({ position }, step) => {
      this.budget.charge(1 + residents.size);
      const afterPrevious = step === 0 ? start : steps[step - 1].position + 1;
      for (const resident of residents.values()) if (resident.stay.to < step) this.leave(resident, afterPrevious);
      const instruction = this.instructionOf(position);
      const arriving: Stay[] = [];
      while (next < stays.length && stays[next].from === step) arriving.push(stays[next++]);
      if (position < positionOf(instruction.id, WRITE)) this.meetConstraints(stretch, step, arriving);
      for (const stay of arriving) {
        if (residents.has(stay.value)) continue;
        const inherited = this.lastRegister.get(sourceOf(instruction, stay.value)) ?? NOWHERE;
        this.enter(stay, this.choose(stretch, stay, step, this.free, inherited), position);
      }
    });
    for (const resident of residents.values()) {
      this.leave(resident, resident.stay.to < steps.length ? steps[resident.stay.to].position + 1 : end);
    }
  }

  /** Once all stretches are assigned. */
  finish(): SplitAssignment {
    const { definedAt, isPhi } = this.liveness;
    const registerAt = this.residences.finish();
    return (value, id) =>
      registerAt(value, positionOf(id, definedAt[value] === id && isPhi[value] === 0 ? WRITE : READ));
  }

  private enter(stay: Stay, register: Location, since: number): void {
    if (register === NOWHERE) return;
    this.residents.set(stay.value, { stay, register, since });
    this.lastRegister.set(stay.value, register);
    this.free &= ~registerBit(register);
  }

  private leave({ stay, register, since }: Resident, until: number): void {
    if (since < until) this.residences.add(stay.value, since, until, register);
    this.residents.delete(stay.value);
    this.free |= registerBit(register);
  }

  /** Before an instruction, values that outlast its clobbers take spared registers, and fixed uses take theirs. */
  private meetConstraints(stretch: Stretch, step: number, arriving: readonly Stay[]): void {
    const { registerClass, steps } = stretch;
    const { position } = steps[step];
    const instruction = this.instructionOf(position);
    const clobbered = clobberedBy(instruction, registerClass);
    const fixed = instruction.uses.filter(
      (use) => use.constraint === "fixed" && classOfRegister(use.register) === registerClass,
    );
    if (clobbered === 0 && fixed.length === 0) return;
    const reading = position === positionOf(instruction.id, READ);
    const reserved = reading ? fixed.reduce((mask, use) => mask | registerBit(use.register), 0) : 0;
    const outlasts = ({ to }: Stay): boolean => clobbered !== 0 && (to > step || !reading);
    const allowedFor = (stay: Stay): number => {
      const own = fixed.reduce((mask, use) => (use.value === stay.value ? mask | registerBit(use.register) : mask), 0);
      if (outlasts(stay)) return ~clobbered & (own | ~reserved);
      return reading && own !== 0 ? own : ~reserved;
    };
    const present = [...this.residents.values()];
    const stays = [...present.map(({ stay }) => stay), ...arriving];
    const former = new Map(present.map(({ stay, register }) => [stay, registerBit(register)]));
    for (const resident of present) this.leave(resident, position);
    for (const group of [stays.filter(outlasts), stays.filter((stay) => !outlasts(stay))]) {
      for (const stay of group)
        this.enter(
          stay,
          firstRegister(registerClass, (former.get(stay) ?? 0) & allowedFor(stay) & this.free),
          position,
        );
      for (const stay of group) {
        if (this.residents.has(stay.value)) continue;
        this.enter(stay, this.choose(stretch, stay, step, narrow(this.free, allowedFor(stay)), NOWHERE), position);
      }
    }
  }

  private instructionOf(position: number): Instruction {
    return this.liveness.input.instructions[instructionAt(position)];
  }

  /** First a register that lasts for the whole stay, then one that saves a move. */
  private choose(
    { registerClass, steps, exit }: Stretch,
    { value, to }: Stay,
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
