/** The locals of one function: one for each location and type that the code uses, and those that it asks for. */

import type { Location } from "../../jit/machine/location.ts";
import { intArray } from "../../jit/support/int-array.ts";
import { SizeLimitExceeded } from "../../jit/support/size-limit.ts";
import type { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import type { TypeCode } from "../../jit/support/wasm/codes.ts";

/** The limit of the JavaScript embedding, parameters included. */
const MAX_LOCALS = 50_000;
/** The six type codes leave different remainders by this. */
const TYPE_COUNT = 9;
/** The scratch locals of a type stand for the locations just below zero. */
const SCRATCH_COUNT = 3;

function keyOf(location: Location, type: TypeCode): number {
  return (SCRATCH_COUNT + location) * TYPE_COUNT + (type % TYPE_COUNT);
}

export class Locals {
  private readonly parameterCount: number;
  private readonly declared: TypeCode[] = [];
  /** By `keyOf`, one more than the local's index; 0 if there is none yet. */
  private readonly table: Int32Array;

  constructor(parameterCount: number, locationCount: number) {
    this.parameterCount = parameterCount;
    this.table = intArray((SCRATCH_COUNT + locationCount) * TYPE_COUNT);
  }

  get count(): number {
    return this.parameterCount + this.declared.length;
  }

  /** A new local that stands for no location. */
  add(type: TypeCode): number {
    this.declared.push(type);
    return this.count - 1;
  }

  at(location: Location, type: TypeCode): number {
    const key = keyOf(location, type);
    const known = this.table[key];
    if (known > 0) return known - 1;
    const local = this.add(type);
    this.table[key] = local + 1;
    return local;
  }

  /** A local for use within one instruction. */
  scratch(type: TypeCode, index = 0): number {
    return this.at(-1 - index, type);
  }

  /** Lets a parameter's own local be the location in which it arrives. */
  adoptParameter(index: number, location: Location, type: TypeCode): void {
    this.table[keyOf(location, type)] = index + 1;
  }

  writeDeclarations(out: ByteWriter, functionName: string): void {
    if (this.count > MAX_LOCALS) {
      throw new SizeLimitExceeded(`${functionName} needs ${this.count} locals; WebAssembly allows ${MAX_LOCALS}`);
    }
    const { declared } = this;
    let runs = 0;
    for (let i = 0; i < declared.length; i++) if (i === 0 || declared[i] !== declared[i - 1]) runs++;
    out.u32(runs);
    for (let start = 0, end = 1; end <= declared.length; end++) {
      if (end < declared.length && declared[end] === declared[start]) continue;
      out.u32(end - start).byte(declared[start]);
      start = end;
    }
  }
}
