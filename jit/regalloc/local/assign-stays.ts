/** Gives registers to the stays of one sequence, in one pass. A stay moves only if a clobber is in its way. */

import type { Budget } from "../../ir/budget.ts";
import type { Instruction, ValueId } from "../contract.ts";
import { type Location, NOWHERE } from "../location.ts";
import type { Machine } from "../machine.ts";
import type { SplitAssignment } from "../shared/complete-assignment.ts";
import type { Liveness } from "../shared/liveness.ts";
import { CLOBBER, instructionAt, positionOf, READ, WRITE } from "../shared/positions.ts";
import { allRegisters, clobberedBy, firstRegister, narrow, registerBit } from "../shared/register-mask.ts";
import { Residences } from "../shared/residences.ts";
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

  constructor(
    private readonly liveness: Liveness,
    private readonly machine: Machine,
    private readonly budget: Budget,
  ) {
    this.residences = new Residences(liveness.input.values.length);
  }

  assign(stretch: Stretch): void {
    const { registerClass, steps, stays, start, end, entry } = stretch;
    const all = allRegisters(this.machine.classes[registerClass]);
    const residents = new Map<ValueId, Resident>();
    const lastRegister = new Map(entry);
    let free = all;
    const enter = (stay: Stay, register: Location, since: number): void => {
      if (register === NOWHERE) return;
      residents.set(stay.value, { stay, register, since });
      lastRegister.set(stay.value, register);
      free &= ~registerBit(register);
    };
    const leave = ({ stay, register, since }: Resident, until: number): void => {
      if (since < until) this.residences.add(stay.value, since, until, register);
      residents.delete(stay.value);
      free |= registerBit(register);
    };

    let next = 0;
    for (; next < stays.length && stays[next].from < 0; next++)
      enter(stays[next], entry?.get(stays[next].value) ?? NOWHERE, start);
    steps.forEach(({ position }, step) => {
      this.budget.charge(1 + residents.size);
      const afterPrevious = step === 0 ? start : steps[step - 1].position + 1;
      for (const resident of residents.values()) if (resident.stay.to < step) leave(resident, afterPrevious);
      const instruction = this.instructionOf(position);
      const clobbered = position === positionOf(instruction.id, CLOBBER) ? clobberedBy(instruction, registerClass) : 0;
      for (const resident of clobbered === 0 ? [] : [...residents.values()]) {
        if ((clobbered & registerBit(resident.register)) === 0) continue;
        leave(resident, position);
        enter(resident.stay, this.choose(stretch, resident.stay, step, free & ~clobbered, NOWHERE), position);
      }
      for (; next < stays.length && stays[next].from === step; next++) {
        const inherited = lastRegister.get(sourceOf(instruction, stays[next].value)) ?? NOWHERE;
        enter(stays[next], this.choose(stretch, stays[next], step, free & ~clobbered, inherited), position);
      }
    });
    for (const resident of residents.values()) {
      leave(resident, resident.stay.to < steps.length ? (steps[resident.stay.to]?.position ?? start - 1) + 1 : end);
    }
  }

  /** Once all stretches are assigned. */
  finish(): SplitAssignment {
    const { definedAt, isPhi } = this.liveness;
    const registerAt = this.residences.finish();
    return (value, id) =>
      registerAt(value, positionOf(id, definedAt[value] === id && isPhi[value] === 0 ? WRITE : READ));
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
