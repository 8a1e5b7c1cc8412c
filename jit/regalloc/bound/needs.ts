/** What each instruction asks of each value that it reads, with equal values taken as one. */

import { classOfRegister } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import { clobberedBy, countRegisters, registerBit } from "../analysis/register-mask.ts";
import type { AllocationInput, Instruction, Operand, ValueId } from "../contract.ts";

export class Need {
  /** The mask of the registers that it must be in. */
  fixed = 0;
  /** How many definitions overwrite it. */
  tied = 0;
  inRegister = false;
  /** The operands that may read it from a slot, at the price of a reload. */
  memoryReads = 0;
  /** It is still read, if only by a frame state, when the results are written. */
  late = false;
  lateInRegister = false;
  lateMemoryReads = 0;
  /** Its demand just before the instruction and just after; see demand.ts. */
  before = 0;
  after = 0;

  constructor(readonly value: ValueId) {}

  /** False if any location will do, at no cost. */
  get isRead(): boolean {
    return this.inRegister || this.memoryReads + this.lateMemoryReads > 0;
  }

  /** The fewest registers that hold it. */
  get copies(): number {
    return Math.max(countRegisters(this.fixed), this.tied, Number(this.inRegister));
  }

  /** The fewest of them that the instruction overwrites. */
  lostCopies(destroyed: number): number {
    return Math.max(countRegisters(this.fixed & destroyed), this.tied);
  }
}

export interface Step {
  readonly instruction: Instruction;
  readonly needs: ReadonlyMap<ValueId, Need>;
  /** Without those of copies, which give nothing new, and of constants, which can be left out. */
  readonly defs: readonly Operand[];
  /** By class, the mask of the registers that are clobbered or fixed for a definition. */
  readonly destroyed: readonly number[];
  /** By class, the mask of the registers that are fixed for a use. */
  readonly taken: readonly number[];
}

export function describeStep(
  instruction: Instruction,
  input: AllocationInput,
  machine: Machine,
  same: Int32Array,
): Step {
  const { uses, copy } = instruction;
  const needs = new Map<ValueId, Need>();
  const defs = copy ? [] : instruction.defs.filter(({ value }) => !input.values[value].constant);
  const destroyed = machine.classes.map((_, index) => (copy ? 0 : clobberedBy(instruction, index)));
  const taken = destroyed.map(() => 0);
  // A copy is a move like any other, so all that it adds is where the value must be at that point.
  for (const operand of copy ? [uses[0], instruction.defs[0]] : uses) {
    const value = same[operand.value];
    if (operand.frameState && input.values[value].constant) continue;
    const need = needs.get(value) ?? new Need(value);
    needs.set(value, need);
    const late = operand.throughout && !copy;
    need.late ||= late;
    if (operand.constraint !== "any") {
      need.inRegister = true;
      need.lateInRegister ||= late;
    } else if (!operand.frameState && !copy) need[late ? "lateMemoryReads" : "memoryReads"]++;
    if (operand.constraint === "fixed" && !copy) {
      need.fixed |= registerBit(operand.register);
      taken[classOfRegister(operand.register)] |= registerBit(operand.register);
    }
  }
  for (const { constraint, register, tiedTo } of defs) {
    if (constraint === "fixed") destroyed[classOfRegister(register)] |= registerBit(register);
    const overwritten = constraint === "tied" ? needs.get(same[uses[tiedTo].value]) : undefined;
    if (overwritten !== undefined) overwritten.tied++;
  }
  return { instruction, needs, defs, destroyed, taken };
}
