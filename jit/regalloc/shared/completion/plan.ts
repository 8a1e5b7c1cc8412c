import type { Budget } from "../../../ir/budget.ts";
import type { ValueId } from "../../contract.ts";
import { classOfRegister, FIRST_SLOT, isRegister, type Location, NOWHERE, registerIndex } from "../../location.ts";
import { locationName, type Machine } from "../../machine.ts";
import { intArray } from "../int-array.ts";
import { firstInstructionId, type Liveness } from "../liveness.ts";
import { EMPTY } from "./register-file.ts";

/** In an assignment: the value has no register. */
export const SPILLED: Location = NOWHERE;

/**
 * The register that a value has on the way into an instruction, or that the instruction defines it in; else `SPILLED`.
 * It is asked only where the value is live or defined. The answer at a block's first instruction is also where the
 * block expects the value, or the phi.
 */
export type SplitAssignment = (value: ValueId, instruction: number) => Location;

export function sharedRegisterError(machine: Machine, register: Location, a: ValueId, b: ValueId, at: number): Error {
  const name = locationName(machine, register);
  return new Error(`v${a} and v${b} are both live at instruction ${at}, and both are assigned ${name}`);
}

/** Completion would repair a wrong assignment at a cost, and so hide the allocator's mistake. This refuses it. */
export function verifyAssignment(
  liveness: Liveness,
  machine: Machine,
  budget: Budget,
  registers: ArrayLike<Location>,
): void {
  const { blocks, values } = liveness.input;
  const holder = intArray(FIRST_SLOT);
  const occupy = (value: ValueId, at: number): void => {
    const register = registers[value];
    if (register === SPILLED) return;
    const { registerClass } = values[value];
    const count = machine.classes[registerClass].registers.length;
    if (!isRegister(register) || classOfRegister(register) !== registerClass || registerIndex(register) >= count) {
      throw new Error(`v${value} is assigned ${register}, which is neither a register of its class nor SPILLED`);
    }
    if (holder[register] !== EMPTY) throw sharedRegisterError(machine, register, holder[register], value, at);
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
