/** The functions that all baseline code shares. Most take a frame, a site, and the operands that are not in the frame. */

import type { TypeCode } from "../../support/wasm/codes.ts";
import { F64, I32, I64, opcodes } from "../../support/wasm/codes.ts";
import type { Signature } from "../../support/wasm/module-builder.ts";
import { type Code, instruction, type Local } from "../assembly.ts";

const takes = (...parameters: TypeCode[]) => ({
  gives: (...results: TypeCode[]): Signature => ({ parameters, results }),
});

/** What the stubs import. ../runner.ts has the first three, and the target has the rest. */
export const hostSignatures = {
  miss: takes(I32).gives(I32),
  check: takes(I32).gives(I32),
  unwound: takes(I32).gives(),
  f64_rem: takes(F64, F64).gives(F64),
  f64_pow: takes(F64, F64).gives(F64),
  f64_sin: takes(F64).gives(F64),
  f64_cos: takes(F64).gives(F64),
  f64_exp: takes(F64).gives(F64),
  f64_log: takes(F64).gives(F64),
};

const fromFrame = takes(I32, I32);
const unary = takes(I32, I32, I64).gives(I64);
const binary = takes(I32, I32, I64, I64).gives(I64);

export const stubSignatures = {
  /** These have the interpreter run the instruction. For a call, they give the closure to run, or 0 if it has ended. */
  miss: fromFrame.gives(I32),
  missUnary: unary,
  missBinary: binary,
  /** Tells whether the frame has moved to the VM's stack. */
  check: fromFrame.gives(I32),
  /** Gives the result of the call whose frame was the lowest to move. */
  unwound: takes(I32).gives(I64),
  /** Runs a frame from an entry, and leaves the result at `RESULT`. */
  enter: takes(I32, I32, I32).gives(),
  /** Runs the suspended frames of a segment. */
  resume: takes(I32).gives(),

  add: binary,
  modulo: binary,
  equal: takes(I32, I32, I64, I64).gives(I32),
  getField: unary,
  setField: binary,
  setIndex: takes(I32, I32, I64, I64, I64).gives(I64),
  newCell: unary,
  newClosure: fromFrame.gives(I64),
  newList: fromFrame.gives(I64),
  /** These find what a call runs, and give what `miss` gives. */
  call: takes(I32, I32, I64).gives(I32),
  invoke: takes(I32, I32, I64).gives(I32),
  invokeSuper: takes(I32, I32, I64).gives(I32),
  native: takes(I32, I32, I32).gives(I32),
};

export type StubName = keyof typeof stubSignatures;
export type HostName = keyof typeof hostSignatures;

export const stubNames = Object.keys(stubSignatures) as StubName[];
export const hostNames = Object.keys(hostSignatures) as HostName[];

/** From baseline code, whose module imports the stubs in their order. */
export function callImport(name: StubName, ...args: Code[]): Code {
  return [args, instruction(opcodes.call, stubNames.indexOf(name))];
}

/** From a stub, whose module imports the host's functions. */
export function callStub(name: StubName, ...args: Code[]): Code {
  return [args, instruction(opcodes.call, hostNames.length + stubNames.indexOf(name))];
}

export function callHost(name: HostName, ...args: Code[]): Code {
  return [args, instruction(opcodes.call, hostNames.indexOf(name))];
}

export interface StubContext {
  /** Declares a further local. */
  local(type: TypeCode): Local;
  /** The address of the hash table of cases. */
  readonly buckets: number;
  /** As in vm/objects/strings.ts. */
  readonly strings: { readonly empty: number; readonly ascii: number; readonly maxLength: number };
}

export type Stub = (context: StubContext, ...parameters: Local[]) => Code;
