/** The locals of one function: one for each location and type that the code uses, and those that it asks for. */

import type { Location } from "../../jit/machine/location.ts";
import { intArray } from "../../jit/support/int-array.ts";
import { SizeLimitExceeded } from "../../jit/support/size-limit.ts";
import type { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { FUNCREF, I32, type TypeCode } from "../../jit/support/wasm/codes.ts";
import { isNumeric } from "./encoding.ts";

/** The limit of the JavaScript embedding, parameters included. */
const MAX_LOCALS = 50_000;
const TYPE_COUNT = 6;
/** The scratch locals of a type stand for the locations just below zero. */
const SCRATCH_COUNT = 3;

function keyOf(location: Location, type: TypeCode): number {
  return (SCRATCH_COUNT + location) * TYPE_COUNT + (isNumeric(type) ? I32 - type : 4 + FUNCREF - type);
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
    if (this.table[key] === 0) this.table[key] = this.add(type) + 1;
    return this.table[key] - 1;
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
    const startsRun = (index: number): boolean => index === 0 || declared[index] !== declared[index - 1];
    let runs = 0;
    for (let i = 0; i < declared.length; i++) if (startsRun(i)) runs++;
    out.u32(runs);
    for (let start = 0, end = 1; end <= declared.length; end++) {
      if (end < declared.length && !startsRun(end)) continue;
      out.u32(end - start).byte(declared[start]);
      start = end;
    }
  }
}
