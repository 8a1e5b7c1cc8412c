/** What the interpreter, the natives and the formatter see of a VM. `Vm` implements it, and they do not import `Vm`. */

import type { Clock } from "./clock.ts";
import type { RuntimeError } from "./errors.ts";
import type { Heap } from "./heap/heap.ts";
import type { Memory } from "./heap/memory.ts";
import type { CallStack } from "./interpreter/call-stack.ts";
import type { Io } from "./io.ts";
import type { Method } from "./method.ts";
import type { Classes } from "./objects/classes.ts";
import type { Lists } from "./objects/lists.ts";
import type { Strings } from "./objects/strings.ts";
import type { Program } from "./program.ts";
import type { Tier } from "./tier.ts";

export interface VmState {
  readonly memory: Memory;
  readonly heap: Heap;
  readonly strings: Strings;
  readonly lists: Lists;
  readonly classes: Classes;
  readonly program: Program;
  readonly stack: CallStack;
  readonly natives: readonly Native[];
  readonly io: Io;
  readonly clock: Clock;
  readonly tier: Tier | undefined;
  methodOf(closure: number): Method;
  error(message: string, options?: ErrorOptions): RuntimeError;
  collect(argumentCount?: number): void;
}

/** Of a native that takes any number of arguments, and is told how many it got. */
export const ANY_ARITY = -1;

export interface Native {
  readonly name: string;
  /** Or `ANY_ARITY`. */
  readonly arity: number;
  /** Reads the values from `args` on and writes one to `result`. They are not roots. */
  run(vm: VmState, result: number, args: number, argumentCount?: number): void;
}
