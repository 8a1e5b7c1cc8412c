/**
 * What the JIT needs of a place to run allocated code, and what it offers in return.
 *
 * Compiled frames lie on a stack in linear memory that grows upward. A method's code takes a `pointer` and then up to
 * `MAX_DIRECT_ARGUMENTS` `tagged` values, and gives one `tagged` value. Between the host and compiled code all of them
 * travel through memory, eight bytes each.
 */

import type { AllocatedFunction } from "./backend/allocated.ts";
import type { Machine } from "./machine/machine.ts";
import type { Budget } from "./support/budget.ts";
import { I32, I64 } from "./support/wasm/codes.ts";
import type { Signature } from "./support/wasm/module-builder.ts";

export const MAX_DIRECT_ARGUMENTS = 8;

/** Addresses in linear memory that compiled code and the runtime agree on. */
export interface TargetAddresses {
  /** The 32-bit word that holds the next free address of the heap. */
  readonly heapTop: number;
  /** The 32-bit word that `heapTop` may reach but not pass. */
  readonly heapLimit: number;
  /** The parameters of a call into or out of compiled code. */
  readonly arguments: number;
  /** The result of such a call, or of an exit. */
  readonly result: number;
  /** Receives an exit's frame-state inputs, eight bytes apart. The place of a constant may be left unwritten. */
  readonly exitValues: number;
}

/**
 * `stackTop` is always the end of the calling frame. The host may collect, grow the memory, enter compiled code again
 * further up the stack, or throw.
 */
export interface TargetHost {
  readonly memory: WebAssembly.Memory;
  readonly addresses: TargetAddresses;
  callRuntime(helper: number, stackTop: number): void;
  /** The slow path of `allocate`: makes room and gives the new object's address. */
  allocate(bytes: number, stackTop: number): number;
  /** Runs a method that has no code linked. */
  interpret(method: number, stackTop: number): void;
  /** Ends the frame that starts at `frame`, which is by now off the stack. Its code then returns the result. */
  exit(exit: number, frame: number): void;
}

/** Is shown each live reference, by the address of the memory that holds it, and may change it. */
export interface RootVisitor {
  tagged(address: number): void;
  pointer(address: number): void;
}

export interface Code {
  /** The size of the encoding. */
  readonly bytes: number;
  /** Runs the code with its frame at `frame`. */
  enter(frame: number): void;
}

export interface InstallOptions {
  /** The method whose entry this is, so that its calls to itself can be direct; undefined for a loop. */
  readonly method: number | undefined;
  /** The frame takes at least this much of the stack. */
  readonly minimumFrameBytes: number;
  /** Makes back-edge checks exit after a few iterations, so that short tests take that path too. */
  readonly isStressed?: boolean;
  readonly budget: Budget;
}

export interface MachineCounts {
  readonly instructions: number;
  readonly cycles: number;
  readonly spills: number;
  readonly reloads: number;
  readonly moves: number;
  readonly calleeSaves: number;
}

export interface MachineStatistics extends MachineCounts {
  readonly methods: readonly (MachineCounts & { readonly method: string })[];
}

/** In WebAssembly: the frame, the pointer, and this many tagged values. */
export function methodSignature(taggedCount: number): Signature {
  return { parameters: [I32, I32, ...new Array<number>(taggedCount).fill(I64)], results: [I64] };
}

export type WasmFunction = (...parameters: number[]) => unknown;

/** What the collector and a stack trace need to know of a frame that waits in a call. */
export interface FrameLayout {
  readonly frameBytes: number;
  readonly site: number;
  /** Offsets in the frame. */
  readonly tagged: readonly number[];
  readonly pointers: readonly number[];
}

/**
 * What the baseline tier needs of a target that runs WebAssembly. Baseline functions keep the target's calling
 * convention and share its stack, so the two tiers call each other directly.
 */
export interface BaselineLinker {
  /** `describe` gets the first word of a baseline frame, which is negative. */
  describeFramesWith(describe: (word: number) => FrameLayout): void;
  /** The module may also import `memory`, `f64_rem`, and `methods`: the table of each method's linked code, by id. */
  instantiate(module: Uint8Array<ArrayBuffer>, imports: WebAssembly.ModuleImports): WebAssembly.Exports;
  /** Makes an exported function something to `link`. It cannot be entered. */
  codeOf(exported: WasmFunction): Code;
  /** The size of an optimized frame whose first word is this. */
  frameBytesOf(word: number): number;
}

export interface Target {
  readonly machine: Machine;
  readonly baseline?: BaselineLinker;
  /** Whether long loops must exit and be entered again. If not, the JIT emits no back-edge check (`poll`). */
  readonly needsBackEdgeChecks: boolean;
  /** Whether the host finishes compiling installed code only when it is first entered. */
  readonly compilesLazily: boolean;
  /**
   * How many times more than usual it costs to leave a method interpreted or to exit from its code; 1 by default. The
   * JIT optimizes and recompiles that much sooner.
   */
  readonly interpreterPenalty?: number;
  /** If the target has a stack of its own, how much of it frames may take. Their addresses are then only numbers. */
  readonly stackBytes?: number;
  /** Announces the next method. Ids count up from 0, and calls to it go to the interpreter until it is linked. */
  declareMethod(method: number, parameterCount: number): void;
  install(allocated: AllocatedFunction, options: InstallOptions): Code;
  /** Sends all later calls of the method to this code, or to the interpreter. */
  link(method: number, code: Code | undefined): void;
  /** Visits the references in the frames from `base`, where code was entered, to `stackTop`, where it called out. */
  visitRoots(base: number, stackTop: number, visitor: RootVisitor): void;
  /** The `site` at which each of those frames waits, outermost first. */
  sites(base: number, stackTop: number): number[];
  /** What has been executed, if the target counts it. */
  statistics?(): MachineStatistics;
  /** Frees the code now, and not only when the target has been collected. None of it may run afterward. */
  dispose?(): void;
}
