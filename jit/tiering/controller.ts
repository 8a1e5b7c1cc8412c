/**
 * Decides whether a hot compilation unit is optimized, and at which level.
 *
 * The gain is estimated as Arnold and others do ("Adaptive Optimization in the Jalapeño JVM", 2000): a method will go
 * on running in proportion to how long it has run. Gain and cost are both counted without a clock, so only a budget in
 * time makes one run's decisions differ from another's.
 */

import type { Vm } from "../../vm/vm.ts";
import { regionOf } from "../lift/bytecode-flow.ts";
import { estimateSize } from "../lift/inlining.ts";
import { Speculation } from "../lift/plan.ts";
import { Budget, BudgetExceeded } from "../support/budget.ts";
import { SizeLimitExceeded } from "../support/size-limit.ts";
import type { Account } from "./account.ts";
import type { Compiler } from "./compiler.ts";
import type { CompileEvent, JitEvent, OverrunEvent } from "./events.ts";
import { type AllocatorsByLevel, type Level, levels, levelsWith, TOP_LEVEL } from "./levels.ts";
import { type Cost, Predictor } from "./predictor.ts";
import { type CompilationUnit, type Compiled, describeUnit } from "./unit.ts";

/** Kept back from a share for what cannot be interrupted, such as the host's compile, and for the baseline compiler. */
const RESERVE_MS = 25;
/** A level is affordable if a share has this many times its predicted cost. */
const MARGIN = 2;
/** Optimized code would have saved the time of one work unit over this many interpreted instructions. */
const INTERPRETED_PER_UNIT = 12.5;
/** And over this many instructions of baseline code. */
const BASELINE_PER_UNIT = 250;
/** A call from baseline code takes as long as this many other instructions. */
const CALL_INSTRUCTIONS = 8;
/** The host's fixed cost for a module, in instructions. It delays a small method, which a caller may soon inline. */
const MODULE_SIZE = 35;
/** A program with less baseline code than this is optimized sooner in proportion, down to `LEAST_RISK` of the wait. */
const LARGE_PROGRAM = 2500;
const LEAST_RISK = 0.15;
/** A recompile needs this share of the usual hotness count for each time that the code was discarded. */
const RECOMPILE_SHARE = 0.15;
/** The optimizer starts as cold JavaScript, which adds this factor to its cost. `WARM_UP_UNITS` of work halve it. */
const COLD_FACTOR = 2;
const WARM_UP_UNITS = 100_000;
/** Under a limit for each compile, the lowest level is tried once even if it is predicted at this many times that. */
const MAX_PREDICTED_EXCESS = 2;
/** The hotness that a waiting unit gathers before it asks again. */
const RETRY_HOTNESS = 5000;
const STRESS_OVERRUN_SHARE = 0.4;

/** Past these, the analyses would take more memory than compiling is worth. */
const MAX_LENGTH = 200_000;
const MAX_FRAME_SLOTS = 20_000;
const MAX_LENGTH_TIMES_SLOTS = 50_000_000;

const codeKinds: Record<Speculation, CompileEvent["code"]> = {
  [Speculation.full]: "speculative",
  [Speculation.types]: "specialized",
  [Speculation.none]: "generic",
};

export interface ControllerSettings {
  readonly isEager: boolean;
  /** Optimizes as soon as that would pay without baseline code, because the optimized code is what is being tested. */
  readonly optimizesEarly: boolean;
  /** Predictions keep their first estimates, so that the allocator has no say in when methods are compiled. */
  readonly fixedPredictions?: boolean;
  readonly allocators: AllocatorsByLevel;
  /** Cuts compiles short at points that these numbers in [0, 1) choose. */
  readonly stress: (() => number) | undefined;
  report(event: JitEvent): void;
}

interface Choice {
  readonly level: Level;
  readonly size: number;
  readonly predicted: Cost;
}

export class Controller {
  private readonly predictor = new Predictor();
  private readonly namedLevels: readonly Level[];
  /** Units that a share could not pay for yet. */
  private readonly waiting = new Set<CompilationUnit>();
  private spentUnits = 0;

  constructor(
    private readonly compiler: Compiler,
    private readonly account: Account,
    private readonly settings: ControllerSettings,
    private readonly adopt: (compiled: Compiled) => void,
    private readonly vm: Vm,
  ) {
    this.namedLevels = levelsWith(settings.allocators);
  }

  /** For a unit without code. It gets some, or a later time to ask. */
  request(unit: CompilationUnit): void {
    if (this.refusesAsTooLarge(unit)) return;
    const hotness = unit.owner.freshHotness;
    const shortfall = this.settings.isEager ? 0 : this.shortfallOf(unit);
    unit.asksAt = hotness + (shortfall > 0 ? shortfall : RETRY_HOTNESS);
    if (shortfall > 0) return;
    if (!this.serveHotterThan(hotness) || !this.serve(unit)) this.defer(unit);
  }

  /** For code that has stayed hot at a low level. */
  requestHigher({ unit, level }: Compiled): void {
    // A unit's first optimized code gains more than any higher level does.
    if (!this.serveHotterThan(0)) return;
    const choice = this.choose(unit, unit.speculation, level + 1);
    const compiled = choice && this.attempt(unit, choice, unit.speculation, "still hot");
    if (compiled !== undefined) this.adopt(compiled);
  }

  /** Generic code for one call of a method that has no profile. */
  compileOneOff(unit: CompilationUnit): Compiled | undefined {
    if (this.refusesAsTooLarge(unit)) return undefined;
    const choice = this.choose(unit, Speculation.none, 0);
    return choice && this.attempt(unit, choice, Speculation.none, "first call", true);
  }

  /** At the top level, whatever its hotness. The code is not adopted. */
  compileForShow(unit: CompilationUnit, speculation: Speculation): void {
    if (this.refusesAsTooLarge(unit)) return;
    this.attempt(unit, this.predict(unit, TOP_LEVEL, speculation), speculation, "asked for");
  }

  /**
   * How much higher the hotness count must be for a compile's gain to reach its cost. Inlined code adds to both alike,
   * so it is left out. A loop waits longer than the code around it, so that the larger region is compiled first.
   */
  private shortfallOf(unit: CompilationUnit): number {
    const { region, delayFactor } = unit.enclosingRegion();
    const replacesBaseline = unit.owner.hasBaseline && !this.settings.optimizesEarly;
    const { size, hotness, callShare } = unit.usageOf(region);
    const { units } = this.costAt(unit, unit.ceiling, size + (replacesBaseline ? MODULE_SIZE : 0));
    const perUnit = replacesBaseline
      ? this.baselinePerUnit(unit, callShare)
      : INTERPRETED_PER_UNIT / this.compiler.interpreterPenalty;
    return delayFactor * units * perUnit - hotness;
  }

  /** How many instructions of baseline code have to run for each work unit of a compile. */
  private baselinePerUnit({ failures }: CompilationUnit, callShare: number): number {
    const coldness = 1 + COLD_FACTOR / (1 + this.spentUnits / WARM_UP_UNITS);
    // Optimizing too early wastes at most one compile of all the code there is, so a small program risks less.
    // That does not hold for the first compile, which takes as long in any program.
    const share = this.spentUnits > 0 ? this.account.baselineInstructions / LARGE_PROGRAM : 1;
    const risk = Math.min(1, Math.max(LEAST_RISK, share));
    // Code that has been discarded was hot enough once, and has gone on running since.
    const discount = failures > 0 ? Math.min(1, failures * RECOMPILE_SHARE) : 1;
    const timePerInstruction = 1 + (CALL_INSTRUCTIONS - 1) * callShare;
    return (BASELINE_PER_UNIT * coldness * risk * discount) / timePerInstruction;
  }

  private refusesAsTooLarge(unit: CompilationUnit): boolean {
    const { length, frameSlots } = unit.method;
    if (length <= MAX_LENGTH && frameSlots <= MAX_FRAME_SLOTS && length * frameSlots <= MAX_LENGTH_TIMES_SLOTS) {
      return false;
    }
    if (unit.owner.isTooLarge) return true;
    unit.owner.isTooLarge = true;
    const why = `${describeStaying(unit)}: ${length} instructions with ${frameSlots} slots are too many to compile`;
    this.settings.report({ type: "defer", ...describeUnit(unit), why });
    return true;
  }

  /**
   * Compiles the waiting methods that are hotter than `least`, and tells whether the budget has lasted for them all.
   * A waiting loop may have ended, so it is compiled only when it asks again.
   */
  private serveHotterThan(least: number): boolean {
    for (;;) {
      let hottest: CompilationUnit | undefined;
      let hotness = least;
      for (const other of this.waiting) {
        if (other.loop !== undefined || other.owner.freshHotness <= hotness || other.owner.isDeep) continue;
        hottest = other;
        hotness = other.owner.freshHotness;
      }
      if (hottest === undefined) return true;
      if (!this.serve(hottest)) return false;
    }
  }

  /** False if no level is affordable. */
  private serve(unit: CompilationUnit): boolean {
    const choice = this.choose(unit, unit.speculation, 0);
    if (choice === undefined) return false;
    this.waiting.delete(unit);
    const why = `${unit.failures > 0 ? "hot again" : "hot"} after ${unit.owner.freshHotness} instructions`;
    const compiled = this.attempt(unit, choice, unit.speculation, why);
    if (compiled !== undefined) this.adopt(compiled);
    return true;
  }

  private defer(unit: CompilationUnit): void {
    const { report } = this.settings;
    if (this.waiting.has(unit)) return;
    const { predicted } = this.predict(unit, 0, unit.speculation);
    const cost = `${predicted.ms.toFixed(2)} ms and ${predicted.units}u`;
    if (this.account.budget.kind === "share") {
      this.waiting.add(unit);
      const left = Math.max(0, this.account.limits(RESERVE_MS).milliseconds).toFixed(2);
      report({ type: "defer", ...describeUnit(unit), why: `waits: predicted ${cost}, and the share has ${left} ms` });
    } else {
      this.backOff(unit);
      report({
        type: "defer",
        ...describeUnit(unit),
        why: `${describeStaying(unit)}: predicted ${cost} at the lowest level`,
      });
    }
  }

  /** Work units would run out in the same way again, but a warmer compiler may make it in time. */
  private backOff(unit: CompilationUnit): void {
    unit.asksAt = this.account.budget.kind === "units" ? Infinity : 2 * unit.owner.freshHotness;
  }

  private levelOf(unit: CompilationUnit, index: number): Level {
    return (unit.lostAllocator ? levels : this.namedLevels)[index];
  }

  private predict(unit: CompilationUnit, index: number, speculation: Speculation): Choice {
    const { method, loop } = unit;
    const level = this.levelOf(unit, index);
    const size = estimateSize(this.vm, method, regionOf(method, loop), { inlines: level.inlines, speculation });
    return { level, size, predicted: this.costAt(unit, index, size) };
  }

  private costAt(unit: CompilationUnit, index: number, size: number): Cost {
    return this.predictor.predict(this.levelOf(unit, index), size, unit.leastUnits[index] ?? 0);
  }

  /** After an overrun, a share may allow more later. A limit for each compile would be exceeded again. */
  private highestLevelOf(unit: CompilationUnit): number {
    const { kind } = this.account.budget;
    return kind === "units" || kind === "time" ? unit.ceiling : TOP_LEVEL;
  }

  /** The highest affordable level from `lowest` up. */
  private choose(unit: CompilationUnit, speculation: Speculation, lowest: number): Choice | undefined {
    const { units, milliseconds } = this.account.limits(RESERVE_MS);
    const isShare = this.account.budget.kind === "share";
    for (let index = lowest > 0 ? this.highestLevelOf(unit) : unit.ceiling; index >= lowest; index--) {
      const choice = this.predict(unit, index, speculation);
      const isFirstTry = index === 0 && unit.leastUnits[0] === undefined;
      const margin = isShare ? MARGIN : isFirstTry ? 1 / MAX_PREDICTED_EXCESS : 1;
      if (margin * choice.predicted.units <= units && margin * choice.predicted.ms <= milliseconds) return choice;
    }
    return undefined;
  }

  private attempt(
    unit: CompilationUnit,
    choice: Choice,
    speculation: Speculation,
    cause: string,
    isOneOff = false,
  ): Compiled | undefined {
    const { level, size, predicted } = choice;
    const { stress, report } = this.settings;
    const { units, milliseconds } = this.account.limits(RESERVE_MS);
    const cutAt = stress && stress() < STRESS_OVERRUN_SHARE ? Math.floor(stress() * predicted.units) : Infinity;
    // The program's time limit cuts a compile short too.
    const budget = new Budget({
      units: Math.min(units, cutAt),
      milliseconds: Math.min(milliseconds, this.vm.clock.remainingMs),
    });
    const mayTierUp = !isOneOff && level.index < this.highestLevelOf(unit);
    const started = performance.now();
    const settle = (finished: boolean): Omit<CompileEvent, "type" | "code" | "bytes" | "notes"> => {
      const actual = { ms: performance.now() - started, units: budget.spent };
      this.account.spentMs += actual.ms;
      if (!this.settings.fixedPredictions) {
        this.spentUnits += actual.units;
        this.predictor.learn(level, size, actual, finished);
      }
      return {
        ...describeUnit(unit),
        level: level.name,
        rung: level.name,
        allocator: level.allocator.name,
        why: `${cause}${this.whyNotMore(unit, level)}`,
        ...actual,
        predictedMs: predicted.ms,
        predictedUnits: predicted.units,
      };
    };
    try {
      const { compiled, notes } = this.compiler.compile({ unit, level, speculation, isOneOff, mayTierUp, budget });
      report({ type: "compile", ...settle(true), code: codeKinds[speculation], bytes: compiled.code.bytes, notes });
      // What stress has cut short says nothing about the next compile.
      if (stress) unit.forgetOverruns();
      return compiled;
    } catch (error) {
      if (!(error instanceof BudgetExceeded || error instanceof SizeLimitExceeded)) throw error;
      const { stage } = this.compiler;
      const isTimeUp = this.vm.clock.remainingMs < 0;
      const attempt = settle(false);
      const next = isTimeUp ? { outcome: "the time limit ends the run" } : this.stepDown(unit, level, stage, budget);
      if (error instanceof SizeLimitExceeded && unit.asksAt > 0) unit.asksAt = Infinity;
      report({ type: "overrun", ...attempt, stage, ...next });
      this.vm.clock.check();
      return undefined;
    }
  }

  private whyNotMore(unit: CompilationUnit, { index }: Level): string {
    const named = this.namedLevels[index];
    if (unit.lostAllocator && named !== levels[index]) return `, and ${named.allocator.name} ran out of budget here`;
    if (index === TOP_LEVEL) return "";
    return index === unit.ceiling ? ", and a higher level ran out" : ", and no higher level fits the budget";
  }

  /** Sets up the next attempt, and says what it will be. */
  private stepDown(
    unit: CompilationUnit,
    level: Level,
    stage: string,
    budget: Budget,
  ): Pick<OverrunEvent, "outcome" | "replacedBy"> {
    const { index } = level;
    unit.asksAt = 0;
    if (level !== levels[index] && (stage === "allocate" || index === 0)) {
      unit.lostAllocator = true;
      const replacedBy = levels[unit.ceiling].allocator.name;
      return { outcome: `falls back to ${replacedBy}`, replacedBy };
    }
    // Doubling what a compile has taken so far bounds the waste of all retries by about the cost of the last.
    if (!this.settings.stress) unit.leastUnits[index] = 2 * budget.spent;
    unit.ceiling = Math.max(0, index - 1);
    if (index > 0) return { outcome: `drops to ${levels[unit.ceiling].name}` };
    this.backOff(unit);
    return { outcome: describeStaying(unit) };
  }
}

function describeStaying({ owner }: CompilationUnit): string {
  return owner.hasBaseline ? "stays in baseline code" : "stays interpreted";
}
