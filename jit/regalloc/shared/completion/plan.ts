import type { ValueId } from "../../contract.ts";
import { type Location, NOWHERE } from "../../location.ts";
import { locationName, type Machine } from "../../machine.ts";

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
