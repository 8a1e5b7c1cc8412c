/** The code of one function in the making: carries values between their locations and the operand stack. */

import { type AllocatedFunction, isImmediate, type Source } from "../../jit/backend/allocated.ts";
import { ops } from "../../jit/ir/ops.ts";
import { CONSTANT, FIRST_SLOT, isSlot, type Location, slotIndex } from "../../jit/machine/location.ts";
import type { Move, Operand, ValueId } from "../../jit/regalloc/contract.ts";
import { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { opcodes, type TypeCode } from "../../jit/support/wasm/codes.ts";
import type { FunctionBody } from "../../jit/support/wasm/module-builder.ts";
import { typeCodeOf, writeConstant, writeLoad, writeStore } from "./encoding.ts";
import { Locals } from "./locals.ts";

/** A frame in linear memory, whose address is an extra first parameter. */
export interface MemoryFrame {
  offsetOfSlot(index: number): number;
}

export const FRAME_LOCAL = 0;

export class FunctionWriter {
  readonly allocated: AllocatedFunction;
  readonly out: ByteWriter;
  readonly locals: Locals;
  private readonly frame: MemoryFrame | undefined;
  /** By value id. */
  private readonly types: Uint8Array;
  private readonly readCounts: Int32Array;
  private readonly unlikelyBranches: number[] = [];
  private readonly scratchLocals = new Map<TypeCode, number>();
  /** The latest `local.set`: the value that it defined (or -1 for a move), its local, and where its bytes lie. */
  private readonly lastSet = { value: -1, local: -1, start: -1, end: -1 };

  /** Without a frame, slots are locals too. */
  constructor(allocated: AllocatedFunction, frame: MemoryFrame | undefined) {
    const { fn, allocation } = allocated;
    this.allocated = allocated;
    this.frame = frame;
    this.out = new ByteWriter(64 + 8 * fn.instructions.length + 4 * allocation.moves.length);
    this.locals = new Locals(
      fn.graph.parameters.length + (frame ? 1 : 0),
      FIRST_SLOT + (frame ? 0 : allocation.slotCount),
    );
    this.types = new Uint8Array(fn.values.length);
    for (const { id, type } of fn.values) this.types[id] = typeCodeOf(type);
    this.readCounts = countReads(allocated);
  }

  typeOf({ value }: Operand): TypeCode {
    return this.types[value];
  }

  locationOf({ id }: Operand): Location {
    return this.allocated.allocation.locations[id];
  }

  /** A local for use within one instruction. */
  scratch(type: TypeCode): number {
    const local = this.scratchLocals.get(type) ?? this.locals.add(type);
    this.scratchLocals.set(type, local);
    return local;
  }

  receiveParameters(parameters: readonly Operand[]): void {
    parameters.forEach((parameter, index) => {
      const local = index + (this.frame ? 1 : 0);
      const location = this.locationOf(parameter);
      if (this.isInMemory(location)) this.storeLocal(local, location, this.typeOf(parameter));
      else this.locals.adoptParameter(local, location, this.typeOf(parameter));
    });
  }

  /** Puts an input on the operand stack. Each input may be pushed only once, since it may never reach its local. */
  push(source: Source): void {
    if (isImmediate(source)) writeConstant(this.out, source);
    else this.read(source.value, this.locationOf(source));
  }

  pushAll(sources: readonly Source[], start = 0, end = sources.length): void {
    for (let i = start; i < end; i++) this.push(sources[i]);
  }

  /** Takes an instruction's results off the operand stack. */
  define(results: readonly Operand[]): void {
    for (let i = results.length - 1; i >= 0; i--) {
      const location = this.locationOf(results[i]);
      const type = this.typeOf(results[i]);
      if (this.isInMemory(location)) {
        this.out.op(opcodes.local_set, this.scratch(type));
        this.storeLocal(this.scratch(type), location, type);
      } else {
        this.setLocal(this.locals.at(location, type), results[i].value);
      }
    }
  }

  move({ value, from, to }: Omit<Move, "before">): void {
    if (from === to) return;
    const inMemory = this.isInMemory(to);
    if (inMemory) this.out.op(opcodes.local_get, FRAME_LOCAL);
    this.read(value, from);
    if (inMemory) writeStore(this.out, this.types[value], this.offsetOf(to));
    else this.setLocal(this.locals.at(to, this.types[value]), -1);
  }

  /** Notes that the `if` or `br_if` about to be written is rarely taken. */
  markUnlikely(): void {
    this.unlikelyBranches.push(this.out.length);
  }

  finish(): FunctionBody {
    const body = new ByteWriter(this.out.length + 2 * this.locals.count + 8);
    this.locals.writeDeclarations(body, this.allocated.fn.name);
    const unlikelyBranches = this.unlikelyBranches.map((position) => body.length + position);
    return { bytes: body.bytes(this.out.view()).byte(opcodes.end).view(), unlikelyBranches };
  }

  private isInMemory(location: Location): boolean {
    return this.frame !== undefined && isSlot(location);
  }

  private offsetOf(slot: Location): number {
    return (this.frame as MemoryFrame).offsetOfSlot(slotIndex(slot));
  }

  private storeLocal(local: number, slot: Location, type: TypeCode): void {
    this.out.op(opcodes.local_get, FRAME_LOCAL).op(opcodes.local_get, local);
    writeStore(this.out, type, this.offsetOf(slot));
  }

  private setLocal(local: number, definedValue: ValueId): void {
    const { lastSet, out } = this;
    lastSet.value = definedValue;
    lastSet.local = local;
    lastSet.start = out.length;
    lastSet.end = out.op(opcodes.local_set, local).length;
  }

  private read(value: ValueId, location: Location): void {
    if (location === CONSTANT) {
      writeConstant(this.out, this.allocated.fn.nodeOf[value]);
    } else if (this.isInMemory(location)) {
      this.out.op(opcodes.local_get, FRAME_LOCAL);
      writeLoad(this.out, this.types[value], this.offsetOf(location));
    } else {
      this.getLocal(this.locals.at(location, this.types[value]), value);
    }
  }

  /** A get right after its set becomes a tee, or nothing at all if no one else reads the value. */
  private getLocal(local: number, value: ValueId): void {
    const { lastSet, out } = this;
    if (lastSet.end !== out.length || lastSet.local !== local) {
      out.op(opcodes.local_get, local);
      return;
    }
    if (lastSet.value === value && this.readCounts[value] === 1) out.length = lastSet.start;
    else out.patchByte(lastSet.start, opcodes.local_tee);
    lastSet.end = -1;
  }
}

/** By value id, how many operands, moves and phis read it. */
function countReads({ fn, allocation }: AllocatedFunction): Int32Array {
  const counts = new Int32Array(fn.values.length);
  for (const { value } of allocation.moves) counts[value]++;
  for (const { uses, node } of fn.instructions) {
    // After a copy, the source's location may be read under the name of either value.
    const reads = node?.op === ops.copy ? 2 : 1;
    for (let i = 0; i < uses.length; i++) counts[uses[i].value] += reads;
  }
  for (const block of fn.blocks) {
    for (const { inputs } of block.phis) for (const input of inputs) counts[input]++;
  }
  return counts;
}
