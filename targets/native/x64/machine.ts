/** The machine that allocators see on the native target: `x86-64`, less the registers that generated code reserves. */

import { buildMachine } from "../../../jit/machine/build.ts";
import { builtInMachines } from "../../../jit/machine/built-in.ts";
import type { MachineDescription } from "../../../jit/machine/description.ts";
import { JsonField } from "../../../jit/machine/json-field.ts";
import { FIRST_SLOT, registerLocation } from "../../../jit/machine/location.ts";
import type { Machine } from "../../../jit/machine/machine.ts";
import { machineNamed } from "../../../jit/machine/machines.ts";
import { OptionError } from "../../../jit/support/option-error.ts";
import { NO_REGISTER, R11, R15, RBP, RBX, REGISTER_COUNT, type Register, registerName, XMM0 } from "./operands.ts";

/** Holds the address of linear memory. */
export const MEMORY_BASE: Register = R15;
/** These two hold a value within one instruction's code, such as that of a move between slots. */
export const SCRATCH: Register = R11;
export const FLOAT_SCRATCH: Register = XMM0 + 15;

/** What a C function must keep, by the System V convention. */
export const C_CALLEE_SAVED: readonly Register[] = [RBX, RBP, 12, 13, 14, R15];

const NATIVE_MACHINE_NAME = "x86-64 native";

const RESERVED = [MEMORY_BASE, SCRATCH, FLOAT_SCRATCH].map((register) => registerName(register));

let built: Machine | undefined;

export function nativeMachine(): Machine {
  if (built === undefined) {
    const whole = builtInMachines.get("x86-64")?.() as MachineDescription;
    const allocatable = (names: readonly string[] = []): string[] => names.filter((name) => !RESERVED.includes(name));
    const classes = whole.classes.map((registerClass) => ({
      ...registerClass,
      registers: allocatable(registerClass.registers),
      calleeSaved: allocatable(registerClass.calleeSaved),
    }));
    // The memory base takes one of an address's two registers, so there is none left for an index.
    const rules = whole.rules?.map(({ indexedAddress: _, ...rule }) => rule);
    built = buildMachine(new JsonField({ ...whole, name: NATIVE_MACHINE_NAME, classes, rules }, NATIVE_MACHINE_NAME));
  }
  return built;
}

/** The machine for a user who may have named one. Only the built-in `x86-64` describes this processor. */
export function nativeMachineFor(requested: Machine | undefined): Machine {
  if (requested === undefined || requested === machineNamed("x86-64")) return nativeMachine();
  if (isNativeMachine(requested)) return requested;
  throw new OptionError(
    `the native target runs only the built-in machine x86-64; ${requested.name} needs the target sim`,
  );
}

/** Whether it is `nativeMachine()`, perhaps with fewer registers. */
export function isNativeMachine({ rules }: Machine): boolean {
  return rules === nativeMachine().rules;
}

let registers: Int8Array | undefined;

/** By location, the processor's register. A limit on the number of registers does not change it. */
export function hardwareRegisters(): Int8Array {
  if (registers === undefined) {
    const names = Array.from({ length: REGISTER_COUNT }, (_, register) => registerName(register));
    registers = new Int8Array(FIRST_SLOT).fill(NO_REGISTER);
    for (const [id, registerClass] of nativeMachine().classes.entries()) {
      for (const [index, name] of registerClass.registers.entries()) {
        registers[registerLocation(id, index)] = names.indexOf(name);
      }
    }
  }
  return registers;
}
