/**
 * Builds a `FlatFunction` by appending, in the order of the code:
 *
 *   for each block:          beginBlock, then its phis
 *     for each instruction:  beginInstruction, then its uses, then its definitions
 *
 * A value may be made at any time before `finish`, and so may a phi's input be set.
 */

import { floatArray, intArray } from "../../support/int-array.ts";
import { enlarged, IntLists } from "../../support/int-list.ts";
import type { ValueId } from "../contract.ts";
import { type FlatFunction, type FlowNode, type KeptAnalyses, NO_CLOBBER_SET } from "./flat-function.ts";

/** Estimates: a column grows when it is full. */
export interface FlatSizes {
  readonly phis: number;
  readonly instructions: number;
  readonly operands: number;
  readonly values: number;
}

const NO_REGISTERS: readonly number[] = [];

export class FlatWriter implements FlatFunction {
  blockCount = 0;
  instructionCount = 0;
  operandCount = 0;
  valueCount = 0;
  phiCount = 0;
  readonly firstInstruction: Int32Array;
  readonly frequency: Float64Array;
  readonly loopDepth: Int32Array;
  readonly predecessors: IntLists;
  readonly successors: IntLists;
  readonly edgeIndex: Int32Array;
  readonly firstPhi: Int32Array;
  phiValue: Int32Array;
  firstPhiInput: Int32Array;
  phiInputs: Int32Array;
  firstUse: Int32Array;
  firstDef: Int32Array;
  blockOf: Int32Array;
  instructionFlags: Int32Array;
  opcode: Int32Array;
  clobberSet: Int32Array;
  readonly clobberSets: (readonly number[])[] = [NO_REGISTERS];
  operandValue: Int32Array;
  operandFlags: Int32Array;
  operandDetail: Int32Array;
  inputOperandIds: Int32Array | undefined = undefined;
  valueType: Int32Array;
  classOf: Int32Array;
  isConstant: Int32Array;
  definedAt: Int32Array;
  definition: Int32Array;
  /** Whoever has the dominators or the loops already puts them here. */
  readonly analyses: KeptAnalyses = { dominators: undefined, loops: undefined, liveness: undefined };
  /** The lengths of the columns, which unoptimized code reads only by a call. */
  private instructionCapacity: number;
  private operandCapacity: number;
  private valueCapacity: number;

  constructor(
    readonly name: string,
    readonly names: readonly string[],
    flow: readonly FlowNode[],
    { phis, instructions, operands, values }: FlatSizes,
  ) {
    const blocks = flow.length;
    this.instructionCapacity = instructions + 1;
    this.operandCapacity = operands + 1;
    this.valueCapacity = values + 1;
    this.firstInstruction = intArray(blocks + 1);
    this.frequency = floatArray(blocks);
    this.loopDepth = intArray(blocks);
    this.edgeIndex = intArray(blocks);
    let edges = 0;
    for (let id = 0; id < blocks; id++) edges += flow[id].successors.length;
    this.predecessors = new IntLists(intArray(blocks + 1), intArray(edges));
    this.successors = new IntLists(intArray(blocks + 1), intArray(edges));
    for (let id = 0; id < blocks; id++) {
      const { predecessors, successors } = flow[id];
      appendEdges(this.predecessors, id, predecessors);
      appendEdges(this.successors, id, successors);
      for (let i = 1; i < predecessors.length; i++) this.edgeIndex[predecessors[i].id] = i;
    }
    this.firstPhi = intArray(blocks + 1);
    this.phiValue = intArray(phis + 1);
    this.firstPhiInput = intArray(phis + 1);
    this.phiInputs = intArray(2 * phis + 1);
    this.firstUse = intArray(instructions + 1);
    this.firstDef = intArray(instructions + 1);
    this.blockOf = intArray(instructions + 1);
    this.instructionFlags = intArray(instructions + 1);
    this.opcode = intArray(instructions + 1);
    this.clobberSet = intArray(instructions + 1);
    this.operandValue = intArray(operands + 1);
    this.operandFlags = intArray(operands + 1);
    this.operandDetail = intArray(operands + 1);
    this.valueType = intArray(values + 1);
    this.classOf = intArray(values + 1);
    this.isConstant = intArray(values + 1);
    this.definedAt = intArray(values + 1);
    this.definition = intArray(values + 1);
  }

  /** `type` is an index into `VALUE_TYPES`. */
  addValue(type: number, registerClass: number, constant: boolean): ValueId {
    const value = this.valueCount++;
    if (value === this.valueCapacity) this.growValues();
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
    if (this.phiCount === this.phiValue.length) {
      this.phiValue = enlarged(this.phiValue);
      this.firstPhiInput = enlarged(this.firstPhiInput);
    }
    const first = this.firstPhiInput[phi];
    const end = first + this.predecessors.sizeOf(this.blockCount - 1);
    while (end > this.phiInputs.length) this.phiInputs = enlarged(this.phiInputs);
    this.phiValue[phi] = value;
    this.firstPhiInput[phi + 1] = end;
    this.definedAt[value] = this.instructionCount;
    this.definition[value] = ~phi;
    return first;
  }

  /** `flags` may have `COPY` and `SAFEPOINT`. Gives the instruction's id. */
  beginInstruction(opcode: number, flags: number): number {
    const id = this.instructionCount++;
    const { operandCount } = this;
    if (id + 1 === this.instructionCapacity) this.growInstructions();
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
    this.firstInstruction[this.blockCount] = this.instructionCount;
    this.firstPhi[this.blockCount] = this.phiCount;
    this.firstUse[this.instructionCount] = this.operandCount;
    return this;
  }

  private addOperand(value: ValueId, flags: number, detail: number): number {
    const operand = this.operandCount++;
    if (operand === this.operandCapacity) this.growOperands();
    this.operandValue[operand] = value;
    this.operandDetail[operand] = detail;
    if (flags === 0) return operand;
    this.operandFlags[operand] = flags;
    this.instructionFlags[this.instructionCount - 1] |= flags;
    return operand;
  }

  private growInstructions(): void {
    this.instructionCapacity *= 2;
    this.firstUse = enlarged(this.firstUse);
    this.firstDef = enlarged(this.firstDef);
    this.blockOf = enlarged(this.blockOf);
    this.instructionFlags = enlarged(this.instructionFlags);
    this.opcode = enlarged(this.opcode);
    this.clobberSet = enlarged(this.clobberSet);
  }

  private growOperands(): void {
    this.operandCapacity *= 2;
    this.operandValue = enlarged(this.operandValue);
    this.operandFlags = enlarged(this.operandFlags);
    this.operandDetail = enlarged(this.operandDetail);
  }

  private growValues(): void {
    this.valueCapacity *= 2;
    this.valueType = enlarged(this.valueType);
    this.classOf = enlarged(this.classOf);
    this.isConstant = enlarged(this.isConstant);
    this.definedAt = enlarged(this.definedAt);
    this.definition = enlarged(this.definition);
  }
}

function sameMasks(a: readonly number[], b: readonly number[]): boolean {
  return a === b || (a.length === b.length && a.every((mask, index) => mask === b[index]));
}

function appendEdges({ start, items }: IntLists, block: number, neighbors: readonly FlowNode[]): void {
  start[block + 1] = start[block] + neighbors.length;
  for (let i = 0; i < neighbors.length; i++) items[start[block] + i] = neighbors[i].id;
}
