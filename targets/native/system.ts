/**
 * What native code needs of the operating system, through `koffi` and the C library. Addresses are numbers, which hold
 * all 47 bits of one. Nothing is loaded before the first call of `system`, so a browser can import this file.
 */

import type * as Koffi from "koffi";
import { OptionError } from "../../jit/support/option-error.ts";

export const PAGE_BYTES = 4096;

/** No page is ever both writable and executable. */
export enum Access {
  none = 0,
  readWrite = 3,
  readExecute = 5,
}

/** Private, anonymous, and not counted as memory in use until it is touched. */
const MAP_FLAGS = 0x4022;
const MAP_FAILED = -1;
const MS_ASYNC = 1;

const SIGSEGV = 11;
const SA_SIGINFO_AND_ONSTACK = 0x08000004n;
const SS_DISABLE = 2n;
const SIGNAL_STACK_BYTES = 256 * 1024;
/** The size of `struct sigaction` and the place of its flags, in 64-bit words. The handler comes first. */
const SIGACTION_WORDS = 19;
const SIGACTION_FLAGS = 17;

export function unavailable(cause: string): OptionError {
  return new OptionError(`native code cannot run here: ${cause}`);
}

export function roundUp(bytes: number, multiple: number): number {
  return Math.ceil(bytes / multiple) * multiple;
}

export class System {
  private readonly libc: Readonly<Record<string, (...values: unknown[]) => number>>;
  private readonly routineType: Koffi.TypeObject;

  constructor(private readonly koffi: typeof Koffi) {
    const library = koffi.load(null);
    const declarations = {
      mmap: "intptr_t mmap(intptr_t, size_t, int, int, int, long)",
      munmap: "int munmap(intptr_t, size_t)",
      mprotect: "int mprotect(intptr_t, size_t, int)",
      msync: "int msync(intptr_t, size_t, int)",
      memcpy: "intptr_t memcpy(intptr_t, const void *, size_t)",
      dlsym: "intptr_t dlsym(intptr_t, const char *)",
      sigaction: "int sigaction(int, const void *, void *)",
      sigaltstack: "int sigaltstack(const void *, void *)",
    };
    this.libc = Object.fromEntries(Object.entries(declarations).map(([name, text]) => [name, library.func(text)]));
    this.routineType = koffi.proto("int", ["intptr_t"]);
  }

  /** Takes address space, none of which is accessible yet. */
  reserve(bytes: number): number {
    const address = this.libc.mmap(0, bytes, Access.none, MAP_FLAGS, -1, 0);
    if (address === MAP_FAILED) throw this.failure(`reserving ${bytes} bytes`);
    return address;
  }

  release(address: number, bytes: number): void {
    if (this.libc.munmap(address, bytes) !== 0) throw this.failure("unmapping memory");
  }

  protect(address: number, bytes: number, access: Access): void {
    if (this.libc.mprotect(address, bytes, access) !== 0) throw this.failure("changing the protection of memory");
  }

  isReserved(address: number, bytes: number): boolean {
    return this.libc.msync(address, bytes, MS_ASYNC) === 0;
  }

  copyTo(address: number, bytes: Uint8Array): void {
    this.libc.memcpy(address, bytes, bytes.length);
  }

  view(address: number, bytes: number): ArrayBuffer {
    return this.koffi.view(BigInt(address), bytes);
  }

  addressOf(buffer: ArrayBuffer): number {
    return Number(this.koffi.address(buffer));
  }

  /** The address of a function in this process; 0 if there is none of that name. */
  symbol(name: string): number {
    return this.libc.dlsym(0, name);
  }

  /** Calls a C function without parameters that gives an address. */
  addressFrom(getter: number): number {
    return this.koffi.call(BigInt(getter), this.koffi.proto("intptr_t", []));
  }

  /** The C function at this address, which takes an address and gives an `int`. */
  routineAt(address: number): (argument: number) => number {
    return this.koffi.decode(BigInt(address), this.routineType);
  }

  /** The address of the process's handler of SIGSEGV. */
  get faultHandler(): number {
    const action = new BigUint64Array(SIGACTION_WORDS);
    if (this.libc.sigaction(SIGSEGV, null, action) !== 0) throw this.failure("reading the handler of SIGSEGV");
    return Number(action[0]);
  }

  /** The handler runs on a stack for signals, since the fault may be that the thread's stack is full. */
  set faultHandler(address: number) {
    const stack = new BigUint64Array(3);
    if (this.libc.sigaltstack(null, stack) !== 0) throw this.failure("reading the stack for signals");
    if ((stack[1] & SS_DISABLE) !== 0n) {
      const start = this.reserve(SIGNAL_STACK_BYTES);
      this.protect(start, SIGNAL_STACK_BYTES, Access.readWrite);
      stack.set([BigInt(start), 0n, BigInt(SIGNAL_STACK_BYTES)]);
      if (this.libc.sigaltstack(stack, null) !== 0) throw this.failure("setting a stack for signals");
    }
    const action = new BigUint64Array(SIGACTION_WORDS);
    action[0] = BigInt(address);
    action[SIGACTION_FLAGS] = SA_SIGINFO_AND_ONSTACK;
    if (this.libc.sigaction(SIGSEGV, action, null) !== 0) throw this.failure("setting the handler of SIGSEGV");
  }

  private failure(step: string): OptionError {
    const code = this.koffi.errno();
    const [name] = Object.entries(this.koffi.os.errno).find(([, value]) => value === code) ?? [`error ${code}`];
    return unavailable(`${step} failed with ${name}`);
  }
}

/** The parts of `process` that decide whether native code can run. A browser has none. */
export type Host = Partial<Pick<NodeJS.Process, "arch" | "platform" | "getBuiltinModule">> | undefined;

export function loadSystem(host: Host): System {
  if (host?.arch === undefined) throw unavailable("it needs Node.js");
  if (host.arch !== "x64" || host.platform !== "linux") {
    throw unavailable(`it needs Linux on x86-64, and this is ${host.platform} on ${host.arch}`);
  }
  if (host.getBuiltinModule === undefined) throw unavailable("it needs Node.js 20.16 or later");
  let koffi: typeof Koffi;
  try {
    koffi = host.getBuiltinModule("node:module").createRequire(import.meta.url)("koffi");
  } catch (error) {
    const [cause] = (error instanceof Error ? error.message : String(error)).split("\n");
    throw unavailable(`the optional package koffi did not load (${cause}); install it with "npm install koffi"`);
  }
  return new System(koffi);
}

let loaded: System | undefined;

/** Throws an `OptionError` that says why, if native code cannot run here. */
export function system(): System {
  loaded ??= loadSystem(globalThis.process);
  return loaded;
}
