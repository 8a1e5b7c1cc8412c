/** Wires a VM, the JIT and a target together. The library, the command line and the lab all run programs through it. */

import type { Machine } from "../jit/machine/machine.ts";
import { type BudgetSpec, DEFAULT_BUDGET, parseBudget } from "../jit/tiering/budget-spec.ts";
import type { Jit } from "../jit/tiering/jit.ts";
import { LEVEL_NAMES } from "../jit/tiering/level-names.ts";
import type { AllocatorsByLevel } from "../jit/tiering/levels.ts";
import type { BytecodeModule } from "../vm/bytecode/module.ts";
import { ExitRequest } from "../vm/errors.ts";
import { seededRandom } from "../vm/random.ts";
import { Vm } from "../vm/vm.ts";
import type { StressMode } from "./choices.ts";
import { deferredTier } from "./deferred-tier.ts";
import { fallbackWarner } from "./fallback-warning.ts";
import { jitParts } from "./jit-parts.ts";
import type { EngineOptions } from "./options.ts";
import { type Statistics, StatisticsLog } from "./statistics.ts";

export class Engine {
  readonly vm: Vm;
  private startedJit: Jit | undefined = undefined;
  private readonly budget: string;
  private readonly budgetSpec: BudgetSpec;
  private readonly allocators: AllocatorsByLevel;
  private readonly log = new StatisticsLog();
  private finishedMs = 0;
  private runningSince: number | undefined = undefined;

  constructor(private readonly options: EngineOptions) {
    const { streams, tier = "auto" } = options;
    // Too few registers are a mistake even if nothing is ever compiled.
    if (options.registers !== undefined) limitedMachine(options);
    const { allocator, allocatorAt } = options;
    this.allocators = {
      ...(allocator && Object.fromEntries(LEVEL_NAMES.map((name) => [name, allocator]))),
      ...allocatorAt,
    };
    // A user's allocator that a default budget cut short would never reach the checker.
    this.budget = options.budget ?? (tier === "eager" || this.hasUsersAllocator ? "none" : DEFAULT_BUDGET);
    this.budgetSpec = parseBudget(this.budget);
    const heap = { maxBytes: options.maxHeap ?? Infinity, stress: stressStream(options, "gc") };
    this.vm = new Vm({ streams, heap, timeLimit: options.timeLimit ?? Infinity, memory: options.memory });
    if (tier === "interpreter") return;
    if (tier === "baseline" && options.createTarget !== undefined) {
      options.warn?.("baseline code is WebAssembly, so the tier baseline runs nothing on the chosen target.");
    }
    const canWait =
      tier === "auto" && !options.stress?.length && options.createTarget === undefined && options.machine === undefined;
    if (canWait) this.vm.tier = deferredTier(this.vm.stack, () => this.requireJit());
    else this.requireJit();
  }

  /** Undefined if there is only the interpreter. */
  get jit(): Jit | undefined {
    return this.options.tier === "interpreter" ? undefined : this.requireJit();
  }

  /** Verifies the module and runs its script. */
  run(module: BytecodeModule): void {
    this.session(() => this.vm.runScript(this.vm.program.load(module)));
  }

  /** Like `run`, but a call of `exit` is no error. Gives the exit status. */
  runToExit(module: BytecodeModule): number {
    try {
      this.run(module);
      return 0;
    } catch (error) {
      if (error instanceof ExitRequest) return error.status;
      throw error;
    }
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
      compileMs: this.startedJit?.compileMs ?? 0,
      budget: this.budget,
      collections: { ...this.vm.heap.collections },
      machine: this.startedJit?.target.statistics?.(),
    });
  }

  /** For the end of a run. Whoever names an allocator expects it to have had work. */
  warnIfAllocatorWasIdle(): void {
    const names = new Set(Object.values(this.allocators).map(({ allocator }) => allocator.name));
    const { compilations, overruns } = this.statistics();
    if (names.size === 0 || compilations.length + overruns.length > 0) return;
    const { tier = "auto" } = this.options;
    const reason = tier === "auto" ? "no method got hot enough" : `the tier is ${tier}`;
    this.options.warn?.(
      `${[...names].join(" and ")} allocated nothing, because ${reason}. Set the tier to "eager" to optimize every method.`,
    );
  }

  private get hasUsersAllocator(): boolean {
    return Object.values(this.allocators).some(({ isUsers }) => isUsers);
  }

  private requireJit(): Jit {
    this.startedJit ??= this.startJit();
    return this.startedJit;
  }

  private startJit(): Jit {
    const { options } = this;
    options.onJitStart?.();
    const { Jit, createWasmTarget } = jitParts();
    const { tier = "auto", stress = [], verify = false } = options;
    // Baseline code is WebAssembly, and without the optimizer no other target has anything to run.
    const createTarget = tier === "baseline" ? createWasmTarget : (options.createTarget ?? createWasmTarget);
    const machine = limitedMachine(options);
    const warnOfFallback = fallbackWarner(options.warn);
    // Stored hints name the compiles of a training run, which had no baseline tier.
    const followsHints = Object.values(this.allocators).some(({ allocator }) => allocator.followsHints);
    const jit = new Jit(this.vm, {
      createTarget: (host) => createTarget(host, machine),
      isEager: tier === "eager",
      isBaselineOnly: tier === "baseline",
      usesBaseline: tier === "baseline" || (tier === "auto" && !options.skipsBaseline && !followsHints),
      optimizesEarly: verify || stress.length > 0 || this.hasUsersAllocator || this.budgetSpec.kind === "none",
      allocators: this.allocators,
      passes: options.passes ?? [],
      disabled: options.disable ?? [],
      budget: this.budgetSpec,
      verify,
      guardStress: stressStream(options, "deopt"),
      stress: stressStream(options, "budget"),
      observer: options.observer,
      fixedPredictions: options.fixedPredictions,
      elapsedMs: () => this.elapsedMs,
      report: (event) => {
        this.log.add(event);
        options.onEvent?.(event);
        warnOfFallback(event);
      },
    });
    for (const method of this.vm.program.methods) jit.addMethod(method);
    this.vm.tier = jit;
    return jit;
  }

  private get elapsedMs(): number {
    return this.finishedMs + (this.runningSince === undefined ? 0 : performance.now() - this.runningSince);
  }
}

const STRESS_OFFSETS: Readonly<Record<StressMode, number>> = { gc: 0, deopt: 1, budget: 2 };

/** A stream each, so that one kind of stress does not move the points of another. */
function stressStream({ stress = [], seed = 1 }: EngineOptions, mode: StressMode): (() => number) | undefined {
  return stress.includes(mode) ? seededRandom(3 * seed + STRESS_OFFSETS[mode]) : undefined;
}

function limitedMachine({ machine, registers, createTarget }: EngineOptions): Machine {
  const { createWasmTarget, limitRegisters, machineNamed } = jitParts();
  const whole = machine ?? machineNamed((createTarget ?? createWasmTarget) === createWasmTarget ? "wasm" : "x86-64");
  return registers === undefined ? whole : limitRegisters(whole, registers);
}
