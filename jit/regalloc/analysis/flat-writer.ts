/**
 * Builds a `FlatFunction` by appending, in the order of the code:
 *
 *   for each block:          beginBlock, then its phis
 *     for each instruction:  beginInstruction, then its uses, then its definitions
 *
 * A value may be made at any time before `finish`, and so may a phi's input be set.
 */

import type { IntLists } from "../../support/int-list.ts";
import type { ValueId } from "../contract.ts";
import { FlatColumns, type FlatFunction, type FlatSizes, type FlowNode, NO_CLOBBER_SET } from "./flat-function.ts";

export class FlatWriter extends FlatColumns {
  constructor(name: string, names: readonly string[], blocks: readonly FlowNode[], sizes: FlatSizes) {
    super(name, names, blocks, sizes);
    for (let id = 0; id < blocks.length; id++) {
      const { predecessors, successors } = blocks[id];
      appendEdges(this.predecessors, id, predecessors);
      appendEdges(this.successors, id, successors);
      for (let i = 1; i < predecessors.length; i++) this.edgeIndex[predecessors[i].id] = i;
    }
  }

  /** `type` is an index into `VALUE_TYPES`. */
  addValue(type: number, registerClass: number, constant: boolean): ValueId {
    const value = this.valueCount++;
    this.valueType[value] = type;
    this.classOf[value] = registerClass;
    if (constant) this.isConstant[value] = 1;
    return value;
  }

  beginBlock(frequency: number, loopDepth: number): void {
    const id = this.blockCount++;
    this.firstInstruction[id] = this.instructionCount;
    this.firstPhi[id] = this.phiCount;
    this.frequency[id] = frequency;
    this.loopDepth[id] = loopDepth;
  }

  /** Gives the index in `phiInputs` of the phi's first input. The caller fills in one for each predecessor. */
  addPhi(value: ValueId): number {
    const phi = this.phiCount++;
    const first = this.firstPhiInput[phi];
    this.phiValue[phi] = value;
    this.firstPhiInput[phi + 1] = first + this.predecessors.sizeOf(this.blockCount - 1);
    this.definedAt[value] = this.instructionCount;
    this.definition[value] = ~phi;
    return first;
  }

  /** `flags` may have `COPY` and `SAFEPOINT`. Gives the instruction's id. */
  beginInstruction(opcode: number, flags: number): number {
    const id = this.instructionCount++;
    const { operandCount } = this;
    this.firstUse[id] = operandCount;
    this.firstDef[id] = operandCount;
    this.blockOf[id] = this.blockCount - 1;
    this.instructionFlags[id] = flags;
    this.opcode[id] = opcode;
    return id;
  }

  /** For the latest instruction. `masks` is kept, and instructions with equal masks share one set. */
  setClobbers(masks: readonly number[]): void {
    if (masks.length === 0) return;
    const { clobberSets } = this;
    let index = clobberSets.length - 1;
    while (index > NO_CLOBBER_SET && !sameMasks(clobberSets[index], masks)) index--;
    this.clobberSet[this.instructionCount - 1] = index === NO_CLOBBER_SET ? clobberSets.push(masks) - 1 : index;
  }

  /** `detail` is as in `operandDetail`. Gives the operand's id. */
  addUse(value: ValueId, flags: number, detail: number): number {
    const operand = this.addOperand(value, flags, detail);
    this.firstDef[this.instructionCount - 1] = operand + 1;
    return operand;
  }

  addDef(value: ValueId, flags: number, detail: number): number {
    const operand = this.addOperand(value, flags, detail);
    this.definedAt[value] = this.instructionCount - 1;
    this.definition[value] = operand;
    return operand;
  }

  /** The writer itself is the function, so nothing is copied. */
  finish(): FlatFunction {
    const { instructions, operands, values } = this.sizes;
    // A typed array ignores a write past its end.
    if (this.instructionCount > instructions || this.operandCount > operands || this.valueCount > values) {
      throw new Error(`${this.name} has more instructions, operands or values than were announced`);
    }
    this.firstInstruction[this.blockCount] = this.instructionCount;
    this.firstPhi[this.blockCount] = this.phiCount;
    this.firstUse[this.instructionCount] = this.operandCount;
    return this;
  }

  private addOperand(value: ValueId, flags: number, detail: number): number {
    const operand = this.operandCount++;
    this.operandValue[operand] = value;
    this.operandDetail[operand] = detail;
    if (flags === 0) return operand;
    this.operandFlags[operand] = flags;
    this.instructionFlags[this.instructionCount - 1] |= flags;
    return operand;
  }
}

function sameMasks(a: readonly number[], b: readonly number[]): boolean {
  return a === b || (a.length === b.length && a.every((mask, index) => mask === b[index]));
}

function appendEdges({ start, items }: IntLists, block: number, neighbors: readonly FlowNode[]): void {
  start[block + 1] = start[block] + neighbors.length;
  for (let i = 0; i < neighbors.length; i++) items[start[block] + i] = neighbors[i].id;
}
