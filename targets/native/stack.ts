/**
 * A stack on which native code runs as a coroutine of the host. x64/context-switch.ts says how control passes.
 *
 * The stack grows downward, toward a guard region. Each entry from the host is an activation, which starts with its
 * context and lies below the frames of the activation that was suspended last. Places on the stack are offsets from
 * its lowest address. A stack lasts as long as the process, since its fault handler is a link in a chain.
 */

import { CodeSpace } from "./code-space.ts";
import { trapError } from "./requests.ts";
import { Access, PAGE_BYTES, system, unavailable } from "./system.ts";
import {
  assembleSwitchRoutines,
  CONTEXT_BYTES,
  CONTEXT_PC,
  NEEDED_FEATURES,
  SwitchData,
} from "./x64/context-switch.ts";
import { MAX_FRAME_BYTES } from "./x64/frame.ts";
import { MEMORY_BASE } from "./x64/machine.ts";
import { RAX, type Register, RSP } from "./x64/operands.ts";

/** Larger than any frame, so that no access can land beyond it. */
const GUARD_BYTES = 2 * MAX_FRAME_BYTES;
/** A fault with less room left than this is an overflow. The system needs about as much to deliver a signal. */
const OVERFLOW_ROOM = 32 * 1024;

export class NativeStack {
  readonly memory: DataView;
  /** The address that code calls with a request for the host. */
  readonly suspendAddress: number;
  private readonly lowest: number;
  private readonly startAddress: number;
  private readonly switchTo: (context: number) => number;
  private innermost: Activation | undefined = undefined;

  constructor(bytes: number) {
    const host = system();
    const { code, resume, suspend, start, faultHandler, features } = assembleSwitchRoutines();
    const routines = new CodeSpace(PAGE_BYTES, code.length);
    routines.append(code);
    if ((host.routineAt(routines.origin + features)(0) & NEEDED_FEATURES) !== NEEDED_FEATURES) {
      throw unavailable("it needs a processor with SSE4.1 and POPCNT");
    }
    const guard = host.reserve(GUARD_BYTES + bytes);
    this.lowest = guard + GUARD_BYTES;
    host.protect(this.lowest, bytes, Access.readWrite);
    this.memory = new DataView(host.view(this.lowest, bytes));
    this.suspendAddress = routines.origin + suspend;
    this.startAddress = routines.origin + start;
    this.switchTo = host.routineAt(routines.origin + resume);

    routines.setAddress(SwitchData.stackStart, guard);
    routines.setAddress(SwitchData.stackEnd, this.lowest + bytes);
    routines.setAddress(SwitchData.previousHandler, host.faultHandler);
    routines.setAddress(SwitchData.signalFunction, host.symbol("signal"));
    routines.makePermanent();
    host.faultHandler = routines.origin + faultHandler;
  }

  /** Prepares a call of the code at this address. The caller must `close` it, whatever happens. */
  open(code: number): Activation {
    const top = this.innermost === undefined ? this.memory.byteLength : this.innermost.stackPointer;
    if (top < OVERFLOW_ROOM) throw stackOverflow();
    const activation = new Activation(this, (top - CONTEXT_BYTES) & -16, this.innermost);
    this.setAddress(activation.cellOf(RAX), code);
    this.setAddress(activation.cellOf(RSP), this.lowest + activation.context);
    this.setAddress(activation.context + CONTEXT_PC, this.startAddress);
    this.innermost = activation;
    return activation;
  }

  /** Drops the activation's frames. */
  close(activation: Activation): void {
    this.innermost = activation.outer;
  }

  /** Runs the innermost activation until its next request. */
  resume(activation: Activation, memoryBase: number): number {
    this.setAddress(activation.cellOf(MEMORY_BASE), memoryBase);
    return this.switchTo(this.lowest + activation.context);
  }

  /** The offset of the place on the stack whose address is stored at `cell`. */
  offsetAt(cell: number): number {
    return (this.memory.getInt32(cell, true) - (this.lowest | 0)) | 0;
  }

  /** The lower half of the address of this place. */
  lowBitsOf(offset: number): number {
    return (this.lowest + offset) | 0;
  }

  copy(to: number, from: number): void {
    this.memory.setBigInt64(to, this.memory.getBigInt64(from, true), true);
  }

  setOffset(cell: number, offset: number): void {
    this.setAddress(cell, this.lowest + offset);
  }

  private setAddress(cell: number, address: number): void {
    this.memory.setInt32(cell, address | 0, true);
    this.memory.setInt32(cell + 4, address / 2 ** 32, true);
  }
}

export class Activation {
  constructor(
    readonly stack: NativeStack,
    /** The offset of its context, which is also where its first frame ends. */
    readonly context: number,
    readonly outer: Activation | undefined,
  ) {}

  /** The offset on the stack at which the register is kept while the code is suspended. */
  cellOf(register: Register): number {
    return this.context + 8 * register;
  }

  get stackPointer(): number {
    return this.stack.offsetAt(this.cellOf(RSP));
  }

  /** What its frames take of the stack. */
  get usedBytes(): number {
    return this.context - this.stackPointer;
  }

  /** What the request `FAULTED` stands for. */
  get fault(): Error {
    return this.stackPointer < OVERFLOW_ROOM ? stackOverflow() : trapError("memoryBounds");
  }
}

function stackOverflow(): RangeError {
  return new RangeError("Maximum call stack size exceeded");
}
