/** The engine's one way to the JIT's code. In the command's cached script, the first call loads that code. */

import { limitRegisters, machineNamed } from "../jit/machine/machines.ts";
import { Jit } from "../jit/tiering/jit.ts";
import { createWasmTarget } from "../targets/wasm/target.ts";

const parts = { Jit, createWasmTarget, limitRegisters, machineNamed };

export function jitParts(): typeof parts {
  return parts;
}
