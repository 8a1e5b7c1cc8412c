/** What the choices of the page's controls stand for. */

import type { Machine } from "../../../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../../../jit/machine/machines.ts";
import { allocators } from "../../../jit/regalloc/registry.ts";
import type { TargetName } from "../../../runtime/choices.ts";
import { nativeMachineFor } from "../../../targets/native/x64/machine.ts";
import { ALL, NATIVE, type Settings } from "../protocol.ts";

/** Those that must be prepared load a solver of several megabytes, which the page does not carry. */
export const pageAllocators = allocators.filter(({ prepare }) => prepare === undefined);

export function machineOf({ machine: name, registers }: Settings): Machine {
  const machine = name === NATIVE ? nativeMachineFor(machineNamed("x86-64")) : machineNamed(name);
  return registers === ALL ? machine : limitRegisters(machine, Number(registers));
}

/** The target whose code the views show. Programs always run as WebAssembly. */
export function shownTarget({ machine }: Settings): TargetName {
  return machine === NATIVE || machine === "wasm" ? machine : "sim";
}
