/** Converts between a `FlatFunction` and the objects of `AllocationInput`, in both directions. */

import { typeIndexOf, VALUE_TYPES } from "../../ir/types.ts";
import { intArray } from "../../support/int-array.ts";
import { appended, EMPTY_LIST } from "../../support/lists.ts";
import type { AllocationInput, BasicBlock, Constraint, Instruction, Operand, Phi, Value } from "../contract.ts";
import {
  ANY,
  COPY,
  FIXED,
  type FlatFunction,
  FRAME_STATE,
  ON_STACK,
  SAFEPOINT,
  THROUGHOUT,
  TIED,
} from "./flat-function.ts";
import { FlatWriter } from "./flat-writer.ts";

interface InputObjects<I extends Instruction> {
  readonly blocks: readonly BasicBlock[];
  readonly instructions: readonly I[];
  readonly values: readonly Value[];
}

/**
 * A hidden property of the `blocks` that were made from columns, so that a spread copy of an input still finds those.
 * A `WeakMap` would keep each function alive until a full collection.
 */
const ORIGIN = Symbol("origin");

interface MadeBlocks extends ReadonlyArray<BasicBlock> {
  readonly [ORIGIN]?: { readonly fn: FlatFunction; readonly objects: InputObjects<Instruction> };
}

/**
 * An `AllocationInput` whose objects are made when one of them is first read. They are own enumerable properties, so
 * the input can be spread or cloned like a plain object.
 */
export class FlatInput<I extends Instruction = Instruction> implements AllocationInput {
  readonly name: string;
  readonly operandCount: number;
  declare readonly blocks: readonly BasicBlock[];
  declare readonly instructions: readonly I[];
  declare readonly values: readonly Value[];
  readonly #flat: FlatFunction;
  #objects: InputObjects<I> | undefined = undefined;

  /** All inputs share these getters, and so one hidden class. */
  static readonly #lazyProperties: PropertyDescriptorMap & ThisType<FlatInput> = {
    blocks: {
      enumerable: true,
      get(this: FlatInput) {
        return this.#made().blocks;
      },
    },
    instructions: {
      enumerable: true,
      get(this: FlatInput) {
        return this.#made().instructions;
      },
    },
    values: {
      enumerable: true,
      get(this: FlatInput) {
        return this.#made().values;
      },
    },
  };

  constructor(flat: FlatFunction) {
    this.name = flat.name;
    this.operandCount = flat.operandCount;
    this.#flat = flat;
    Object.defineProperties(this, FlatInput.#lazyProperties);
  }

  /** Not an own property, so a spread copy, which may be changed, does not carry it along. */
  get flat(): FlatFunction {
    return this.#flat;
  }

  /** A subclass whose instructions have more fields adds them here. */
  protected extend(instruction: Instruction): I {
    return instruction as I;
  }

  #made(): InputObjects<I> {
    if (this.#objects !== undefined) return this.#objects;
    const fn = this.#flat;
    const instructions: I[] = [];
    for (let id = 0; id < fn.instructionCount; id++) instructions.push(this.extend(makeInstruction(fn, id)));
    const objects = { blocks: makeBlocks(fn, instructions), instructions, values: makeValues(fn) };
    Object.defineProperty(objects.blocks, ORIGIN, { value: { fn, objects } });
    this.#objects = objects;
    return objects;
  }
}

function constraintOf(flags: number): Constraint {
  if (flags & ANY) return "any";
  if (flags & FIXED) return "fixed";
  return flags & TIED ? "tied" : "register";
}

function makeOperands(fn: FlatFunction, instruction: number, first: number, end: number): readonly Operand[] {
  let operands: readonly Operand[] = EMPTY_LIST;
  for (let id = first; id < end; id++) {
    const flags = fn.operandFlags[id];
    operands = appended(operands, {
      id,
      value: fn.operandValue[id],
      constraint: constraintOf(flags),
      register: flags & FIXED ? fn.operandDetail[id] : -1,
      tiedTo: flags & TIED ? fn.operandDetail[id] - fn.firstUse[instruction] : -1,
      throughout: (flags & THROUGHOUT) !== 0,
      frameState: (flags & FRAME_STATE) !== 0,
      onStack: (flags & ON_STACK) !== 0,
    });
  }
  return operands;
}

function makeInstruction(fn: FlatFunction, id: number): Instruction {
  return {
    id,
    name: fn.names[fn.opcode[id]],
    uses: makeOperands(fn, id, fn.firstUse[id], fn.firstDef[id]),
    defs: makeOperands(fn, id, fn.firstDef[id], fn.firstUse[id + 1]),
    clobbers: fn.clobberSets[fn.clobberSet[id]],
    copy: (fn.instructionFlags[id] & COPY) !== 0,
    safepoint: (fn.instructionFlags[id] & SAFEPOINT) !== 0,
  };
}

function makeValues({ valueCount, valueType, classOf, isConstant }: FlatFunction): Value[] {
  const values: Value[] = [];
  for (let id = 0; id < valueCount; id++) {
    values.push({ id, type: VALUE_TYPES[valueType[id]], registerClass: classOf[id], constant: isConstant[id] === 1 });
  }
  return values;
}

function makePhis({ firstPhi, phiValue, firstPhiInput, phiInputs }: FlatFunction, block: number): readonly Phi[] {
  let phis: readonly Phi[] = EMPTY_LIST;
  for (let phi = firstPhi[block]; phi < firstPhi[block + 1]; phi++) {
    const inputs: number[] = [];
    for (let i = firstPhiInput[phi]; i < firstPhiInput[phi + 1]; i++) inputs.push(phiInputs[i]);
    phis = appended(phis, { value: phiValue[phi], inputs });
  }
  return phis;
}

function makeBlocks(fn: FlatFunction, instructions: readonly Instruction[]): BasicBlock[] {
  const blocks: { -readonly [Key in keyof BasicBlock]: BasicBlock[Key] }[] = [];
  for (let id = 0; id < fn.blockCount; id++) {
    blocks.push({
      id,
      phis: makePhis(fn, id),
      instructions: instructions.slice(fn.firstInstruction[id], fn.firstInstruction[id + 1]),
      predecessors: EMPTY_LIST,
      successors: EMPTY_LIST,
      frequency: fn.frequency[id],
      loopDepth: fn.loopDepth[id],
    });
  }
  for (const side of ["predecessors", "successors"] as const) {
    const { start, items } = fn[side];
    for (const block of blocks) {
      for (let i = start[block.id]; i < start[block.id + 1]; i++) block[side] = appended(block[side], blocks[items[i]]);
    }
  }
  return blocks;
}

/** The input's own columns if it has some, and else new ones. */
export function flatten(input: AllocationInput): FlatFunction {
  if (input instanceof FlatInput) return input.flat;
  const origin = (input.blocks as MadeBlocks)[ORIGIN];
  const unchanged =
    origin?.objects.instructions === input.instructions &&
    origin.objects.values === input.values &&
    origin.fn.name === input.name;
  return unchanged ? origin.fn : writeColumns(input);
}

function flagsOf({ constraint, throughout, frameState, onStack }: Operand): number {
  let flags = (throughout ? THROUGHOUT : 0) | (frameState ? FRAME_STATE : 0) | (onStack ? ON_STACK : 0);
  if (constraint === "any") flags |= ANY;
  else if (constraint === "fixed") flags |= FIXED;
  else if (constraint === "tied") flags |= TIED;
  return flags;
}

function writeColumns({ name, blocks, instructions, values, operandCount }: AllocationInput): FlatFunction {
  const names = instructions.map((instruction) => instruction.name);
  const writer = new FlatWriter(name, names, blocks, {
    edges: blocks.reduce((sum, { successors }) => sum + successors.length, 0),
    phis: blocks.reduce((sum, { phis }) => sum + phis.length, 0),
    phiInputs: blocks.reduce((sum, { phis, predecessors }) => sum + phis.length * predecessors.length, 0),
    instructions: instructions.length,
    operands: operandCount,
    values: values.length,
  });
  const inputIds = intArray(operandCount);
  for (const { type, registerClass, constant } of values) writer.addValue(typeIndexOf(type), registerClass, constant);
  for (const block of blocks) {
    writer.beginBlock(block.frequency, block.loopDepth);
    for (const { value, inputs } of block.phis) {
      const first = writer.addPhi(value);
      for (let i = 0; i < inputs.length; i++) writer.phiInputs[first + i] = inputs[i];
    }
    for (const { id, uses, defs, clobbers, copy, safepoint } of block.instructions) {
      const firstUse = writer.operandCount;
      writer.beginInstruction(id, (copy ? COPY : 0) | (safepoint ? SAFEPOINT : 0));
      writer.setClobbers(clobbers);
      for (const use of uses) inputIds[writer.addUse(use.value, flagsOf(use), use.register)] = use.id;
      for (const def of defs) {
        const detail = def.constraint === "tied" ? firstUse + def.tiedTo : def.register;
        inputIds[writer.addDef(def.value, flagsOf(def), detail)] = def.id;
      }
    }
  }
  if (inputIds.some((id, operand) => id !== operand)) writer.inputOperandIds = inputIds;
  return writer.finish();
}

/** Turns a table by the operand ids of the columns into one by those of the input, which are usually the same. */
export function byInputOperand<Table extends Int32Array | Uint8Array>(fn: FlatFunction, table: Table): Table {
  const ids = fn.inputOperandIds;
  if (ids === undefined) return table;
  const result = table.slice() as Table;
  for (let operand = 0; operand < fn.operandCount; operand++) result[ids[operand]] = table[operand];
  return result;
}

/** The inverse of `byInputOperand`. */
export function byFlatOperand(fn: FlatFunction, table: ArrayLike<number>): ArrayLike<number> {
  return fn.inputOperandIds?.map((id) => table[id]) ?? table;
}
