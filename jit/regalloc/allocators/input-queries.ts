/** Questions that several allocators ask of the input's blocks and instructions. */

import { loopsOf } from "../analysis/flat-function.ts";
import { firstInstructionId, type Liveness, lastInstructionId } from "../analysis/liveness.ts";
import { positionOf } from "../analysis/positions.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../contract.ts";

export function startOfBlock(block: BasicBlock): number {
  return positionOf(firstInstructionId(block));
}

/** The first position after the block. */
export function endOfBlock(block: BasicBlock): number {
  return positionOf(lastInstructionId(block) + 1);
}

/** The use whose register saves a move if the definition takes it over: its tied input, or the source of a copy. */
export function sourceOf({ uses, copy }: Instruction, { tiedTo }: Operand): Operand | undefined {
  return copy || tiedTo >= 0 ? uses[Math.max(tiedTo, 0)] : undefined;
}

/** Whether a definition of the instruction is tied to a use of the value. */
export function isTiedInput({ uses, defs }: Instruction, value: ValueId): boolean {
  return defs.some(({ tiedTo }) => tiedTo >= 0 && uses[tiedTo].value === value);
}

/** Whether the instruction gives the value as a result. The phis of a block are defined before its first one. */
export function isResultOf({ definedAt, isPhi }: Liveness, value: ValueId, instruction: number): boolean {
  return definedAt[value] === instruction && isPhi[value] === 0;
}

/** The blocks of each loop that has no other inside it, from its header. */
export function innermostLoops({ input, fn }: Liveness): BasicBlock[][] {
  const { loops, order } = loopsOf(fn);
  const outer = new Set(loops.map(({ parent }) => parent));
  const innermost = loops.filter((loop) => !outer.has(loop));
  return innermost.map(({ start, end }) => order.slice(start, end).map(({ id }) => input.blocks[id]));
}
