/**
 * Decides whether a hot unit is compiled, and on which rung.
 *
 * The gain is a bet in the manner of Arnold and others ("Adaptive Optimization in the Jalapeño JVM", 2000): a method
 * will go on running in proportion to how long it has run. Gain and cost are both counted without a clock, so only a
 * budget in time makes one run's decisions differ from another's.
 */

import type { Clock } from "../../vm/clock.ts";
import { Speculation } from "../lift/plan.ts";
import { Budget, BudgetExceeded, type BudgetLimits } from "../support/budget.ts";
import { SizeLimitExceeded } from "../support/size-limit.ts";
import type { BudgetSpec } from "./budget-spec.ts";
import type { Compiler } from "./compiler.ts";
import type { CompileEvent, JitEvent, OverrunEvent } from "./events.ts";
import { type AllocatorChoice, ladder, ladderWith, type Rung, TOP_LEVEL } from "./ladder.ts";
import { type Cost, Predictor } from "./predictor.ts";
import { type Compiled, describeUnit, type Unit } from "./unit.ts";

/** What a share starts with, so that a program need not crawl before its first compile. */
export const ALLOWANCE_MS = 100;
/** Kept back from the allowance for what cannot be interrupted: the host's compile and its pauses. */
const RESERVE_MS = 25;
/** A rung is affordable if the budget has this many times its predicted cost. */
const MARGIN = 1.5;
/** A method is expected to save this many work units for each instruction that it has run in the interpreter. */
const GAIN_PER_INSTRUCTION = 0.08;
/** A limit for each method is tried even if the cheapest rung is predicted to take this many times as much. */
const LONG_SHOT = 4;
/** The heat that a waiting unit gathers before it asks again. */
const RETRY_HEAT = 5000;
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
  readonly budget: BudgetSpec;
  readonly isEager: boolean;
  /** Predictions keep their first guesses, so that the allocator has no say in when methods are compiled. */
  readonly fixedPredictions?: boolean;
  /** Undefined leaves the choice to the ladder. */
  readonly allocator: AllocatorChoice | undefined;
  /** Cuts compiles short at points that these numbers in [0, 1) choose. */
  readonly stress: (() => number) | undefined;
  /** How long programs have been running, compiles included. */
  elapsedMs(): number;
  report(event: JitEvent): void;
}

interface Choice {
  readonly rung: Rung;
  readonly size: number;
  readonly predicted: Cost;
}

export class Controller {
  spentMs = 0;
  private readonly predictor = new Predictor();
  private readonly namedLadder: readonly Rung[] | undefined;
  /** Units that a share could not pay for yet. */
  private readonly waiting = new Set<Unit>();

  constructor(
    private readonly compiler: Compiler,
    private readonly settings: ControllerSettings,
    private readonly adopt: (compiled: Compiled) => void,
    /** The program's time limit cuts a compile short too. */
    private readonly clock: Clock,
  ) {
    this.namedLadder = settings.allocator && ladderWith(settings.allocator);
  }

  /** For a unit without code. It gets some, or a later time to ask. */
  request(unit: Unit): void {
    if (this.refusesAsTooLarge(unit)) return;
    const heat = unit.owner.freshHeat;
    unit.asksAt = this.settings.isEager ? 0 : this.priceOf(unit);
    if (heat < unit.asksAt) return;
    unit.asksAt = heat + RETRY_HEAT;
    if (!this.serveHotterThan(heat) || !this.serve(unit)) this.defer(unit);
  }

  /** For code that has stayed hot on a low rung. */
  requestHigher({ unit, level }: Compiled): void {
    // Leaving the interpreter gains more than any step up the ladder.
    if (!this.serveHotterThan(0)) return;
    const choice = this.choose(unit, unit.size(), level + 1);
    const compiled = choice && this.attempt(unit, choice, unit.trust, "still hot");
    if (compiled !== undefined) this.adopt(compiled);
  }

  /** Generic code for one call of a method that has no profile. */
  compileOneOff(unit: Unit): Compiled | undefined {
    if (this.refusesAsTooLarge(unit)) return undefined;
    const choice = this.choose(unit, unit.size(Speculation.none), 0);
    return choice && this.attempt(unit, choice, Speculation.none, "first call", true);
  }

  /** On the top rung, whatever its heat. The code is not adopted. */
  compileForShow(unit: Unit, trust: Speculation): void {
    if (this.refusesAsTooLarge(unit)) return;
    this.attempt(unit, this.predict(unit, TOP_LEVEL, unit.size(trust)), trust, "asked for");
  }

  /** The heat at which the gain reaches the cost. A loop lets what surrounds it go first, whose code covers it too. */
  private priceOf(unit: Unit): number {
    const { widest, patience } = unit.surroundings();
    const { units } = this.predict(unit, unit.ceiling, unit.size(unit.trust, widest)).predicted;
    return (patience * units) / GAIN_PER_INSTRUCTION;
  }

  private refusesAsTooLarge(unit: Unit): boolean {
    const { length, frameSlots } = unit.method;
    if (length <= MAX_LENGTH && frameSlots <= MAX_FRAME_SLOTS && length * frameSlots <= MAX_LENGTH_TIMES_SLOTS) {
      return false;
    }
    unit.method.offerFrom = Infinity;
    const why = `stays interpreted: ${length} instructions with ${frameSlots} slots are too many to compile`;
    this.settings.report({ type: "defer", ...describeUnit(unit), why });
    return true;
  }

  /** Tells whether the budget has lasted for all of them. A loop that waits may have ended, so it must ask again. */
  private serveHotterThan(least: number): boolean {
    for (;;) {
      let hottest: Unit | undefined;
      let heat = least;
      for (const other of this.waiting) {
        if (other.loop !== undefined || other.owner.freshHeat <= heat) continue;
        hottest = other;
        heat = other.owner.freshHeat;
      }
      if (hottest === undefined) return true;
      if (!this.serve(hottest)) return false;
    }
  }

  /** False if no rung is affordable. */
  private serve(unit: Unit): boolean {
    const choice = this.choose(unit, unit.size(), 0);
    if (choice === undefined) return false;
    this.waiting.delete(unit);
    const why = `${unit.failures > 0 ? "hot again" : "hot"} after ${unit.owner.freshHeat} instructions`;
    const compiled = this.attempt(unit, choice, unit.trust, why);
    if (compiled !== undefined) this.adopt(compiled);
    return true;
  }

  private defer(unit: Unit): void {
    const { budget, report } = this.settings;
    if (this.waiting.has(unit)) return;
    const { predicted } = this.predict(unit, 0, unit.size());
    const cost = `${predicted.ms.toFixed(2)} ms and ${predicted.units}u`;
    if (budget.kind === "share") {
      this.waiting.add(unit);
      const left = Math.max(0, this.limits().milliseconds ?? 0).toFixed(2);
      report({ type: "defer", ...describeUnit(unit), why: `waits: predicted ${cost}, and the share has ${left} ms` });
    } else {
      this.backOff(unit);
      report({ type: "defer", ...describeUnit(unit), why: `stays interpreted: predicted ${cost} on the lowest rung` });
    }
  }

  /** Work units would run out in the same way again, but a warmer compiler may make it in time. */
  private backOff(unit: Unit): void {
    unit.asksAt = this.settings.budget.kind === "units" ? Infinity : 2 * unit.owner.freshHeat;
  }

  private limits(): BudgetLimits {
    const { budget, elapsedMs } = this.settings;
    if (budget.kind === "share") {
      return { milliseconds: ALLOWANCE_MS - RESERVE_MS + budget.share * elapsedMs() - this.spentMs };
    }
    return budget.kind === "none" ? {} : budget;
  }

  private predict(unit: Unit, level: number, size: number): Choice {
    const rung = ((unit.lostAllocator ? undefined : this.namedLadder) ?? ladder)[level];
    return { rung, size, predicted: this.predictor.predict(rung, size) };
  }

  /** The highest level that it may ever get. Only a limit for each method would be just as tight the next time. */
  private reachOf(unit: Unit): number {
    const { kind } = this.settings.budget;
    return kind === "units" || kind === "time" ? unit.ceiling : TOP_LEVEL;
  }

  /** The highest affordable rung from `lowest` up. */
  private choose(unit: Unit, size: number, lowest: number): Choice | undefined {
    const { units = Infinity, milliseconds = Infinity } = this.limits();
    const isShare = this.settings.budget.kind === "share";
    for (let level = lowest > 0 ? this.reachOf(unit) : unit.ceiling; level >= lowest; level--) {
      const choice = this.predict(unit, level, size);
      const margin = isShare ? MARGIN : level === 0 ? 1 / LONG_SHOT : 1;
      if (margin * choice.predicted.units <= units && margin * choice.predicted.ms <= milliseconds) return choice;
    }
    return undefined;
  }

  private attempt(
    unit: Unit,
    choice: Choice,
    trust: Speculation,
    cause: string,
    isOneOff = false,
  ): Compiled | undefined {
    const { rung, size, predicted } = choice;
    const { stress, report } = this.settings;
    const { units = Infinity, milliseconds = Infinity } = this.limits();
    const cutAt = stress && stress() < STRESS_OVERRUN_SHARE ? Math.floor(stress() * predicted.units) : Infinity;
    const budget = new Budget({
      units: Math.min(units, cutAt),
      milliseconds: Math.min(milliseconds, this.clock.remainingMs),
    });
    const mayClimb = !isOneOff && rung.level < this.reachOf(unit);
    const started = performance.now();
    const account = (finished: boolean): Omit<CompileEvent, "type" | "code" | "bytes" | "notes"> => {
      const actual = { ms: performance.now() - started, units: budget.spent };
      this.spentMs += actual.ms;
      if (!this.settings.fixedPredictions) this.predictor.learn(rung, size, actual, finished);
      return {
        ...describeUnit(unit),
        rung: rung.name,
        allocator: rung.allocator.name,
        why: `${cause}${this.whyNotMore(unit, rung)}`,
        ...actual,
        predictedMs: predicted.ms,
        predictedUnits: predicted.units,
      };
    };
    try {
      const { compiled, notes } = this.compiler.compile({ unit, rung, trust, isOneOff, mayClimb, budget });
      report({ type: "compile", ...account(true), code: codeKinds[trust], bytes: compiled.code.bytes, notes });
      // What stress has cut short says nothing about the next compile.
      if (stress) unit.forgetOverruns();
      return compiled;
    } catch (error) {
      if (!(error instanceof BudgetExceeded || error instanceof SizeLimitExceeded)) throw error;
      const { stage } = this.compiler;
      const isTimeUp = this.clock.remainingMs < 0;
      const attempt = account(false);
      const next = isTimeUp ? { outcome: "the time limit ends the run" } : this.stepDown(unit, rung, stage);
      report({ type: "overrun", ...attempt, stage, ...next });
      this.clock.check();
      return undefined;
    }
  }

  private whyNotMore(unit: Unit, { level }: Rung): string {
    if (unit.lostAllocator) return `, and ${this.settings.allocator?.allocator.name} ran out of budget here`;
    if (level === TOP_LEVEL) return "";
    return level === unit.ceiling ? ", and a higher rung ran out" : ", and no higher rung fits the budget";
  }

  /** Sets up the next attempt, and says what it will be. */
  private stepDown(unit: Unit, { level }: Rung, stage: string): Pick<OverrunEvent, "outcome" | "replacedBy"> {
    unit.asksAt = 0;
    if (this.namedLadder !== undefined && !unit.lostAllocator && (stage === "allocate" || level === 0)) {
      unit.lostAllocator = true;
      const replacedBy = ladder[unit.ceiling].allocator.name;
      return { outcome: `falls back to ${replacedBy}`, replacedBy };
    }
    unit.ceiling = Math.max(0, level - 1);
    if (level > 0) return { outcome: `drops to ${ladder[unit.ceiling].name}` };
    this.backOff(unit);
    return { outcome: "stays interpreted" };
  }
}
