/** A machine as data. Allocators read its classes and costs; instruction selection reads the rest. */

import type { OpName } from "../ir/ops.ts";
import type { ValueType } from "../ir/types.ts";
import { CONSTANT, classOfRegister, isSlot, type Location, registerIndex, slotIndex } from "./location.ts";

export interface RegisterClass {
  readonly name: string;
  /** The names of the allocatable registers: at least 3, at most 32. */
  readonly registers: readonly string[];
  /** The mask of those that a call destroys. A function saves the others if it uses them. */
  readonly callerSaved: number;
  /** Where the first arguments of this class go. The others may be in any location. */
  readonly arguments: readonly Location[];
  /** Likewise for results. */
  readonly results: readonly Location[];
  /** Those whose low byte an instruction can name; all of them if absent. */
  readonly byteRegisters?: readonly Location[];
}

/** What an operation asks of its operands beyond a register for each. */
export interface OperationRule {
  /** The result overwrites this input. */
  readonly tiedInput?: number;
  /** This input may be read straight from a slot. */
  readonly memoryInput?: number;
  /** By input, the register that it must be in. */
  readonly fixedInputs?: readonly (Location | undefined)[];
  readonly fixedResult?: Location;
  /** These inputs must survive the clobbers and may not share the result's register. */
  readonly lateInputs?: readonly number[];
  readonly clobbers?: readonly Location[];
  /** These inputs may be constants that fit in `Machine.immediateBits`, which then need no register. */
  readonly immediateInputs?: readonly number[];
  /** Its immediates are AArch64's repeating bit patterns instead. */
  readonly bitmaskImmediate?: boolean;
  /** These inputs may be the constant zero, which a zero register supplies. */
  readonly zeroInputs?: readonly number[];
  /** The memory input may also be a load, or a constant in a literal pool. */
  readonly foldsLoads?: boolean;
  /** When a variant without the tie exists: always, with an immediate, or for a left shift by 1 to 3. */
  readonly threeAddress?: "always" | "immediate" | "scaling";
  /** This input may be shifted by a constant. With a tie, only to the left by 1 to 3, and in the three-address variant. */
  readonly shiftedInput?: number;
  /** This input is a condition, which a comparison or a bitwise `and` within the instruction may supply. */
  readonly flagsInput?: number;
  /** The address may add an index: times 1, 2, 4 or 8; or times 1 or the size of the access, and without an offset. */
  readonly indexedAddress?: "scaled" | "bySize";
  /** This input must be in one of its class's `byteRegisters`. */
  readonly byteInput?: number;
  /** Cycles until the result is ready; 1 if absent. */
  readonly latency?: number;
}

/** The weights by which allocations are compared. */
export interface MachineCosts {
  readonly spill: number;
  readonly reload: number;
  readonly move: number;
}

export interface Machine {
  readonly name: string;
  readonly classes: readonly RegisterClass[];
  readonly classOf: Readonly<Record<ValueType, number>>;
  readonly costs: MachineCosts;
  readonly rules: Readonly<Partial<Record<OpName, OperationRule>>>;
  /** The width of a signed integer immediate. With `all`, any constant may stand for any input. */
  readonly immediateBits: number | "all";
  /** Calls keep every register, and only the collector makes some caller-saved, since it cannot see them. */
  readonly clobbersOnlyAtSafepoints?: boolean;
  /** A 32-bit operation can read the low half of a 64-bit value. */
  readonly freeTruncation?: boolean;
  /** Temporaries and arguments lie on an operand stack, so a whole expression is one instruction to an allocator. */
  readonly operandStack?: boolean;
}

/** Cycles until the operation's result is ready. */
export function latencyOf({ rules }: Machine, operation: OpName): number {
  return rules[operation]?.latency ?? 1;
}

/** For messages and listings, so it also names locations that the machine does not have. */
export function locationName(machine: Machine, location: Location): string {
  if (location === CONSTANT) return "constant";
  if (isSlot(location)) return `slot${slotIndex(location)}`;
  if (location < 0) return "nowhere";
  const registerClass = classOfRegister(location);
  const index = registerIndex(location);
  return machine.classes[registerClass]?.registers[index] ?? `register ${index} of class ${registerClass}`;
}
