/** Wires a VM, the JIT and a target together. The library, the command line and the lab all run programs through it. */

import type { AllocationPass } from "../jit/backend/passes/pass.ts";
import type { Machine } from "../jit/machine/machine.ts";
import { limitRegisters, machineNamed } from "../jit/machine/machines.ts";
import type { OptimizationName } from "../jit/passes/pipeline.ts";
import type { Target, TargetHost } from "../jit/target.ts";
import { DEFAULT_BUDGET, parseBudget } from "../jit/tiering/budget-spec.ts";
import type { CompileObserver } from "../jit/tiering/compiler.ts";
import type { JitEvent } from "../jit/tiering/events.ts";
import { Jit } from "../jit/tiering/jit.ts";
import type { AllocatorChoice } from "../jit/tiering/ladder.ts";
import { createWasmTarget } from "../targets/wasm/target.ts";
import type { BytecodeModule } from "../vm/bytecode/module.ts";
import type { Streams } from "../vm/io.ts";
import { seededRandom } from "../vm/random.ts";
import { Vm, type VmOptions } from "../vm/vm.ts";
import type { StressMode, TierName } from "./choices.ts";
import { fallbackWarner } from "./fallback-warning.ts";
import { type Statistics, StatisticsLog } from "./statistics.ts";

export type TargetFactory = (host: TargetHost, machine: Machine) => Target;

/** With the parts themselves where `RuntimeOptions` has names, so that a run loads only what it uses. */
export interface EngineOptions {
  readonly streams: Streams;
  readonly tier?: TierName;
  readonly allocator?: AllocatorChoice;
  readonly passes?: readonly AllocationPass[];
  readonly disable?: readonly OptimizationName[];
  /** WebAssembly by default. */
  readonly createTarget?: TargetFactory;
  readonly machine?: Machine;
  readonly registers?: number;
  readonly budget?: string;
  readonly verify?: boolean;
  readonly stress?: readonly StressMode[];
  readonly seed?: number;
  readonly maxHeap?: number;
  readonly timeLimit?: number;
  readonly onEvent?: (event: JitEvent) => void;
  /** Receives each distinct warning once, such as that a named allocator was replaced. */
  readonly warn?: (message: string) => void;
  readonly memory?: VmOptions["memory"];
  readonly observer?: CompileObserver;
  readonly fixedPredictions?: boolean;
}

export class Engine {
  readonly vm: Vm;
  /** Undefined if there is only the interpreter. */
  readonly jit: Jit | undefined;
  private readonly budget: string;
  private readonly log = new StatisticsLog();
  private finishedMs = 0;
  private runningSince: number | undefined = undefined;

  constructor(options: EngineOptions) {
    const { streams, tier = "auto", createTarget = createWasmTarget, stress = [], seed = 1 } = options;
    // A stream each, so that one kind of stress does not move the points of another.
    const randomFor = (mode: StressMode, offset: number): (() => number) | undefined =>
      stress.includes(mode) ? seededRandom(3 * seed + offset) : undefined;
    const machine = limitedMachine(options, createTarget === createWasmTarget ? "wasm" : "x86-64");
    // A user's allocator that a default budget cut short would never reach the checker.
    this.budget = options.budget ?? (tier === "eager" || options.allocator?.isUsers ? "none" : DEFAULT_BUDGET);
    const budget = parseBudget(this.budget);
    const heap = { maxBytes: options.maxHeap ?? Infinity, stress: randomFor("gc", 0) };
    this.vm = new Vm({ streams, heap, timeLimit: options.timeLimit ?? Infinity, memory: options.memory });
    if (tier === "interpreter") return;

    const warnOfFallback = fallbackWarner(options.warn);
    this.jit = new Jit(this.vm, {
      createTarget: (host) => createTarget(host, machine),
      isEager: tier === "eager",
      allocator: options.allocator,
      passes: options.passes ?? [],
      disabled: options.disable ?? [],
      budget,
      verify: options.verify ?? false,
      guardStress: randomFor("deopt", 1),
      stress: randomFor("budget", 2),
      observer: options.observer,
      fixedPredictions: options.fixedPredictions,
      elapsedMs: () => this.elapsedMs,
      report: (event) => {
        this.log.add(event);
        options.onEvent?.(event);
        warnOfFallback(event);
      },
    });
    this.vm.tier = this.jit;
  }

  /** Verifies the module and runs its script. */
  run(module: BytecodeModule): void {
    this.session(() => this.vm.runScript(this.vm.program.load(module)));
  }

  /** Does work that runs bytecode. The outermost session starts the time limit, and flushes the output at its end. */
  session<Result>(work: () => Result): Result {
    if (this.runningSince !== undefined) return work();
    this.runningSince = performance.now();
    this.vm.clock.start();
    try {
      return work();
    } finally {
      this.finishedMs = this.elapsedMs;
      this.runningSince = undefined;
      this.vm.io.flush();
    }
  }

  statistics(): Statistics {
    return this.log.summarize({
      totalMs: this.elapsedMs,
      compileMs: this.jit?.compileMs ?? 0,
      budget: this.budget,
      collections: { ...this.vm.heap.collections },
      machine: this.jit?.target.statistics?.(),
    });
  }

  private get elapsedMs(): number {
    return this.finishedMs + (this.runningSince === undefined ? 0 : performance.now() - this.runningSince);
  }
}

function limitedMachine({ machine, registers }: EngineOptions, defaultName: string): Machine {
  const whole = machine ?? machineNamed(defaultName);
  return registers === undefined ? whole : limitRegisters(whole, registers);
}
