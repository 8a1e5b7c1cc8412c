/** One compile from bytecode to installed code: lift, optimize, lower, allocate, encode. */

import { ARGUMENTS, VALUE_STACK } from "../../vm/heap/layout.ts";
import type { Method } from "../../vm/method.ts";
import type { AllocatedFunction } from "../backend/allocated.ts";
import { allocateGraph } from "../backend/backend.ts";
import type { AllocationPass } from "../backend/passes/pass.ts";
import type { ExitRecord } from "../deopt/exit-record.ts";
import type { Graph } from "../ir/graph.ts";
import { validateGraph } from "../ir/validate.ts";
import { lift } from "../lift/lift.ts";
import { type LiftContext, Speculation } from "../lift/plan.ts";
import type { Origin } from "../lift/scope.ts";
import { lower } from "../lower/lower.ts";
import { type OptimizationName, pipeline } from "../passes/pipeline.ts";
import type { Activations } from "../runtime-calls/activations.ts";
import type { Budget } from "../support/budget.ts";
import type { Code, Target } from "../target.ts";
import { findStoredHints } from "./hints/stored.ts";
import type { Level } from "./levels.ts";
import type { CompilationUnit, Compiled } from "./unit.ts";

/** Calls and iterations after which code from a low level asks for a higher one. */
const FIRST_HOT_COUNT = 100_000;

/** A compile costs about as much as one exit, with the rest of its call, for this many units before allocation. */
const UNITS_PER_EXIT = 20;

export interface CompilerSettings {
  readonly passes: readonly AllocationPass[];
  readonly disabled: readonly OptimizationName[];
  readonly verify: boolean;
  /** Has guards fail and baseline frames change tiers, at points that these numbers in [0, 1) choose. */
  readonly guardStress: (() => number) | undefined;
  readonly observer: CompileObserver | undefined;
}

/** For the lab. A compile that runs out of budget is never shown as installed. */
export interface CompileObserver {
  /** After `lift`, each pass and `lower`. The next step changes the graph in place. */
  stage?(name: string, graph: Graph): void;
  installed?(result: CompileResult): void;
  /** A module of baseline code, with the method of each of its functions. */
  baseline?(binary: Uint8Array, methods: readonly Method[]): void;
}

export interface CompileResult {
  readonly method: Method;
  readonly loop: number | undefined;
  /** What `Node.origin` indexes. */
  readonly origins: readonly Origin[];
  /** The exit numbered `firstExit + i` has the record `exits[i]`. */
  readonly exits: readonly ExitRecord[];
  readonly firstExit: number;
  readonly allocated: AllocatedFunction;
  readonly code: Code;
}

export interface Job {
  readonly unit: CompilationUnit;
  readonly level: Level;
  readonly speculation: Speculation;
  /** Code for one call only, which leaves its loops to the interpreter. */
  readonly isOneOff: boolean;
  /** Whether a higher level could follow. */
  readonly mayTierUp: boolean;
  readonly budget: Budget;
}

export interface Exit {
  readonly record: ExitRecord;
  readonly owner: Compiled;
}

export class Compiler {
  /** By number, for all code that was ever installed. */
  readonly exits: Exit[] = [];
  /** The step that the latest compile reached. */
  stage = "";
  /** While this is set, an exit comes from no running program. */
  isWarmingUp = false;

  constructor(
    private readonly context: LiftContext,
    private readonly target: Target,
    private readonly activations: Activations,
    private readonly settings: CompilerSettings,
  ) {}

  get interpreterPenalty(): number {
    return this.target.interpreterPenalty ?? 1;
  }

  /** Throws `BudgetExceeded`, and has then changed nothing that a program could notice. */
  compile(job: Job): { compiled: Compiled; notes: readonly string[] } {
    const { context, target, settings } = this;
    const { unit, level, speculation, budget } = job;
    const { method, loop } = unit;
    const limitAddress = context.vm.heap.pin(16);
    const hotCounter = job.mayTierUp ? limitAddress + 8 : undefined;
    const firstExit = this.exits.length;
    const isStressed = settings.guardStress !== undefined;

    this.stage = "lift";
    const inlines = level.inlines && !settings.disabled.includes("inline");
    const plan = { method, loop, speculation, inlines, limitAddress, hotCounter, budget };
    const { graph, origins, stackBytes, entrySite, safepointBranches } = lift(context, {
      ...plan,
      numbersValues: !settings.disabled.includes("simplify"),
      exitsAtBackEdges: job.isOneOff,
      checksBackEdges: target.needsBackEdgeChecks,
    });
    this.finishStage(graph);
    const needsExactChecks = unit.needsExactChecks || speculation === Speculation.none;
    for (const pass of pipeline) {
      const { name, run } = pass;
      if (pass.level > level.index || settings.disabled.includes(name)) continue;
      if (needsExactChecks && "mergesExits" in pass) continue;
      this.stage = name;
      run(graph, budget);
      this.finishStage(graph);
    }
    this.stage = "lower";
    const exits = lower(graph, { firstExit, entrySite, safepointBranches, stress: isStressed, budget });
    this.finishStage(graph);

    // Taken now, so that the allocator has no say in when this code is discarded.
    const toleratedExits = Math.ceil(budget.spent / (UNITS_PER_EXIT * this.interpreterPenalty));

    this.stage = "allocate";
    const { allocator, options, isUsers } = level;
    const { passes } = settings;
    const verify = settings.verify || isUsers;
    const allocated = allocateGraph(graph, {
      machine: target.machine,
      allocator,
      options,
      passes,
      budget,
      verify,
      hintsFor: (fn) => findStoredHints(fn, { method, loop, origins }, target.machine, budget),
    });

    this.stage = "encode";
    const entryOf = loop === undefined && !job.isOneOff ? method.id : undefined;
    const code = target.install(allocated, { method: entryOf, minimumFrameBytes: stackBytes, isStressed, budget });
    if (target.compilesLazily) this.warmUp(code);

    const compiled = {
      unit,
      code,
      level: level.index,
      speculation,
      limitAddress,
      hotCounter,
      hotCount: FIRST_HOT_COUNT,
      toleratedExits,
    };
    for (const record of exits) this.exits.push({ record, owner: compiled });
    context.vm.memory.setWord(limitAddress, this.activations.limit);
    if (hotCounter !== undefined) context.vm.memory.setWord(hotCounter, FIRST_HOT_COUNT);
    settings.observer?.installed?.({ method, loop, origins, exits, firstExit, allocated, code });
    return { compiled, notes: allocated.allocation.notes ?? [] };
  }

  private finishStage(graph: Graph): void {
    const { stage, settings } = this;
    try {
      if (settings.verify) validateGraph(graph, { lowered: stage === "lower" });
    } catch (error) {
      if (error instanceof Error) error.message = `after ${stage}: ${error.message}`;
      throw error;
    }
    settings.observer?.stage?.(stage, graph);
  }

  /** Makes the host compile the code now, inside the budget. Its limit is still 0, so it leaves at its first check. */
  private warmUp(code: Code): void {
    const { memory, stack } = this.context.vm;
    memory.setWord(ARGUMENTS, VALUE_STACK);
    this.isWarmingUp = true;
    try {
      this.activations.enter(code, stack.depth);
    } finally {
      this.isWarmingUp = false;
    }
  }
}
