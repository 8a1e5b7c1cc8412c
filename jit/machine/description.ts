/** A machine as a user writes it in a JSON file, with registers by name. The built-in machines have this form too. */

import { allOps, type OpName } from "../ir/ops.ts";
import type { ValueType } from "../ir/types.ts";
import type { MachineCosts, OperationRule } from "./machine.ts";

export const MACHINE_FORMAT = 1;

export interface ClassDescription {
  readonly name: string;
  readonly types: readonly ValueType[];
  /** A limit on the number of registers keeps the first ones. */
  readonly registers: readonly string[];
  readonly calleeSaved?: readonly string[];
  readonly arguments?: readonly string[];
  readonly results?: readonly string[];
  readonly byteRegisters?: readonly string[];
}

/** Where rules name the same operation, a later one adds to and overrides an earlier. */
export interface RuleDescription extends Omit<OperationRule, "fixedInputs" | "fixedResult" | "clobbers"> {
  readonly operations: readonly OpName[];
  readonly fixedInputs?: readonly (string | null)[];
  readonly fixedResult?: string;
  readonly clobbers?: readonly string[];
}

export interface MachineDescription {
  readonly format: typeof MACHINE_FORMAT;
  readonly name: string;
  readonly classes: readonly ClassDescription[];
  readonly costs: MachineCosts;
  readonly immediateBits: number | "all";
  readonly clobbersOnlyAtSafepoints?: boolean;
  readonly freeTruncation?: boolean;
  readonly operandStack?: boolean;
  readonly rules?: readonly RuleDescription[];
}

/** `numbered("x", 2, 4)` is x2, x3 and x4. */
export function numbered(prefix: string, first: number, last: number): string[] {
  return Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);
}

export function operationsMatching(pattern: RegExp): OpName[] {
  return allOps.filter(({ name, highLevel }) => !highLevel && pattern.test(name)).map(({ name }) => name);
}
