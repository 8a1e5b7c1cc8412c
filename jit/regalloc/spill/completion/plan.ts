import {
  classOfRegister,
  FIRST_SLOT,
  isRegister,
  type Location,
  NOWHERE,
  registerIndex,
} from "../../../machine/location.ts";
import { locationName, type Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { firstInstructionId, type Liveness } from "../../analysis/liveness.ts";
import { AllocationError } from "../../checker/checker.ts";
import { describeInstruction } from "../../checker/errors.ts";
import { valueName } from "../../checker/value-names.ts";
import type { AllocationInput, ValueId } from "../../contract.ts";
import { EMPTY } from "./register-file.ts";

/** In an assignment: the value has no register. */
export const SPILLED: Location = NOWHERE;

/**
 * The register that a value has on the way into an instruction, or that the instruction defines it in; else `SPILLED`.
 * It is asked only where the value is live or defined. The answer at a block's first instruction is also where the
 * block expects the value, or the phi.
 */
export type SplitAssignment = (value: ValueId, instruction: number) => Location;

export function sharedRegisterError(
  { input, machine }: { readonly input: AllocationInput; readonly machine: Machine },
  location: Location,
  other: ValueId,
  value: ValueId,
  instruction: number,
): AllocationError {
  const name = locationName(machine, location);
  const where = describeInstruction(input.instructions[instruction]);
  const message = `${where}: ${valueName(input, other)} and ${valueName(input, value)} are both live, and both are assigned ${name}`;
  return new AllocationError(input.name, [{ kind: "overlap", message, instruction, location, value, other }]);
}

/** Completion would repair a wrong assignment at a cost, and so hide the allocator's mistake. This refuses it. */
export function verifyAssignment(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  registers: ArrayLike<Location>,
): void {
  const { input } = liveness;
  const { blocks, values } = input;
  const holder = intArray(FIRST_SLOT);
  const occupy = (value: ValueId, at: number): void => {
    const register = registers[value];
    if (register === SPILLED) return;
    const { registerClass } = values[value];
    const count = machine.classes[registerClass].registers.length;
    if (!isRegister(register) || classOfRegister(register) !== registerClass || registerIndex(register) >= count) {
      const message = `${valueName(input, value)} is assigned ${register}, which is neither a register of its class nor SPILLED`;
      throw new AllocationError(input.name, [{ kind: "malformed", message }]);
    }
    if (holder[register] !== EMPTY)
      throw sharedRegisterError({ input, machine }, register, holder[register], value, at);
    holder[register] = value;
  };
  for (const block of blocks) {
    const liveIn = liveness.liveIn(block);
    budget.charge(liveIn.length + block.instructions.length);
    holder.fill(EMPTY);
    for (const value of liveIn) occupy(value, firstInstructionId(block));
    for (const { value } of block.phis) if (liveness.isUsed(value)) occupy(value, firstInstructionId(block));
    for (const { id, uses, defs } of block.instructions) {
      for (const use of uses)
        if (liveness.dies[use.id] && registers[use.value] !== SPILLED) holder[registers[use.value]] = EMPTY;
      for (const def of defs) if (!liveness.dies[def.id]) occupy(def.value, id);
    }
  }
}
