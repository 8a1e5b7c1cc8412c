/**
 * The routines that pass control between the host and code that runs as a coroutine on a stack of its own.
 *
 * A context holds all registers of suspended code, eight bytes each by their number, and then the address at which it
 * goes on. The host calls `resume` with a context, as a C function. Code calls `suspend` with a request in the scratch
 * register, and `resume` then returns that request. So code never calls into JavaScript: the host may read and change
 * any register, run other code further down the stack, or drop the frames in order to throw.
 */

import { Assembler } from "./assembler.ts";
import { forms } from "./forms.ts";
import { C_CALLEE_SAVED, SCRATCH } from "./machine.ts";
import {
  Address,
  Condition,
  dataAt,
  type Label,
  RAX,
  RBX,
  RCX,
  RDI,
  RDX,
  REGISTER_COUNT,
  RSI,
  RSP,
  XMM0,
} from "./operands.ts";

export const CONTEXT_PC = 8 * REGISTER_COUNT;
export const CONTEXT_BYTES = CONTEXT_PC + 16;

/** The requests that these routines make themselves. All others are positive or zero. */
export const RETURNED = -1;
export const FAULTED = -2;

/** The routines' data, by offset from the start of their code. The host fills in the last four. */
export const SwitchData = {
  hostStack: -8,
  context: -16,
  request: -24,
  stackStart: -32,
  stackEnd: -40,
  previousHandler: -48,
  signalFunction: -56,
} as const;

/** Where Linux keeps these registers in the `ucontext_t` that it gives a signal handler. */
const UCONTEXT_RSP = 160;
const UCONTEXT_RIP = 168;
/** `SIG_DFL` is 0 and `SIG_IGN` is 1. */
const LAST_SIGNAL_DISPOSITION = 1;

/** The code, and the offset of each routine. */
export interface SwitchRoutines {
  readonly code: Uint8Array;
  readonly resume: number;
  readonly suspend: number;
  /** Where a new context starts: calls the address in rax, and then requests `RETURNED`. */
  readonly start: number;
  /** A handler of SIGSEGV. It turns a fault on this stack into the request `FAULTED`, and passes on all others. */
  readonly faultHandler: number;
  /** A C function that gives the feature bits in ecx of CPUID's leaf 1. */
  readonly features: number;
}

function transferRegisters(out: Assembler, direction: "load" | "store"): void {
  for (let register = 0; register < REGISTER_COUNT; register++) {
    if (register === SCRATCH) continue;
    const cell = new Address(SCRATCH, 8 * register);
    if (direction === "load") out.emit((register < XMM0 ? forms.load : forms.loadFloat)[1], register, cell);
    else out.emit((register < XMM0 ? forms.store : forms.storeFloat)[1], cell, register);
  }
}

function writeResume(out: Assembler): void {
  for (const register of C_CALLEE_SAVED) out.emit(forms.push, register);
  out.emit(forms.store[1], dataAt(SwitchData.hostStack), RSP);
  out.emit(forms.store[1], dataAt(SwitchData.context), RDI);
  out.emit(forms.load[1], SCRATCH, RDI);
  transferRegisters(out, "load");
  out.emit(forms.jump, new Address(SCRATCH, CONTEXT_PC));
}

/** `save` is for code that will not go on, and whose stack may be full. It expects the context in the scratch register. */
function writeSuspend(out: Assembler, save: Label): void {
  out.emit(forms.store[0], dataAt(SwitchData.request), SCRATCH);
  out.emit(forms.load[1], SCRATCH, dataAt(SwitchData.context));
  out.emit(forms.popPlace, new Address(SCRATCH, CONTEXT_PC));
  out.bind(save);
  transferRegisters(out, "store");
  out.emit(forms.load[1], RSP, dataAt(SwitchData.hostStack));
  for (const register of C_CALLEE_SAVED.toReversed()) out.emit(forms.pop, register);
  out.emit(forms.load[0], RAX, dataAt(SwitchData.request));
  out.emit(forms.ret);
}

function writeEnd(out: Assembler, request: number, save: Label): void {
  out.emitImmediate(forms.storeImmediate[0], dataAt(SwitchData.request), request);
  out.emit(forms.load[1], SCRATCH, dataAt(SwitchData.context));
  out.jump(save);
}

function writeFaultHandler(out: Assembler, faulted: Label): void {
  const [foreign, unhandled] = [out.newLabel(), out.newLabel()];
  out.emit(forms.load[1], RAX, new Address(RDX, UCONTEXT_RSP));
  out.emit(forms.cmp.toRegister[1], RAX, dataAt(SwitchData.stackStart));
  out.jumpIf(Condition.b, foreign);
  out.emit(forms.cmp.toRegister[1], RAX, dataAt(SwitchData.stackEnd));
  out.jumpIf(Condition.ae, foreign);
  out.emit(forms.lea[1], RAX, Address.of(faulted));
  out.emit(forms.store[1], new Address(RDX, UCONTEXT_RIP), RAX);
  out.emit(forms.ret);

  out.bind(foreign);
  out.arithmeticImmediate(forms.cmp, 1, dataAt(SwitchData.previousHandler), LAST_SIGNAL_DISPOSITION);
  out.jumpIf(Condition.be, unhandled);
  out.emit(forms.jump, dataAt(SwitchData.previousHandler));
  // With the default action restored, the instruction faults again and ends the process as it would have.
  out.bind(unhandled);
  out.moveImmediate(RSI, 0);
  out.emit(forms.jump, dataAt(SwitchData.signalFunction));
}

function writeFeatures(out: Assembler): void {
  out.emit(forms.push, RBX);
  out.moveImmediate(RAX, 1);
  out.emit(forms.cpuid);
  out.emit(forms.load[0], RAX, RCX);
  out.emit(forms.pop, RBX);
  out.emit(forms.ret);
}

/** SSE4.1 and POPCNT, as `features` gives them. */
export const NEEDED_FEATURES = (1 << 19) | (1 << 23);

export function assembleSwitchRoutines(): SwitchRoutines {
  const out = new Assembler();
  const [save, faulted] = [out.newLabel(), out.newLabel()];
  const routine = (write: () => void): number => {
    out.align(16);
    const { offset } = out;
    write();
    return offset;
  };
  const resume = routine(() => writeResume(out));
  const suspend = routine(() => writeSuspend(out, save));
  const start = routine(() => {
    out.emit(forms.call, RAX);
    writeEnd(out, RETURNED, save);
  });
  out.bind(faulted);
  writeEnd(out, FAULTED, save);
  const faultHandler = routine(() => writeFaultHandler(out, faulted));
  const features = routine(() => writeFeatures(out));
  return { code: out.finish(), resume, suspend, start, faultHandler, features };
}
