/** Facts about the function that both phases ask for again and again, found in one pass and kept in flat tables. */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { byteArray, floatArray, intArray } from "../../../support/int-array.ts";
import { weightOf } from "../../analysis/frequency.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import type { AllocationInput, BasicBlock, Instruction, Operand, ValueId } from "../../contract.ts";

/** The use whose register the definition takes over, or would like to. */
export function donorOf({ uses, copy }: Instruction, def: Operand): Operand | undefined {
  if (def.tiedTo >= 0) return uses[def.tiedTo];
  return copy ? uses[0] : undefined;
}

/** A constant is as cheaply made in the register of such a use as copied there, so holding it saves nothing. */
export function isOverwrittenOrFixed(use: Operand, { uses, defs }: Instruction): boolean {
  return use.register >= 0 || (defs.length > 0 && defs[0].tiedTo >= 0 && uses[defs[0].tiedTo] === use);
}

export class Survey {
  readonly input: AllocationInput;
  /** By value. */
  readonly classOf: Uint8Array;
  readonly isConstant: Uint8Array;
  /** By block id, its frequency, which is never zero here. */
  readonly weight: Float64Array;
  /** By block id, its index among the predecessors of the join that it jumps to. */
  readonly edgeIndex: Int32Array;
  /** By instruction id, 1 if it has fixed, early or late operands, clobbers or several results. */
  readonly constrained: Uint8Array;
  /** By block id, 1 if any of its instructions is constrained. */
  readonly hasConstraints: Uint8Array;
  /** The ids of the instructions that have a fixed use or a definition with a donor, ascending. */
  readonly withWishes: number[] = [];
  readonly constants: ValueId[] = [];
  /** The uses of constants outside frame states, and by value the weight of those that holding it would serve. */
  readonly constantReads: Operand[] = [];
  readonly readWeight: Float64Array;
  /** By phi, its index in its block. */
  private readonly phiIndex: Int32Array;

  constructor(
    readonly liveness: Liveness,
    readonly machine: Machine,
    readonly budget: Budget,
  ) {
    const { blocks, instructions, values } = liveness.input;
    this.input = liveness.input;
    this.classOf = byteArray(values.length);
    this.isConstant = byteArray(values.length);
    this.weight = floatArray(blocks.length);
    this.edgeIndex = intArray(blocks.length);
    this.constrained = byteArray(instructions.length);
    this.hasConstraints = byteArray(blocks.length);
    this.readWeight = floatArray(values.length);
    this.phiIndex = intArray(values.length);
    for (let value = 0; value < values.length; value++) {
      this.classOf[value] = values[value].registerClass;
      if (!values[value].constant) continue;
      this.isConstant[value] = 1;
      this.constants.push(value);
    }
    for (let id = 0; id < blocks.length; id++) this.noteBlock(blocks[id]);
    budget.charge(instructions.length);
  }

  /** The id of the block that defines the value. */
  homeOf(value: ValueId): number {
    return this.liveness.blockOf[this.liveness.definedAt[value]];
  }

  isPhiOf(value: ValueId, { phis }: BasicBlock): boolean {
    const index = this.phiIndex[value];
    return index < phis.length && phis[index].value === value;
  }

  /** What is called `value` on entry to `join` has this name at the end of the predecessor with that id. */
  sourceOf(value: ValueId, join: BasicBlock, predecessor: number): ValueId {
    return this.isPhiOf(value, join) ? join.phis[this.phiIndex[value]].inputs[this.edgeIndex[predecessor]] : value;
  }

  private noteBlock(block: BasicBlock): void {
    const { id, predecessors, phis, instructions } = block;
    this.weight[id] = weightOf(block);
    for (let i = 1; i < predecessors.length; i++) this.edgeIndex[predecessors[i].id] = i;
    for (let i = 0; i < phis.length; i++) this.phiIndex[phis[i].value] = i;
    for (let i = 0; i < instructions.length; i++) this.noteInstruction(instructions[i], id);
  }

  private noteInstruction(instruction: Instruction, block: number): void {
    const { id, uses, defs, clobbers, copy } = instruction;
    let constrained = clobbers.length > 0 || defs.length > 1;
    let wishes = copy;
    for (let i = 0; i < uses.length; i++) {
      const use = uses[i];
      if (use.register >= 0 || use.throughout) constrained = true;
      if (use.register >= 0) wishes = true;
      if (use.frameState || !this.isConstant[use.value]) continue;
      this.constantReads.push(use);
      if (!isOverwrittenOrFixed(use, instruction)) this.readWeight[use.value] += this.weight[block];
    }
    for (let i = 0; i < defs.length; i++) {
      if (defs[i].register >= 0 || defs[i].throughout) constrained = true;
      if (defs[i].tiedTo >= 0) wishes = true;
    }
    if (wishes) this.withWishes.push(id);
    if (!constrained) return;
    this.constrained[id] = 1;
    this.hasConstraints[block] = 1;
  }
}
