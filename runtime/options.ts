/** The library's options, and how they become the engine's. A mistake is an `OptionError` that names the option. */

import type { AllocationPass } from "../jit/backend/passes/pass.ts";
import type { Machine } from "../jit/machine/machine.ts";
import { machineNamed } from "../jit/machine/machines.ts";
import { type OptimizationName, optimizationNames } from "../jit/passes/pipeline.ts";
import { parseAllocatorSpec, resolveOptions } from "../jit/regalloc/allocators/allocator-spec.ts";
import { builtInAllocators } from "../jit/regalloc/built-in.ts";
import type { Allocator, AllocatorOptions } from "../jit/regalloc/contract.ts";
import { OptionError } from "../jit/support/option-error.ts";
import type { Target, TargetHost } from "../jit/target.ts";
import type { CompileObserver } from "../jit/tiering/compiler.ts";
import type { JitEvent } from "../jit/tiering/events.ts";
import { LEVEL_NAMES, type LevelName } from "../jit/tiering/level-names.ts";
import type { AllocatorChoice, AllocatorsByLevel } from "../jit/tiering/levels.ts";
import type { Streams } from "../vm/io.ts";
import type { VmOptions } from "../vm/vm.ts";
import { oneOf, STRESS_MODES, type StressMode, TARGETS, type TargetName, TIERS, type TierName } from "./choices.ts";
import { consoleOutput } from "./console-streams.ts";
import { checkedMachine } from "./machine-check.ts";
import { checkOptionTypes, limitOption, requireType, type TypeName } from "./option-checks.ts";
import { optionalParts } from "./optional-parts.ts";

/** Those that the command line has too mean the same there. */
export interface RuntimeOptions {
  readonly tier?: TierName;
  /** `auto`, `NAME`, `NAME:option=value:...`, or an allocator, which is checked unless it is built in. */
  readonly allocator?: string | Allocator;
  readonly allocatorOptions?: AllocatorOptions;
  /** An allocator for some optimization levels, in place of `allocator`: `{ quick: "linear-scan", full: "greedy" }`. */
  readonly allocatorAt?: Readonly<Partial<Record<LevelName, string | Allocator>>>;
  readonly passes?: readonly string[];
  /** Optimizations to leave out. */
  readonly disable?: readonly string[];
  readonly target?: TargetName;
  readonly machine?: string | Machine;
  readonly registers?: number;
  readonly budget?: string;
  readonly verify?: boolean;
  readonly stress?: readonly StressMode[];
  readonly seed?: number;
  /** In bytes. */
  readonly maxHeap?: number;
  /** In milliseconds, for each `run` or `call`. */
  readonly timeLimit?: number;
  /** Receives each line as it is printed, with its line break, and the text of each `write`. The default is `console.log`. */
  readonly write?: (text: string) => void;
  readonly writeError?: (text: string) => void;
  /** Gives the next piece of what `getc` reads, or undefined or null at its end. By default there is no input. */
  readonly read?: () => string | null | undefined;
  /** What `args` returns to a program. */
  readonly args?: readonly string[];
  readonly onEvent?: (event: JitEvent) => void;
}

export type TargetFactory = (host: TargetHost, machine: Machine) => Target;

/** The options that mean the same to the library, the command line and the engine. */
export type PlainOptions = Pick<RuntimeOptions, "tier" | "registers" | "budget" | "verify" | "stress" | "seed">;

/** With the parts themselves where `RuntimeOptions` has names, so that a run loads only what it uses. */
export interface EngineOptions extends PlainOptions, Pick<RuntimeOptions, "maxHeap" | "timeLimit" | "onEvent"> {
  readonly streams: Streams;
  readonly allocator?: AllocatorChoice;
  /** It takes the place of `allocator` at the levels that it names. */
  readonly allocatorAt?: AllocatorsByLevel;
  readonly passes?: readonly AllocationPass[];
  readonly disable?: readonly OptimizationName[];
  /** WebAssembly by default. */
  readonly createTarget?: TargetFactory;
  readonly machine?: Machine;
  /** Receives each distinct warning once, such as that a named allocator was replaced. */
  readonly warn?: (message: string) => void;
  /** Called once, before the JIT is loaded. */
  readonly onJitStart?: () => void;
  readonly memory?: VmOptions["memory"];
  readonly observer?: CompileObserver;
  readonly fixedPredictions?: boolean;
  /** For the lab, which studies optimized code and wants as much of it as would pay without a baseline tier. */
  readonly skipsBaseline?: boolean;
}

const optionTypes: { readonly [Name in keyof RuntimeOptions]-?: readonly TypeName[] } = {
  tier: ["a string"],
  allocator: ["a string", "an object"],
  allocatorOptions: ["an object"],
  allocatorAt: ["an object"],
  passes: ["an array of strings"],
  disable: ["an array of strings"],
  target: ["a string"],
  machine: ["a string", "an object"],
  registers: ["a number"],
  budget: ["a string"],
  verify: ["a boolean"],
  stress: ["an array of strings"],
  seed: ["a number"],
  maxHeap: ["a number"],
  timeLimit: ["a number"],
  write: ["a function"],
  writeError: ["a function"],
  read: ["a function"],
  args: ["an array of strings"],
  onEvent: ["a function"],
};

/** A browser's `prompt` and a stream's `read` give null at the end. */
function checkedInput(piece: string | null | undefined): string | undefined {
  if (piece === null || piece === undefined) return undefined;
  requireType("the result of read", piece, "a string");
  return piece;
}

export function toEngineOptions(options: RuntimeOptions): EngineOptions {
  checkOptionTypes(options, optionTypes);
  const { tier = "auto", target = "wasm", machine, registers, budget, verify, seed, onEvent } = options;
  if (!Number.isInteger(seed ?? 0)) throw new OptionError(`seed must be a whole number, not ${seed}`);
  const requested = typeof machine === "string" ? machineNamed(machine) : machine && checkedMachine(machine);
  return {
    streams: {
      ...(options.write === undefined ? consoleOutput() : { write: options.write }),
      writeError: options.writeError ?? ((text) => console.error(text.slice(0, -1))),
      read: () => checkedInput(options.read?.()),
      args: options.args,
    },
    warn: onEvent === undefined ? (message) => console.warn(`spillway: ${message}`) : undefined,
    tier: oneOf("tier", TIERS)(tier),
    allocator: chooseAllocator(options),
    allocatorAt: chooseAllocators(options.allocatorAt ?? {}),
    passes: options.passes?.length ? optionalParts().passesNamed(options.passes) : [],
    disable: (options.disable ?? []).map(oneOf("optimization", optimizationNames)),
    createTarget: oneOf("target", TARGETS)(target) === "sim" ? optionalParts().createSimTarget : undefined,
    machine: requested,
    ...(target === "native" && optionalParts().nativeTargetOptions(requested)),
    stress: (options.stress ?? []).map(oneOf("stress mode", STRESS_MODES)),
    maxHeap: limitOption("maxHeap", options.maxHeap),
    timeLimit: limitOption("timeLimit", options.timeLimit),
    registers,
    budget,
    verify,
    seed,
    onEvent,
  };
}

function chooseAllocators(byLevel: NonNullable<RuntimeOptions["allocatorAt"]>): AllocatorsByLevel {
  const choices = Object.entries(byLevel).flatMap(([name, allocator]) => {
    const level = oneOf("optimization level", LEVEL_NAMES)(name);
    if (allocator !== undefined) requireType(`allocatorAt.${level}`, allocator, ...optionTypes.allocator);
    const choice = chooseAllocator({ allocator });
    return choice === undefined ? [] : [[level, choice]];
  });
  return Object.fromEntries(choices);
}

function chooseAllocator({ allocator = "auto", allocatorOptions }: RuntimeOptions): AllocatorChoice | undefined {
  if (allocator === "auto") {
    if (Object.keys(allocatorOptions ?? {}).length > 0) throw new OptionError("allocatorOptions needs an allocator");
    return undefined;
  }
  if (typeof allocator !== "string") {
    if (typeof allocator.allocate !== "function") {
      throw new OptionError("allocator must be a name or an allocator, which is an object with an allocate function");
    }
    return {
      allocator,
      options: resolveOptions(allocator, allocatorOptions),
      isUsers: !builtInAllocators.has(allocator),
    };
  }
  const { name, options } = parseAllocatorSpec(allocator);
  const builtIn = optionalParts().allocatorNamed(name);
  if (builtIn.prepare !== undefined) {
    throw new OptionError(`${name} loads a solver: await allocatorNamed("${name}").prepare(), and pass that allocator`);
  }
  return { allocator: builtIn, options: resolveOptions(builtIn, { ...options, ...allocatorOptions }) };
}
