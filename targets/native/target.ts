/** The processor as a `Target`: installs x86-64 code, enters it, and serves its requests. See docs/native.md. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { allOps, LIBRARY_OPS, type Operation } from "../../jit/ir/ops.ts";
import type { Machine } from "../../jit/machine/machine.ts";
import { OptionError } from "../../jit/support/option-error.ts";
import { SizeLimitExceeded } from "../../jit/support/size-limit.ts";
import type { Code, InstallOptions, RootVisitor, Target, TargetHost } from "../../jit/target.ts";
import { CodeSpace } from "./code-space.ts";
import { Frames } from "./frames.ts";
import { libraryFunction } from "./library.ts";
import { MappedMemory } from "./mapped-memory.ts";
import { kindOf, OPERAND_SHIFT, Request, TRAPS, trapError } from "./requests.ts";
import { type Activation, NativeStack } from "./stack.ts";
import { Assembler } from "./x64/assembler.ts";
import { FAULTED, RETURNED } from "./x64/context-switch.ts";
import { WORD_BYTES } from "./x64/frame.ts";
import { generateFunction } from "./x64/function.ts";
import { type Exit, JitData, JitLinkage } from "./x64/jit-linkage.ts";
import { hardwareRegisters, isNativeMachine, nativeMachineFor } from "./x64/machine.ts";
import { RAX, type Register, XMM0 } from "./x64/operands.ts";
import { SUSPEND_CELL } from "./x64/writer.ts";

const MB = 1024 * 1024;
/** These three are address space. A page takes memory only once it is touched. */
const CODE_BYTES = 512 * MB;
const METHOD_CELL_BYTES = 8 * MB;
const STACK_BYTES = 48 * MB;
/** What one runtime may use of the stack. The rest is for runtimes that its host functions run. */
const USABLE_STACK_BYTES = 32 * MB;

/** Shared by the runtimes of this thread. */
let sharedStack: NativeStack | undefined;

function threadStack(): NativeStack {
  sharedStack ??= new NativeStack(STACK_BYTES);
  return sharedStack;
}

class NativeCode implements Code {
  constructor(
    private readonly target: NativeTarget,
    readonly address: number,
    readonly bytes: number,
    /** The registers of its parameters, as far as they have any. */
    readonly parameters: readonly Register[],
  ) {}

  enter(frame: number): void {
    this.target.run(this, frame);
  }
}

/**
 * The JIT knows frames by addresses that grow upward from an activation's `base`. Here they only count the bytes of
 * the native stack that are in use.
 */
interface Entry {
  readonly base: number;
  readonly activation: Activation;
}

class NativeTarget implements Target {
  readonly needsBackEdgeChecks = false;
  readonly compilesLazily = false;
  /** This target has no baseline tier, so warm methods stay in the slow interpreter, and each entry is a foreign call. */
  readonly interpreterPenalty = 3;
  readonly stackBytes = USABLE_STACK_BYTES;
  private readonly stack: NativeStack;
  private readonly space = new CodeSpace(METHOD_CELL_BYTES, CODE_BYTES);
  private readonly memory: MappedMemory;
  private readonly frames: Frames;
  private readonly argumentRegisters: readonly Register[];
  private readonly exits: Exit[] = [];
  /** Outermost first. */
  private readonly entries: Entry[] = [];

  constructor(
    private readonly host: TargetHost,
    readonly machine: Machine,
  ) {
    this.stack = threadStack();
    this.memory = new MappedMemory(host.memory);
    this.frames = new Frames(this.memory);
    this.argumentRegisters = machine.classes[machine.classOf.tagged].arguments.map((at) => hardwareRegisters()[at]);
    const { suspendAddress } = this.stack;
    this.space.setAddress(SUSPEND_CELL, suspendAddress);
    for (const op of LIBRARY_OPS) this.space.setAddress(JitData.library(op), libraryFunction(op) || suspendAddress);
  }

  declareMethod(method: number): void {
    if (-JitData.method(method) > METHOD_CELL_BYTES) {
      throw new OptionError(`the native target has no room for more than ${method} functions`);
    }
    this.link(method, undefined);
  }

  install(allocated: AllocatedFunction, { method, minimumFrameBytes, budget }: InstallOptions): Code {
    const { space } = this;
    const { fn, allocation } = allocated;
    budget.charge(fn.flat.instructionCount + fn.operandCount + allocation.moves.length);
    const out = new Assembler(space.nextOffset);
    const linkage = new JitLinkage(out, { addresses: this.host.addresses, method, firstExit: this.exits.length });
    generateFunction(out, allocated, linkage, minimumFrameBytes);
    const code = out.finish();
    if (!space.hasRoomFor(code.length)) throw new SizeLimitExceeded(`would pass ${CODE_BYTES} bytes of native code`);
    space.append(code);
    this.frames.add(space.origin, linkage.safepoints);
    for (const exit of linkage.exits) this.exits.push(exit);
    const parameters = this.argumentRegisters.slice(0, fn.graph.parameters.length);
    return new NativeCode(this, space.origin + out.start, code.length, parameters);
  }

  link(method: number, code: Code | undefined): void {
    if (code !== undefined && !(code instanceof NativeCode)) throw new Error("the code is of another target");
    this.space.setAddress(JitData.method(method), code?.address ?? this.stack.suspendAddress);
  }

  visitRoots(base: number, stackTop: number, visitor: RootVisitor): void {
    if (stackTop > base) this.frames.visitRoots(this.activationAt(base), visitor, this.host.addresses.result);
  }

  sites(base: number, stackTop: number): number[] {
    return stackTop > base ? this.frames.sites(this.activationAt(base)) : [];
  }

  dispose(): void {
    this.space.dispose();
  }

  run({ address, parameters }: NativeCode, base: number): void {
    const { stack, frames, entries } = this;
    const { addresses } = this.host;
    const activation = stack.open(address);
    try {
      entries.push({ base, activation });
      for (let i = 0; i < parameters.length; i++) {
        frames.copyIn(activation, activation.cellOf(parameters[i]), addresses.arguments + WORD_BYTES * i);
      }
      // The first is a pointer, of which the host writes only the low half.
      if (parameters.length > 0) stack.memory.setInt32(activation.cellOf(parameters[0]) + 4, 0, true);
      let request: number;
      do {
        this.space.setWord(JitData.stackBias, stack.lowBitsOf(activation.context + base));
        request = stack.resume(activation, this.memory.address);
      } while (this.serve(request, activation, base));
    } finally {
      if (entries[entries.length - 1]?.activation === activation) entries.pop();
      stack.close(activation);
    }
  }

  private activationAt(base: number): Activation {
    const entry = this.entries.findLast((candidate) => candidate.base === base);
    if (entry === undefined) throw new Error(`no native code was entered at address ${base}`);
    return entry.activation;
  }

  /** False once the activation's first frame has ended. */
  private serve(request: number, activation: Activation, base: number): boolean {
    const { host, frames, argumentRegisters } = this;
    const { addresses } = host;
    if (request === RETURNED) {
      frames.copyOut(activation, activation.cellOf(RAX), addresses.result);
      return false;
    }
    if (request === FAULTED) throw activation.fault;
    const operand = request >> OPERAND_SHIFT;
    const stackTop = base + activation.usedBytes;
    switch (kindOf(request)) {
      case Request.runtime:
        host.callRuntime(operand, stackTop);
        return true;
      case Request.allocate:
        this.space.setWord(JitData.allocated, host.allocate(operand, stackTop));
        return true;
      case Request.call:
        for (let i = 0; i < argumentRegisters.length; i++) {
          frames.copyOut(activation, activation.cellOf(argumentRegisters[i]), addresses.arguments + WORD_BYTES * i);
        }
        host.interpret(operand, stackTop);
        break;
      case Request.exit:
        frames.popAtExit(activation, this.exits[operand], addresses.exitValues);
        host.exit(this.exits[operand].id, base + activation.usedBytes);
        if (activation.usedBytes === 0) return false;
        break;
      case Request.operation:
        compute(allOps[operand], activation);
        return true;
      default:
        throw trapError(TRAPS[operand]);
    }
    frames.copyIn(activation, activation.cellOf(RAX), addresses.result);
    return true;
  }
}

function compute(op: Operation, activation: Activation): void {
  const { memory } = activation.stack;
  const [first, second] = [activation.cellOf(XMM0), activation.cellOf(XMM0 + 1)];
  const result = op.compute?.(memory.getFloat64(first, true), memory.getFloat64(second, true));
  memory.setFloat64(first, result as number, true);
}

/** `machine` is `nativeMachine()`, perhaps with fewer registers. */
export function createNativeTarget(host: TargetHost, machine: Machine): Target {
  if (!isNativeMachine(machine)) throw new OptionError(`the native target cannot run code for ${machine.name}`);
  return new NativeTarget(host, machine);
}

/**
 * An engine's options for this target, given the machine that the user asked for, if any. Throws an `OptionError` that
 * says why, if native code cannot run here.
 */
export function nativeTargetOptions(requested?: Machine): {
  createTarget: typeof createNativeTarget;
  machine: Machine;
} {
  // V8 counts the stack as memory in use. Made before the VM's memory, it causes no second full collection.
  threadStack();
  return { createTarget: createNativeTarget, machine: nativeMachineFor(requested) };
}
