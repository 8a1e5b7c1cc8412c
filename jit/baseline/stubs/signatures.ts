/** The functions that all baseline code shares. Most take a frame, a site, and the operands that are not in the frame. */

import { OLD } from "../../../vm/heap/layout.ts";
import { F64, I32, I64, type TypeCode } from "../../support/wasm/codes.ts";
import { ModuleBuilder, type Signature } from "../../support/wasm/module-builder.ts";
import { MAX_DIRECT_ARGUMENTS, methodSignature } from "../../target.ts";

const PAGE_BYTES = 65536;

/** A module that imports the memory, and whose type number N is that of a method with N tagged parameters. */
export function newModule(): ModuleBuilder {
  const module = new ModuleBuilder();
  module.importMemory("memory", OLD / PAGE_BYTES);
  for (let count = 0; count <= MAX_DIRECT_ARGUMENTS; count++) module.typeIndex(methodSignature(count));
  return module;
}

function signature(parameters: TypeCode[], ...results: TypeCode[]): Signature {
  return { parameters, results };
}

/** For a stub that takes a frame, a site and this many values. */
function taking(count: number, result: TypeCode): Signature {
  return signature([I32, I32, ...new Array<TypeCode>(count).fill(I64)], result);
}

/**
 * What the stubs import. ../runner.ts has the first three, which share a signature because the engine compiles a wrapper
 * for each signature. The target has the last.
 */
export const hostSignatures = {
  miss: signature([I32], I32),
  check: signature([I32], I32),
  unwound: signature([I32], I32),
  f64_rem: signature([F64, F64], F64),
};

/** Each takes the callee and the arguments. */
const nativeSignatures = {
  len: taking(2, I64),
  list: taking(3, I64),
  push: taking(3, I64),
  pop: taking(2, I64),
  sqrt: taking(2, I64),
  floor: taking(2, I64),
  abs: taking(2, I64),
  bitAnd: taking(3, I64),
  bitOr: taking(3, I64),
  bitXor: taking(3, I64),
  shiftLeft: taking(3, I64),
  shiftRight: taking(3, I64),
  str: taking(2, I64),
  chr: taking(2, I64),
  ord: taking(2, I64),
  substring: taking(4, I64),
};

export const stubSignatures = {
  /** These have the interpreter run the instruction. For a call, the first gives the closure to run, or 0 if it has ended. */
  miss: taking(0, I32),
  missUnary: taking(1, I64),
  missBinary: taking(2, I64),
  missTernary: taking(3, I64),
  /** Tells whether the frame has moved to the VM's stack. */
  check: taking(0, I32),
  /** Gives the result of the call whose frame was the lowest to move. */
  unwound: signature([I32], I64),
  /** Runs a frame of a unit from an entry, and leaves the result at `RESULT`. */
  enter: signature([I32, I32, I32]),
  /** Adds the frames between two addresses to a segment. It stops at an optimized one, and gives its address. */
  suspend: signature([I32, I32, I32], I32),
  /** Runs the frames of a segment. */
  resume: signature([I32]),

  /** Takes an operator's operands and result. It records them in the profile, or raises the error. */
  checkNumbers: signature([I32, I32, I64, I64, I64]),
  add: taking(2, I64),
  modulo: taking(2, I64),
  equal: taking(2, I32),
  getField: taking(1, I64),
  setField: taking(2, I64),
  newCell: taking(1, I64),
  newClosure: taking(0, I64),
  newList: taking(0, I64),
  /** These find what a call runs, and give what `miss` gives. */
  call: taking(1, I32),
  invoke: taking(1, I32),
  invokeSuper: taking(1, I32),
  /** Takes an address less `TEXT_DATA`, and a string of either form. */
  copyCodePoints: signature([I32, I32]),
  /** Takes a rope, and tells whether the nursery had room for its text. */
  flatten: signature([I32], I32),
  ...nativeSignatures,
};

export type HostName = keyof typeof hostSignatures;
export type NativeName = keyof typeof nativeSignatures;
export type StubName = keyof typeof stubSignatures;

export const hostNames = Object.keys(hostSignatures) as HostName[];
/** A module of baseline code imports them in this order. */
export const stubNames = Object.keys(stubSignatures) as StubName[];
