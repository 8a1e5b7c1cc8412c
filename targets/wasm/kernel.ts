/**
 * The one instance that all compiled code shares. It alone holds the table of every method, which an engine would
 * copy for each instance that imported it, and it alone imports the host, for which an engine compiles a wrapper in
 * each module that does.
 *
 * `dispatchN` and `interpretN` have the signature of a method with N tagged parameters, so either can stand in a table
 * for one. Both find the method's id just below the frame that they are given.
 */

import { LIBRARY_OPS, type Operation, ops } from "../../jit/ir/ops.ts";
import type { ByteWriter } from "../../jit/support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, F64, I32, I64, opcodes } from "../../jit/support/wasm/codes.ts";
import { IMPORT_MODULE, ModuleBuilder, type Signature } from "../../jit/support/wasm/module-builder.ts";
import {
  MAX_DIRECT_ARGUMENTS,
  methodSignature,
  type TargetAddresses,
  type TargetHost,
  type WasmFunction,
} from "../../jit/target.ts";
import { writeF64, writeI32, writeLoad, writeOperation, writeStore } from "./encoding.ts";
import { CALLEE_BELOW_FRAME, WORD_BYTES } from "./frame.ts";
import { FRAME_LOCAL } from "./function-writer.ts";

/** The functions that the kernel passes on to JavaScript. */
export const hostSignatures = {
  call_runtime: { parameters: [I32, I32], results: [] },
  allocate: { parameters: [I32, I32], results: [I32] },
  exit: { parameters: [I32, I32], results: [] },
  interpret: { parameters: [I32, I32], results: [] },
  f64_rem: { parameters: [F64, F64], results: [F64] },
} satisfies Record<string, Signature>;

export function dispatchName(taggedCount: number): string {
  return `dispatch${taggedCount}`;
}

let tailCallsWork: boolean | undefined;

export function hasTailCalls(): boolean {
  if (tailCallsWork === undefined) {
    const probe = new ModuleBuilder();
    probe.addTable("table", 0);
    probe.addStub("probe", { parameters: [], results: [] }, (out) => {
      writeI32(out, 0);
      out.op(opcodes.return_call_indirect, 0).u32(0);
    });
    tailCallsWork = WebAssembly.validate(probe.finish());
  }
  return tailCallsWork;
}

function passParameters(out: ByteWriter, { parameters }: Signature): void {
  for (let i = 0; i < parameters.length; i++) out.op(opcodes.local_get, i);
}

function loadCallee(out: ByteWriter): void {
  out.op(opcodes.local_get, FRAME_LOCAL);
  writeI32(out, CALLEE_BELOW_FRAME);
  writeOperation(out, ops.i32_sub);
  writeLoad(out, I32);
}

/** The remainder of two positive whole numbers is an integer division; only other cases go out to JavaScript. */
function writeRemainder(out: ByteWriter, general: number): void {
  const apply = (local: number, ...operations: Operation[]): void => {
    out.op(opcodes.local_get, local);
    for (const operation of operations) writeOperation(out, operation);
  };
  writeI32(out, 1);
  for (const local of [0, 1]) {
    apply(local, ops.f64_trunc);
    apply(local, ops.f64_eq, ops.i32_and);
    writeF64(out, 0);
    apply(local, ops.f64_lt, ops.i32_and);
    writeF64(out, 2 ** 63);
    apply(local, ops.f64_gt, ops.i32_and);
  }
  out.byte(opcodes.if).byte(EMPTY_BLOCK);
  apply(0, ops.i64_trunc_f64_s);
  apply(1, ops.i64_trunc_f64_s, ops.i64_rem_u, ops.f64_convert_i64_s);
  out.byte(opcodes.return).byte(opcodes.end);
  passParameters(out, hostSignatures.f64_rem);
  out.op(opcodes.call, general);
}

function encodeKernel(addresses: TargetAddresses): Uint8Array<ArrayBuffer> {
  const module = new ModuleBuilder();
  const define = (name: string, signature: Signature, write: (out: ByteWriter) => void): void =>
    module.exportFunction(name, module.addStub(`${name} (kernel)`, signature, write));
  module.importMemory("memory");
  const imported = Object.fromEntries(
    Object.entries(hostSignatures).map(([name, signature]) => [name, module.importFunction(name, signature)]),
  );
  module.addTable("methods", "growable");

  for (const name of ["call_runtime", "allocate", "exit"] as const) {
    define(name, hostSignatures[name], (out) => {
      passParameters(out, hostSignatures[name]);
      out.op(opcodes.call, imported[name]);
    });
  }
  define("f64_rem", hostSignatures.f64_rem, (out) => writeRemainder(out, imported.f64_rem));
  for (let count = 0; count <= MAX_DIRECT_ARGUMENTS; count++) {
    const signature = methodSignature(count);
    define(dispatchName(count), signature, (out) => {
      passParameters(out, signature);
      loadCallee(out);
      out.op(hasTailCalls() ? opcodes.return_call_indirect : opcodes.call_indirect, module.typeIndex(signature)).u32(0);
    });
    define(`interpret${count}`, signature, (out) => {
      for (let local = 1; local < signature.parameters.length; local++) {
        writeI32(out, addresses.arguments + WORD_BYTES * (local - 1));
        writeStore(out.op(opcodes.local_get, local), signature.parameters[local]);
      }
      loadCallee(out);
      out.op(opcodes.local_get, FRAME_LOCAL).op(opcodes.call, imported.interpret);
      writeI32(out, addresses.result);
      writeLoad(out, I64);
    });
  }
  return module.finish();
}

export class Kernel {
  /** What a compiled module may import, by name. */
  readonly offered: WebAssembly.ModuleImports;
  private readonly methods: WebAssembly.Table;
  private readonly interpreters: readonly WasmFunction[];

  constructor(host: TargetHost) {
    const { memory } = host;
    // An address arrives as a signed number.
    const imports = {
      memory,
      call_runtime: (helper: number, stackTop: number) => host.callRuntime(helper, stackTop >>> 0),
      allocate: (bytes: number, stackTop: number) => host.allocate(bytes, stackTop >>> 0),
      exit: (exit: number, frame: number) => host.exit(exit, frame >>> 0),
      interpret: (method: number, stackTop: number) => host.interpret(method, stackTop >>> 0),
      f64_rem: (a: number, b: number) => a % b,
    };
    const module = new WebAssembly.Module(encodeKernel(host.addresses));
    const { exports } = new WebAssembly.Instance(module, { [IMPORT_MODULE]: imports });
    this.offered = { ...Object.fromEntries(LIBRARY_OPS.map((op) => [op.name, op.compute])), ...exports, memory };
    this.methods = exports.methods as WebAssembly.Table;
    this.interpreters = Array.from(
      { length: MAX_DIRECT_ARGUMENTS + 1 },
      (_, count) => exports[`interpret${count}`] as WasmFunction,
    );
  }

  /** Reaches whatever a method of this signature is linked to at the time of the call. */
  dispatcher(taggedCount: number): WasmFunction {
    return this.offered[dispatchName(taggedCount)] as WasmFunction;
  }

  /** Sends dispatched calls of the method to this function, or to the interpreter. */
  route(method: number, taggedCount: number, compiled: WasmFunction | undefined): void {
    const { methods } = this;
    if (method >= methods.length) methods.grow(Math.max(methods.length, method + 1 - methods.length));
    methods.set(method, compiled ?? this.interpreters[taggedCount]);
  }
}
