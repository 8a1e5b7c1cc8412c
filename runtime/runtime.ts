/** A VM with its JIT, as an embedder sees it. docs/embedding.md is the guide. */

import { decodeModule } from "../vm/bytecode/binary.ts";
import { type BytecodeModule, MAX_ARITY } from "../vm/bytecode/module.ts";
import { ExitRequest, RuntimeError } from "../vm/errors.ts";
import type { Global } from "../vm/globals.ts";
import type { Callback, Handle, HostArgument, HostValue } from "../vm/handle.ts";
import { ARGUMENTS, RESULT } from "../vm/heap/layout.ts";
import { Special } from "../vm/heap/values.ts";
import { HostValues } from "../vm/host-values.ts";
import { compileLox } from "../vm/lox/compiler.ts";
import { ANY_ARITY, type Native } from "../vm/state.ts";
import { Callbacks } from "./callbacks.ts";
import { Engine } from "./engine.ts";
import { fieldNames, loadProperty, requireInstance, storeField } from "./instance-access.ts";
import { checkedName } from "./option-checks.ts";
import { type RuntimeOptions, toEngineOptions } from "./options.ts";
import type { Statistics } from "./statistics.ts";

/** Each takes some of the host's stack. */
const MAX_NESTED_NATIVES = 100;

// biome-ignore lint/suspicious/noConfusingVoidType: a native need not return anything
export type NativeFunction = (...args: HostValue[]) => HostArgument | void;

/** It stays usable after any error. A native or a callback may use it again; the options' functions may only ask for `stats`. */
export interface Runtime {
  /** Runs Lox source, the bytes of a `.sbc` file, or a module. Globals carry over from one program to the next. */
  run(program: string | Uint8Array | BytecodeModule): void;
  /** Calls a global by its name, or a function or class that a program gave out. */
  call(callee: string | Handle, ...args: HostArgument[]): HostValue;
  /** Undefined if there is no such global. */
  getGlobal(name: string): HostValue | undefined;
  setGlobal(name: string, value: HostArgument): void;
  /** What `body` throws becomes a run-time error of the program, with that as its `cause`. */
  defineNative(name: string, arity: number, body: NativeFunction): void;
  stats(): Statistics;
}

/** Makes a VM with its own heap, globals and JIT. A wrong option is an `OptionError`. */
export function createRuntime(options: RuntimeOptions = {}): Runtime {
  return new EmbeddedRuntime(new Engine(toEngineOptions(options)));
}

class EmbeddedRuntime implements Runtime {
  private readonly writtenByHost = new Set<Global>();
  private nestedNatives = 0;
  private nestedSessions = 0;
  private readonly values: HostValues;
  private readonly callbacks: Callbacks;

  constructor(private readonly engine: Engine) {
    const { vm } = engine;
    this.callbacks = new Callbacks(vm, (callback) => this.hostNative(callback.name || "callback", ANY_ARITY, callback));
    this.values = new HostValues(vm, {
      nativeFor: (callback) => this.callbacks.nativeFor(callback),
      getField: (handle, name) =>
        this.withArguments(handle, [], () => (loadProperty(vm, name) ? this.values.read(ARGUMENTS) : undefined)),
      setField: (handle, name, value) => this.withArguments(handle, [value], () => storeField(vm, name)),
      fieldNames: (handle) => this.withArguments(handle, [], () => fieldNames(vm)),
      callMethod: (handle, name, args) =>
        this.withArguments(handle, args, () => {
          requireInstance(vm);
          vm.classes.getProperty(ARGUMENTS, vm.program.nameId(checkedName(name)));
          return this.callArguments(args.length);
        }),
    });
    vm.hostValues = this.values;
  }

  run(program: string | Uint8Array | BytecodeModule): void {
    const isBytes = program instanceof Uint8Array;
    const module = typeof program === "string" ? compileLox(program) : isBytes ? decodeModule(program) : program;
    if (!Array.isArray(module?.functions)) throw new TypeError("A program is a string, a Uint8Array or a module.");
    this.enter(() => this.engine.run(module));
  }

  call(callee: string | Handle, ...args: HostArgument[]): HostValue {
    return this.withArguments(callee, args, () => this.callArguments(args.length));
  }

  getGlobal(name: string): HostValue | undefined {
    this.requireIdle();
    const global = this.definedGlobal(name);
    return global && this.values.read(global.address);
  }

  setGlobal(name: string, value: HostArgument): void {
    this.requireIdle();
    const { vm } = this.engine;
    const global = vm.program.global(checkedName(name));
    if (!this.writtenByHost.has(global)) {
      vm.tier?.globalMayChange(global);
      global.pendingWriters++;
      this.writtenByHost.add(global);
    }
    this.values.write(global.address, value);
  }

  defineNative(name: string, arity: number, body: NativeFunction): void {
    this.requireIdle();
    if (!Number.isInteger(arity) || arity < 0 || arity > MAX_ARITY) {
      throw new RangeError(`The arity of ${name} must be a whole number from 0 to ${MAX_ARITY}, not ${arity}.`);
    }
    if (typeof body !== "function") throw new TypeError(`The body of ${name} must be a function.`);
    this.engine.vm.defineNative(this.hostNative(checkedName(name), arity, body));
  }

  stats(): Statistics {
    return this.engine.statistics();
  }

  /** Puts a handle, or the global of that name, at `ARGUMENTS` with the arguments after it, and then does the work. */
  private withArguments<Result>(first: string | Handle, args: readonly HostArgument[], work: () => Result): Result {
    const { vm } = this.engine;
    if (args.length > MAX_ARITY) throw new RangeError(`A call takes at most ${MAX_ARITY} arguments.`);
    return this.enter(() => {
      // A host that only sets fields runs no instruction that would start a collection.
      if (vm.heap.isCollectionDue) vm.collect();
      if (typeof first === "string") {
        const global = this.definedGlobal(first);
        if (global === undefined) throw vm.error(`Undefined variable '${first}'.`);
        vm.memory.copy(ARGUMENTS, global.address);
      } else {
        this.values.write(ARGUMENTS, first);
      }
      for (let i = 0; i < args.length; i++) this.values.write(ARGUMENTS + 8 * (i + 1), args[i]);
      return work();
    });
  }

  private callArguments(count: number): HostValue {
    this.engine.vm.callValue(count);
    return this.values.read(RESULT);
  }

  /** The host may change any global from inside it, so from now on no compiled code relies on one. */
  private hostNative(name: string, arity: number, body: Callback): Native {
    const { vm } = this.engine;
    vm.tier?.globalMayChange();
    vm.hasHostNatives = true;
    return { name, arity, run: (_, result, args, count = arity) => this.callNative(name, count, body, result, args) };
  }

  private callNative(name: string, count: number, body: Callback, result: number, args: number): void {
    const { vm } = this.engine;
    if (this.nestedNatives === MAX_NESTED_NATIVES) throw vm.error("Stack overflow.");
    const values = Array.from({ length: count }, (_, i) => this.values.read(args + 8 * i));
    vm.io.flush();
    this.nestedNatives++;
    try {
      this.values.write(result, body(...values) as HostArgument);
    } catch (cause) {
      if (cause instanceof RuntimeError || cause instanceof ExitRequest) throw cause;
      throw vm.error(`${name}() failed: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
    } finally {
      this.nestedNatives--;
    }
    // The native may have been slow, or may have caught the time limit's error from a call of its own.
    vm.clock.check();
  }

  private enter<Result>(work: () => Result): Result {
    this.requireIdle();
    if (this.nestedSessions === 0) this.callbacks.releaseUnused(() => this.values.heldNatives());
    return this.engine.session(() => {
      this.nestedSessions++;
      try {
        return work();
      } finally {
        this.nestedSessions--;
      }
    });
  }

  /** Anywhere but in a native, a running program may be in the middle of an instruction. */
  private requireIdle(): void {
    if (this.values.isConverting)
      throw new Error("A getter may not use the runtime while its object is being passed in.");
    if (this.nestedSessions > this.nestedNatives) {
      throw new Error("While a program runs, only a native may use its runtime.");
    }
  }

  private definedGlobal(name: string): Global | undefined {
    const { program, memory } = this.engine.vm;
    const global = program.findGlobal(name);
    return global && !memory.isSpecial(global.address, Special.undefined) ? global : undefined;
  }
}
