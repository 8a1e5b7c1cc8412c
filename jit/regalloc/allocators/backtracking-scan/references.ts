/** What is left of a spilled value: a tiny range for each operand that cannot be folded into a memory operand. */

import type { Liveness } from "../../analysis/liveness.ts";
import { positionOf, READ, WRITE } from "../../analysis/positions.ts";
import type { AllocationInput, BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";
import type { LiveSegment } from "../live-segments.ts";

/** Every machine has at least this many registers in each class. */
const ALWAYS_LOADABLE = 3;

/**
 * A reference runs from a load to its use, or from a definition to its store. A fixed or tied use gets none, since it
 * is loaded straight into a register that the instruction reserves.
 */
export function referencesOf(liveness: Liveness, value: ValueId): LiveSegment[] {
  const { instructions, values } = liveness.input;
  const references: LiveSegment[] = [];
  const home = instructions[liveness.definedAt[value]];
  const def = values[value].constant ? undefined : home.defs.find((it) => it.value === value);
  if (def?.constraint === "register" || def?.constraint === "tied") {
    const step = def.throughout || def.constraint === "tied" ? READ : WRITE;
    references.push({ value, from: positionOf(home.id, step), to: positionOf(home.id + 1) });
  }
  for (const id of new Set(liveness.uses.of(value))) {
    const { uses, defs } = instructions[id];
    const loaded = uses.filter(
      (use, index) => use.value === value && use.constraint === "register" && !defs.some((it) => it.tiedTo === index),
    );
    if (loaded.length === 0) continue;
    const step = loaded.some(({ throughout }) => throughout) ? WRITE : READ;
    references.push({ value, from: positionOf(id), to: positionOf(id, step) + 1 });
  }
  return references;
}

/**
 * The same function for a machine without memory operands. Frame states keep theirs, and so do the instructions that
 * might then have too few registers: those with many operands, fixed ones or clobbers.
 */
export function withoutMemoryOperands(input: AllocationInput): AllocationInput {
  const tighten = (use: Operand): Operand =>
    use.constraint === "any" && !use.frameState ? { ...use, constraint: "register" } : use;
  const instructions = input.instructions.map((instruction): Instruction => {
    const operands = [...instruction.uses.filter(({ frameState }) => !frameState), ...instruction.defs];
    const isPlain = operands.every(({ constraint, throughout }) => constraint !== "fixed" && !throughout);
    if (!isPlain || operands.length > ALWAYS_LOADABLE || instruction.clobbers.length > 0) return instruction;
    return { ...instruction, uses: instruction.uses.map(tighten) };
  });
  const blocks = input.blocks.map((block) => ({
    ...block,
    instructions: block.instructions.map(({ id }) => instructions[id]),
  }));
  const counterpart = ({ id }: BasicBlock): BasicBlock => blocks[id];
  for (const block of blocks) {
    block.predecessors = block.predecessors.map(counterpart);
    block.successors = block.successors.map(counterpart);
  }
  return { ...input, blocks, instructions };
}
