/** Puts baseline code in place when the policy says so, and answers its hotness checks. */

import type { Method } from "../../vm/method.ts";
import type { Vm } from "../../vm/vm.ts";
import { BaselineRunner, type HotnessCheck } from "../baseline/runner.ts";
import type { BaselineUnit } from "../baseline/unit.ts";
import type { Activations } from "../runtime-calls/activations.ts";
import type { BaselineLinker, Code } from "../target.ts";
import type { Account } from "./account.ts";
import { BaselinePolicy, UNITS_PER_INSTRUCTION } from "./baseline-policy.ts";
import type { CompilerSettings } from "./compiler.ts";
import type { JitEvent } from "./events.ts";
import { StackLimit, type StackOwner } from "./stack-limit.ts";
import { type Compiled, describeUnit, type MethodState } from "./unit.ts";

/** A hotness check calls the host when the optimizer is to be asked, and at least once in this many instructions. */
const MAX_CHECK_INSTRUCTIONS = 2_000_000;
/** Its first call of the host comes after about this many instructions, because no earlier compile would pay. */
const FIRST_CHECK_INSTRUCTIONS = 300_000;
const EARLY_CHECK_INSTRUCTIONS = 15_000;
/** Under a time limit, at most this many instructions run between two calls of the host. */
const CLOCK_INSTRUCTIONS = 1 << 18;
/** Each call of the host updates the profile, so the wait grows by this much for each instruction of the unit. */
const CHECK_INSTRUCTIONS_PER_LENGTH = 200;
/** A period is the number of times that a check is passed between two calls of the host. */
const MAX_PERIOD = 200_000;
const MAX_GROWTH = 8;
/** A loop that has optimized code enters it after this many iterations, which are worth the change of tiers. */
const OSR_PERIOD = 100;
/** A call of this many instructions loses little by ending in baseline code. */
const SHORT_CALL_INSTRUCTIONS = 100_000;
/** What a miss costs, in instructions of baseline code. */
const MISS_HOTNESS = 200;
const STRESS_LEAVE_SHARE = 0.3;

export interface BaselineOwner extends StackOwner {
  /** For the entry or the loop. It is compiled now if it is time. */
  optimizedCode(method: Method, loop: number | undefined): Compiled | undefined;
  /** How much more the method has to run before it may be compiled. It is not positive if that is not known. */
  hotnessUntilAsked(method: Method, loop: number | undefined): number;
  /** `entry` is undefined if only some of the method's loops were compiled. */
  adoptBaseline(method: Method, entry: Code | undefined): void;
}

export interface BaselineSettings extends Pick<CompilerSettings, "guardStress" | "observer"> {
  /** Compiles each method at its first call. */
  readonly isBaselineOnly: boolean;
  readonly optimizesEarly: boolean;
  report(event: JitEvent): void;
}

export class BaselineTier {
  readonly stackLimit: StackLimit;
  /** Made for the first compile. */
  runner: BaselineRunner | undefined = undefined;
  private readonly policy: BaselinePolicy;
  private lastCheck: HotnessCheck | undefined = undefined;
  private stressedChecks = 0;

  constructor(
    private readonly vm: Vm,
    private readonly linker: BaselineLinker,
    private readonly activations: Activations,
    private readonly account: Account,
    private readonly owner: BaselineOwner,
    private readonly settings: BaselineSettings,
  ) {
    this.policy = new BaselinePolicy(vm, account, settings.isBaselineOnly);
    this.stackLimit = new StackLimit(vm, activations, owner);
  }

  /** The compiled unit that can be entered at the entry or the loop. It is compiled now if it is time. */
  codeFor(method: Method, loop: number | undefined): BaselineUnit | undefined {
    const unit = this.policy.unitAt(method, loop);
    if (unit === undefined) return undefined;
    if (unit.address === 0) {
      const batch = this.runner?.hasRoom === false ? undefined : this.policy.batchFor(unit);
      if (batch === undefined) return undefined;
      this.compileBatch(batch);
    }
    return unit.entrySite(loop) === 0 ? undefined : unit;
  }

  /** The method is back in baseline code, whose hotness checks had become rare before it was optimized. */
  codeWasDiscarded(method: Method, loop: number | undefined): void {
    const unit = this.policy.unitAt(method, loop);
    if (unit !== undefined) this.runner?.restartChecks(unit, (span) => Math.ceil(this.firstPeriod(span) / 4));
  }

  private compileBatch(batch: readonly BaselineUnit[]): void {
    const { settings } = this;
    const started = performance.now();
    const runner = this.startedRunner();
    const { codes, binary } = runner.compile(batch);
    for (const [index, unit] of batch.entries()) {
      this.owner.adoptBaseline(unit.method, unit.isWhole ? codes[index] : undefined);
      runner.restartChecks(unit, (span) => this.firstPeriod(span));
    }
    const ms = performance.now() - started;
    this.account.spentMs += ms;
    const methods = batch.map(({ method }) => method);
    const places = batch.map(({ method, isWhole, start }) =>
      describeUnit({ method, loop: isWhole ? undefined : start }),
    );
    const instructions = batch.reduce((sum, { length }) => sum + length, 0);
    this.account.baselineInstructions += instructions;
    const units = UNITS_PER_INSTRUCTION * instructions;
    settings.observer?.baseline?.(binary, methods);
    settings.report({ type: "baseline", ...places[0], methods: places, instructions, bytes: binary.length, ms, units });
  }

  private startedRunner(): BaselineRunner {
    if (this.runner !== undefined) return this.runner;
    const runner: BaselineRunner = new BaselineRunner(this.vm, this.linker, this.activations, {
      hot: (check) => this.answer(check, runner),
      missesOften: (unit, count) => this.chargeMisses(unit, count, runner),
      stackIsFull: (frame) => this.stackLimit.makeRoomAt(frame, runner),
    });
    runner.setStackLimit(this.activations.limit);
    this.runner = runner;
    return runner;
  }

  /** Optimized code has faster paths for what baseline code leaves to the interpreter, so it should come sooner. */
  private chargeMisses(unit: BaselineUnit, count: number, runner: BaselineRunner): void {
    const state = this.owner.stateOf(unit.method);
    unit.method.hotness += MISS_HOTNESS * count;
    state.missHotness += MISS_HOTNESS * count;
    runner.restartChecks(unit, (span) => Math.min(this.longestPeriod(span), OSR_PERIOD));
  }

  private answer(check: HotnessCheck, runner: BaselineRunner): { period: number; leaves: boolean } {
    const { owner, lastCheck } = this;
    const { guardStress } = this.settings;
    const { unit, loop, frame } = check;
    const { method } = unit;
    const state = owner.stateOf(method);
    this.vm.clock.check();
    this.stackLimit.relax(frame);
    if (loop !== undefined && state.unitAt(loop).code) return { period: OSR_PERIOD, leaves: true };

    const before = method.hotness;
    runner.updateProfile(unit);
    const executed = method.hotness - before;
    const asking = this.waitsForNextCall(state) ? undefined : loop;
    if (owner.optimizedCode(method, asking) && asking !== undefined) return { period: OSR_PERIOD, leaves: true };
    if (guardStress) return { period: this.stressedPeriod(guardStress), leaves: guardStress() < STRESS_LEAVE_SHARE };
    // V8 cannot move a running function into the code that it has optimized, so a long loop leaves and comes back.
    this.lastCheck = check;
    const isLong = loop !== undefined && lastCheck?.frame === frame && lastCheck.unit === unit;
    return { period: this.nextPeriod(check, asking, executed), leaves: isLong && !state.isDeep };
  }

  /**
   * Where calls are short, code for the whole method serves its loops too, and code for a loop would soon be needless.
   * A run that tests optimized code wants both.
   */
  private waitsForNextCall(state: MethodState): boolean {
    if (this.settings.optimizesEarly) return false;
    const { method } = state;
    const { code, asksAt } = state.unitAt(undefined);
    const calls = method.recorded.executions[0];
    const isShort = calls > 2 && method.hotness < SHORT_CALL_INSTRUCTIONS * calls;
    return isShort && code === undefined && asksAt < Infinity && state.baselineEntry !== undefined && !state.isDeep;
  }

  /** `executed` is how many of the unit's instructions have run since its profile was last updated. */
  private nextPeriod({ unit, period, span }: HotnessCheck, loop: number | undefined, executed: number): number {
    const { method } = unit;
    const untilAsked = this.owner.hotnessUntilAsked(method, loop);
    const wanted = untilAsked > 0 ? Math.min(MAX_CHECK_INSTRUCTIONS, untilAsked) : MAX_CHECK_INSTRUCTIONS;
    const growth = Math.min(MAX_GROWTH, (wanted + CHECK_INSTRUCTIONS_PER_LENGTH * unit.length) / (executed + 1));
    return Math.ceil(Math.min(this.longestPeriod(span), period * growth));
  }

  private firstPeriod(span: number): number {
    const { guardStress, optimizesEarly } = this.settings;
    const instructions = optimizesEarly ? EARLY_CHECK_INSTRUCTIONS : FIRST_CHECK_INSTRUCTIONS;
    return Math.min(
      this.longestPeriod(span),
      guardStress ? this.stressedPeriod(guardStress) : Math.ceil(instructions / span),
    );
  }

  private longestPeriod(span: number): number {
    return this.vm.clock.limit === Infinity ? MAX_PERIOD : Math.ceil(CLOCK_INSTRUCTIONS / span);
  }

  /** The periods grow, so that long programs still end. */
  private stressedPeriod(random: () => number): number {
    return 1 + Math.floor(Math.min(MAX_PERIOD, random() ** 2 * (10 + this.stressedChecks++)));
  }
}
