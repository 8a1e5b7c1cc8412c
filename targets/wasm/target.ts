/** The WebAssembly target: an instance for each installed function, and the links between them. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { SizeLimitExceeded } from "../../jit/support/size-limit.ts";
import { IMPORT_MODULE } from "../../jit/support/wasm/module-builder.ts";
import {
  type BaselineLinker,
  type Code,
  type FrameLayout,
  type InstallOptions,
  MAX_DIRECT_ARGUMENTS,
  type RootVisitor,
  type Target,
  type TargetHost,
  type WasmFunction,
} from "../../jit/target.ts";
import { framesBetween } from "./frame.ts";
import { type EncodedModule, encodeModule, KERNEL_CALLEES } from "./jit-module.ts";
import { Kernel } from "./kernel.ts";

/** Engines refuse a function that is a little larger. */
const MAX_MODULE_BYTES = 7_000_000;

class WasmCode implements Code {
  /** The module, as a disassembler takes it. */
  readonly binary: Uint8Array<ArrayBuffer>;
  readonly frameBytes: number;
  readonly enter: (frame: number) => void;
  readonly main: WasmFunction;
  readonly callees: readonly number[];
  /** Weak, because code for a loop is dropped without ever being unlinked. Undefined if it has no callees. */
  readonly table: WeakRef<WebAssembly.Table> | undefined;
  /** Keeps the table alive for as long as the code. */
  readonly exports: WebAssembly.Exports;

  constructor({ bytes, frameBytes, callees }: EncodedModule, imports: WebAssembly.ModuleImports) {
    this.exports = new WebAssembly.Instance(new WebAssembly.Module(bytes), { [IMPORT_MODULE]: imports }).exports;
    this.binary = bytes;
    this.frameBytes = frameBytes;
    this.enter = this.exports.enter as WasmFunction;
    this.main = this.exports.code as WasmFunction;
    this.callees = callees;
    const table = this.exports.callees as WebAssembly.Table;
    for (let entry = 0; entry < KERNEL_CALLEES.length; entry++) table.set(entry, imports[KERNEL_CALLEES[entry]]);
    this.table = callees.length > 0 ? new WeakRef(table) : undefined;
  }

  get bytes(): number {
    return this.binary.length;
  }
}

/** A baseline function. Its module calls through the kernel's table, so nothing in it needs patching. */
class BaselineCode implements Code {
  readonly bytes = 0;

  constructor(readonly main: WasmFunction) {}

  enter(): never {
    throw new Error("baseline code is entered through its own stubs");
  }
}

interface Method {
  readonly taggedCount: number;
  code: WasmCode | BaselineCode | undefined;
  /** The tables to patch when this method is linked, each with its entry. */
  callers: Map<WeakRef<WebAssembly.Table>, number> | undefined;
}

class WasmTarget implements Target {
  readonly needsBackEdgeChecks = true;
  readonly compilesLazily = true;
  private readonly methods: Method[] = [];
  /** The safepoints of all installed code, by id. */
  private readonly safepoints: FrameLayout[] = [];
  private describeBaselineFrame: ((word: number) => FrameLayout) | undefined = undefined;
  /** The first word of a baseline frame is negative. */
  private readonly layoutOf = (word: number) => (word < 0 ? this.describeBaselineFrame?.(word) : this.safepoints[word]);
  /** Made by the first `install`, so a program that never gets hot does not pay for it. */
  private kernel: Kernel | undefined;

  constructor(
    private readonly host: TargetHost,
    readonly machine: Machine,
  ) {}

  readonly baseline: BaselineLinker = {
    describeFramesWith: (describe) => {
      this.describeBaselineFrame = describe;
    },
    instantiate: (module, imports) => {
      const all = { ...this.startedKernel().offered, ...imports };
      return new WebAssembly.Instance(new WebAssembly.Module(module), { [IMPORT_MODULE]: all }).exports;
    },
    codeOf: (exported) => new BaselineCode(exported),
    frameBytesOf: (word) => this.safepoints[word].frameBytes,
  };

  /** `parameterCount` counts tagged values, and so not the pointer. */
  declareMethod(method: number, parameterCount: number): void {
    if (method !== this.methods.length) throw new Error(`expected method ${this.methods.length} next, not ${method}`);
    const taggedCount = Math.min(parameterCount, MAX_DIRECT_ARGUMENTS);
    this.methods.push({ taggedCount, code: undefined, callers: undefined });
    this.kernel?.route(method, taggedCount, undefined);
  }

  install(allocated: AllocatedFunction, { method, minimumFrameBytes, isStressed, budget }: InstallOptions): WasmCode {
    budget.charge(allocated.fn.flat.instructionCount + allocated.fn.operandCount + allocated.allocation.moves.length);
    const { addresses } = this.host;
    const firstSafepoint = this.safepoints.length;
    const module = encodeModule(allocated, { addresses, method, minimumFrameBytes, isStressed, firstSafepoint });
    if (module.bytes.length > MAX_MODULE_BYTES)
      throw new SizeLimitExceeded(`needs more than ${MAX_MODULE_BYTES} bytes`);
    const code = new WasmCode(module, this.startedKernel().offered);
    for (const safepoint of module.safepoints) this.safepoints.push(safepoint);
    this.connect(code, true);
    return code;
  }

  link(id: number, code: Code | undefined): void {
    if (code !== undefined && !(code instanceof WasmCode || code instanceof BaselineCode)) {
      throw new Error("the code is of another target");
    }
    const method = this.methodOf(id);
    const previous = method.code;
    if (previous === code) return;
    method.code = code;
    this.startedKernel().route(id, method.taggedCount, code?.main);
    if (previous instanceof WasmCode) this.connect(previous, false);
    for (const [reference, entry] of method.callers ?? []) {
      const table = reference.deref();
      if (table === undefined) method.callers?.delete(reference);
      else table.set(entry, code?.main ?? this.startedKernel().dispatcher(method.taggedCount));
    }
    if (code instanceof WasmCode) this.connect(code, true);
  }

  visitRoots(base: number, stackTop: number, visitor: RootVisitor): void {
    for (const { frame, layout } of framesBetween(this.host.memory, base, stackTop, this.layoutOf)) {
      for (const offset of layout.tagged) visitor.tagged(frame + offset);
      for (const offset of layout.pointers) visitor.pointer(frame + offset);
    }
  }

  sites(base: number, stackTop: number): number[] {
    return framesBetween(this.host.memory, base, stackTop, this.layoutOf).map(({ layout }) => layout.site);
  }

  private methodOf(id: number): Method {
    const method: Method | undefined = this.methods[id];
    if (method === undefined) throw new Error(`method ${id} has not been declared`);
    return method;
  }

  private startedKernel(): Kernel {
    if (this.kernel === undefined) {
      this.kernel = new Kernel(this.host);
      // The highest id first, so that the table grows once.
      for (let id = this.methods.length - 1; id >= 0; id--)
        this.kernel.route(id, this.methods[id].taggedCount, undefined);
    }
    return this.kernel;
  }

  /**
   * Fills the code's table: with its callees' code, to be patched from now on, or with dispatchers. Unlinked code may
   * still be on the stack, and through those its calls stay right with no more patching.
   */
  private connect({ table, callees }: WasmCode, directly: boolean): void {
    if (table === undefined) return;
    callees.forEach((id, index) => {
      const entry = KERNEL_CALLEES.length + index;
      const callee = this.methodOf(id);
      callee.callers ??= new Map();
      if (directly) callee.callers.set(table, entry);
      else callee.callers.delete(table);
      const compiled = directly ? callee.code?.main : undefined;
      table.deref()?.set(entry, compiled ?? this.startedKernel().dispatcher(callee.taggedCount));
    });
  }
}

export function createWasmTarget(host: TargetHost, machine: Machine): Target {
  return new WasmTarget(host, machine);
}
