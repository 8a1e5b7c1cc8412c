/** A program as data: what the compiler, the assembler and the binary reader produce, and the runtime loads. */

import { type Opcode, opcodeInfo } from "./opcodes.ts";

export type Constant = number | string;

export interface BytecodeInstruction {
  readonly opcode: Opcode;
  /** The operands that the opcode table names, in its order; 0 where there is none. */
  readonly a: number;
  readonly b: number;
  readonly line: number;
}

/**
 * Local 0 holds the callee, or the receiver when the function runs as a method. The arguments follow it, and the
 * other locals start as nil. The operand stack is separate and starts empty.
 */
export interface BytecodeFunction {
  readonly name: string;
  readonly arity: number;
  /** At least `arity + 1`. */
  readonly localCount: number;
  readonly captureCount: number;
  readonly code: readonly BytecodeInstruction[];
}

/** Data that travels with a module and that a reader may skip. */
export interface OptionalSection {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface BytecodeModule {
  readonly constants: readonly Constant[];
  /** The first is the script: it takes no arguments, captures nothing, and no `closure` instruction names it. */
  readonly functions: readonly BytecodeFunction[];
  readonly sections: readonly OptionalSection[];
}

export const MAX_ARITY = 255;

const NEGATIVE_ZERO = Symbol("-0");

/** What stands for the constant in a `Map`, which would take -0 for 0. */
export function constantKey(constant: Constant): Constant | symbol {
  return Object.is(constant, -0) ? NEGATIVE_ZERO : constant;
}

/** How many values the instruction takes off the operand stack. */
export function popCount(instruction: BytecodeInstruction, module: BytecodeModule): number {
  const { operands, pops } = opcodeInfo(instruction.opcode);
  if (operands[0] === "function") return pops + module.functions[instruction.a].captureCount;
  if (operands[0] === "count") return pops + instruction.a;
  return operands[1] === "count" ? pops + instruction.b : pops;
}
