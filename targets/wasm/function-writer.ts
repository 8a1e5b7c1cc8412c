/** Collects one function's code, and moves values between their locations and the operand stack. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import {
  AUX,
  IMM,
  OP_MASK,
  type Source,
  TERM_HEADER_WORDS,
  type Term,
  type Terms,
  TYPE_SHIFT,
} from "../../jit/backend/terms.ts";
import { allOps, ops } from "../../jit/ir/ops.ts";
import { VALUE_TYPES } from "../../jit/ir/types.ts";
import { CONSTANT, FIRST_SLOT, type Location, slotIndex } from "../../jit/machine/location.ts";
import { COPY, type FlatFunction } from "../../jit/regalloc/analysis/flat-function.ts";
import type { Move, ValueId } from "../../jit/regalloc/contract.ts";
import { intArray } from "../../jit/support/int-array.ts";
import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { opcodes, type TypeCode } from "../../jit/support/wasm/codes.ts";
import type { FunctionBody } from "../../jit/support/wasm/module-builder.ts";
import { isNumeric, typeCodeOf, writeConstant, writeF64, writeLoad, writeOperation, writeStore } from "./encoding.ts";
import { offsetOfSlot } from "./frame.ts";
import { Locals } from "./locals.ts";

export const FRAME_LOCAL = 0;

/** By the index in `VALUE_TYPES`. */
const TYPE_CODES = VALUE_TYPES.map(typeCodeOf);
/** Adding this to a double of moderate size leaves the nearest integer in the low half of the sum's bits. */
const ROUNDING_BIAS = 1.5 * 2 ** 52;
/** Above every location. */
const NO_SLOTS = 0x3fffffff;

export class FunctionWriter {
  readonly flat: FlatFunction;
  readonly terms: Terms;
  readonly out: ByteWriter;
  readonly locals: Locals;
  /** By operand id. */
  readonly locations: ArrayLike<Location>;
  /** The most values that lie on the operand stack below a folded operation. */
  mostPending = 0;
  /** Locations from this one up are in the frame. */
  private readonly firstInMemory: Location;
  private readonly readCounts: Int32Array;
  private readonly unlikelyBranches: number[] = [];
  /** The latest `local.set`: the value that it defined (or -1 for a move), its local, and where its bytes lie. */
  private setValue = -1;
  private setLocal = -1;
  private setStart = -1;
  private setEnd = -1;

  /** With `hasFrame`, slots lie in linear memory at the address in an extra first parameter. Else they are locals. */
  constructor(
    readonly allocated: AllocatedFunction,
    private readonly hasFrame: boolean,
  ) {
    const { fn, allocation } = allocated;
    this.flat = fn.flat;
    this.terms = fn.terms;
    this.out = new ByteWriter(64 + 8 * this.flat.instructionCount + 4 * (fn.operandCount + allocation.moves.length));
    const parameterCount = fn.graph.parameters.length + (hasFrame ? 1 : 0);
    this.locals = new Locals(parameterCount, FIRST_SLOT + (hasFrame ? 0 : allocation.slotCount));
    this.locations = allocation.locations;
    this.firstInMemory = hasFrame ? FIRST_SLOT : NO_SLOTS;
    this.readCounts = countReads(this.flat, allocation.moves);
  }

  typeOf(source: Source): TypeCode {
    return TYPE_CODES[this.allocated.fn.typeIndexOf(source)];
  }

  receiveParameters(): void {
    const first = this.flat.firstDef[0];
    for (let def = first; def < this.flat.firstUse[1]; def++) {
      const local = def - first + (this.hasFrame ? 1 : 0);
      const location = this.locations[def];
      if (location >= this.firstInMemory) this.storeLocal(local, location, this.typeOf(def));
      else this.locals.adoptParameter(local, location, this.typeOf(def));
    }
  }

  /**
   * Puts an input on the operand stack, above `pending` other parts of its expression. Each input may be pushed only
   * once, since it may never reach its local.
   */
  push(source: Source, pending = 0): void {
    if (source >= 0) {
      this.pushOperand(source);
      return;
    }
    const { words } = this.terms;
    const start = ~source;
    const op = allOps[words[start] & OP_MASK];
    if (op === ops.constant) {
      writeConstant(this.out, TYPE_CODES[words[start] >> TYPE_SHIFT], words[start + IMM], words[start + AUX]);
      return;
    }
    for (let i = 0, count = op.inputs.length; i < count; i++) {
      const input = words[start + TERM_HEADER_WORDS + i];
      if (input >= 0) this.pushOperand(input);
      else this.push(input, pending + i);
    }
    if (pending > this.mostPending) this.mostPending = pending;
    if (op.opcode !== undefined) writeOperation(this.out, op, words[start + IMM], words[start + AUX]);
    else this.writeWithoutOpcode(source);
  }

  /** Gives its type. */
  pushOperand(operand: number): TypeCode {
    return this.read(this.flat.operandValue[operand], this.locations[operand]);
  }

  pushInputs(term: Term, first = 0): void {
    const { terms } = this;
    for (let i = first, count = terms.inputCount(term); i < count; i++) this.push(terms.input(term, i));
  }

  /** Takes an instruction's results off the operand stack. */
  define(instruction: number): void {
    const { firstDef, firstUse, operandValue, valueType } = this.flat;
    for (let def = firstUse[instruction + 1] - 1, first = firstDef[instruction]; def >= first; def--) {
      const location = this.locations[def];
      const type = TYPE_CODES[valueType[operandValue[def]]];
      if (location < this.firstInMemory) {
        this.set(this.locals.at(location, type), operandValue[def]);
      } else {
        this.out.op(opcodes.local_set, this.locals.scratch(type));
        this.storeLocal(this.locals.scratch(type), location, type);
      }
    }
  }

  move({ value, from, to }: Move): void {
    if (from === to) return;
    const type = TYPE_CODES[this.flat.valueType[value]];
    const inMemory = to >= this.firstInMemory;
    if (inMemory) this.out.op(opcodes.local_get, FRAME_LOCAL);
    this.read(value, from);
    if (inMemory) writeStore(this.out, type, offsetOfSlot(slotIndex(to)));
    else this.set(this.locals.at(to, type), -1);
  }

  /** Notes that the `if` or `br_if` about to be written is rarely taken. */
  markUnlikely(): void {
    this.unlikelyBranches.push(this.out.length);
  }

  finish(): FunctionBody {
    const body = new ByteWriter(this.out.length + 2 * this.locals.count + 8);
    this.locals.writeDeclarations(body, this.flat.name);
    const unlikelyBranches = this.unlikelyBranches.map((position) => body.length + position);
    return { bytes: body.bytes(this.out.view()).byte(opcodes.end).view(), unlikelyBranches };
  }

  /** The inputs are on the operand stack. A `copy` needs nothing more. */
  private writeWithoutOpcode(term: Term): void {
    const { out } = this;
    const op = this.terms.op(term);
    if (op === ops.select) {
      if (isNumeric(this.typeOf(term))) out.byte(opcodes.select);
      else out.op(opcodes.select_typed, 1).byte(this.typeOf(term));
    } else if (op === ops.i32_from_integral_f64) {
      // Engines follow a truncation with checks for its range, which cost more than this.
      writeF64(out, ROUNDING_BIAS);
      for (const step of [ops.f64_add, ops.i64_reinterpret_f64, ops.i32_wrap_i64]) writeOperation(out, step);
    }
  }

  private storeLocal(local: number, slot: Location, type: TypeCode): void {
    this.out.op(opcodes.local_get, FRAME_LOCAL).op(opcodes.local_get, local);
    writeStore(this.out, type, offsetOfSlot(slotIndex(slot)));
  }

  private set(local: number, definedValue: ValueId): void {
    this.setValue = definedValue;
    this.setLocal = local;
    this.setStart = this.out.length;
    this.setEnd = this.out.op(opcodes.local_set, local).length;
  }

  private read(value: ValueId, location: Location): TypeCode {
    const { out } = this;
    const type = TYPE_CODES[this.flat.valueType[value]];
    if (location === CONSTANT) {
      this.push(this.allocated.fn.constantOf(value));
    } else if (location >= this.firstInMemory) {
      writeLoad(out.op(opcodes.local_get, FRAME_LOCAL), type, offsetOfSlot(slotIndex(location)));
    } else {
      const local = this.locals.at(location, type);
      if (this.setLocal !== local || this.setEnd !== out.length) out.op(opcodes.local_get, local);
      else this.reuseSet(value);
    }
    return type;
  }

  /** A get right after its set becomes a tee, or nothing at all if no one else reads the value. */
  private reuseSet(value: ValueId): void {
    if (this.setValue === value && this.readCounts[value] === 1) this.out.length = this.setStart;
    else this.out.patchByte(this.setStart, opcodes.local_tee);
    this.setEnd = -1;
  }
}

/** By value id, how many operands, moves and phis read it. */
function countReads(fn: FlatFunction, moves: readonly Move[]): Int32Array {
  const { firstUse, firstDef, operandValue, instructionFlags, phiInputs } = fn;
  const counts = intArray(fn.valueCount);
  for (let i = 0; i < moves.length; i++) counts[moves[i].value]++;
  for (let id = 0, count = fn.instructionCount; id < count; id++) {
    // After a copy, the source's location may be read under the name of either value.
    const reads = instructionFlags[id] & COPY ? 2 : 1;
    for (let use = firstUse[id], end = firstDef[id]; use < end; use++) counts[operandValue[use]] += reads;
  }
  for (let i = fn.firstPhiInput[fn.phiCount] - 1; i >= 0; i--) counts[phiInputs[i]]++;
  return counts;
}
