/** One virtual machine: its heap, its loaded program and its stack. Two share nothing. */

import { reserveAddresses } from "./address-space.ts";
import { Clock } from "./clock.ts";
import { RuntimeError } from "./errors.ts";
import { Heap, type HeapOptions } from "./heap/heap.ts";
import { ARGUMENTS, GLOBALS, NURSERY, OLD, PINNED, RESULT, VALUE_STACK } from "./heap/layout.ts";
import { Memory } from "./heap/memory.ts";
import { detailOf, HEADER } from "./heap/object-layout.ts";
import type { RootVisitor } from "./heap/roots.ts";
import { Tag } from "./heap/values.ts";
import type { HostValues } from "./host-values.ts";
import { CallStack } from "./interpreter/call-stack.ts";
import { FINISHED, resolveCall } from "./interpreter/calls.ts";
import { runFrames } from "./interpreter/interpreter.ts";
import { Io, type Streams } from "./io.ts";
import type { Method } from "./method.ts";
import { builtInNatives } from "./natives.ts";
import { Classes } from "./objects/classes.ts";
import { Lists } from "./objects/lists.ts";
import { Strings } from "./objects/strings.ts";
import { Program } from "./program.ts";
import type { Native, VmState } from "./state.ts";
import type { Tier } from "./tier.ts";

export interface VmOptions {
  readonly streams: Streams;
  readonly heap: HeapOptions;
  /** In milliseconds. */
  readonly timeLimit: number;
  /** In place of a new one: that of a VM which is done with, after its `release`. */
  readonly memory?: Memory;
}

export class Vm implements VmState {
  readonly memory: Memory;
  readonly program = new Program(this);
  readonly stack = new CallStack(this);
  readonly classes = new Classes(this);
  readonly natives: Native[] = [];
  readonly heap: Heap;
  readonly strings: Strings;
  readonly lists: Lists;
  readonly io: Io;
  readonly clock: Clock;
  /** Set before anything is loaded. */
  tier: Tier | undefined = undefined;
  /** Set by an embedder, whose handles are roots. */
  hostValues: HostValues | undefined = undefined;
  /** Whether a call may reach the host, which can then change any global. */
  hasHostNatives = false;
  /** How many values at `ARGUMENTS` are roots. */
  private argumentRoots = 0;

  constructor({ streams, heap, timeLimit, memory = reserveAddresses(() => new Memory()) }: VmOptions) {
    this.memory = memory;
    const roots = (visitor: RootVisitor): void => this.visitRoots(visitor);
    const limit = heap.maxBytes === Infinity ? "" : `: the heap is limited to ${heap.maxBytes} bytes`;
    const outOfMemory = (): Error => this.error(`Out of memory${limit}.`);
    const sampleInstance = (instance: number): void => this.classes.sample(instance);
    this.heap = new Heap(this.memory, { roots, outOfMemory, sampleInstance }, heap);
    this.strings = new Strings(this.memory, this.heap);
    this.lists = new Lists(this.memory, this.heap);
    this.clock = new Clock(timeLimit, () => this.error(`Time limit of ${timeLimit} ms exceeded.`));
    this.io = new Io(streams, this.clock);
    for (const native of builtInNatives) this.defineNative(native);
  }

  defineNative(native: Native): void {
    this.memory.setBox(this.program.global(native.name).address, Tag.native, this.natives.push(native) - 1);
  }

  methodOf(closure: number): Method {
    return this.program.methods[detailOf(this.memory.word(closure + HEADER))];
  }

  /** A run-time error at the place where the program now is. */
  error(message: string, options?: ErrorOptions): RuntimeError {
    const trace = this.stack
      .positions()
      .map(({ method, pc }) => ({ function: method.isScript ? undefined : method.name, line: method.lineAt(pc) }));
    return new RuntimeError(message, trace, options);
  }

  /** `argumentCount` values at `ARGUMENTS` survive too. */
  collect(argumentCount = 0): void {
    this.argumentRoots = argumentCount;
    try {
      this.heap.collect();
    } finally {
      this.argumentRoots = 0;
    }
    this.clock.check();
  }

  /** Leaves its result at `RESULT`. */
  runScript(script: Method): void {
    this.memory.setNil(ARGUMENTS);
    this.runCall(script, 0, ARGUMENTS);
  }

  /** Calls the value at `ARGUMENTS` with the values after it, and leaves the result at `RESULT`. */
  callValue(argumentCount: number): void {
    if (this.heap.isCollectionDue) this.collect(argumentCount + 1);
    const closure = resolveCall(this, ARGUMENTS, argumentCount);
    if (closure === FINISHED) this.memory.copy(RESULT, ARGUMENTS);
    else this.runCall(this.methodOf(closure), closure, ARGUMENTS);
  }

  /** Runs a call to its end, and leaves the result at `RESULT`. */
  runCall(method: Method, closure: number, receiver: number): void {
    const { stack } = this;
    const { depth, floor } = stack;
    try {
      stack.pushCall(method, closure, receiver);
      runFrames(this, depth);
    } finally {
      stack.depth = depth;
      stack.floor = floor;
    }
  }

  /**
   * Ends this VM, and gives its memory to another. Each new memory costs the host a full collection, which counts
   * where thousands of programs run. Stacks and heap spaces are cleared too: if the same program ran next, a store that
   * compiled code failed to make would otherwise find the right value already in place.
   */
  release(): Memory {
    this.memory.bytes.fill(0, PINNED, this.heap.pin(0)).fill(0, 0, GLOBALS);
    for (const start of [GLOBALS, VALUE_STACK, NURSERY, OLD]) this.memory.clearUsedPart(start);
    return this.memory;
  }

  private visitRoots(visitor: RootVisitor): void {
    for (const global of this.program.globals) visitor.tagged(global.address);
    for (let i = 0; i < this.argumentRoots; i++) visitor.tagged(ARGUMENTS + 8 * i);
    this.stack.visitRoots(visitor);
    this.hostValues?.visitRoots(visitor);
    this.tier?.visitRoots(visitor);
  }
}
