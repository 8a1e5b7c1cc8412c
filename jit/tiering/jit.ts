/** The tiers above the interpreter: enters compiled code, serves its calls to the host, and handles its exits. */

import type { Global } from "../../vm/globals.ts";
import {
  ARGUMENTS,
  COMPILED_STACK,
  EXIT_VALUES,
  HEAP_LIMIT,
  HEAP_TOP,
  MB,
  RESULT,
  STRESS_COUNTER,
} from "../../vm/heap/layout.ts";
import type { RootVisitor } from "../../vm/heap/roots.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { Frame, HiddenFrames, Position } from "../../vm/interpreter/call-stack.ts";
import { runFrames } from "../../vm/interpreter/interpreter.ts";
import { type Method, nameOf } from "../../vm/method.ts";
import type { Tier } from "../../vm/tier.ts";
import type { Vm } from "../../vm/vm.ts";
import { UNWINDING } from "../baseline/layout.ts";
import { isFailure, Reason } from "../deopt/reasons.ts";
import { restoreFrames } from "../deopt/restore.ts";
import { Speculation } from "../lift/plan.ts";
import { Activations } from "../runtime-calls/activations.ts";
import { Helpers } from "../runtime-calls/helpers.ts";
import type { Code, Target, TargetHost } from "../target.ts";
import { Account } from "./account.ts";
import { type BaselineOwner, type BaselineSettings, BaselineTier } from "./baseline-tier.ts";
import type { BudgetSpec } from "./budget-spec.ts";
import { Compiler, type CompilerSettings } from "./compiler.ts";
import { Controller, type ControllerSettings } from "./controller.ts";
import type { DeoptEvent } from "./events.ts";
import { FIRST_LIMIT, mayRecurse } from "./stack-limit.ts";
import { type Compiled, describeUnit, MethodState } from "./unit.ts";

/** The instructions that a method runs before the optimizer's controller is first asked. */
const FIRST_HOTNESS = 15_000;
/** A deep recursion comes through the interpreter often, and must not have its profile read each time. */
const DEEP_RETRY_HOTNESS = 1_000_000;
/** What passing between the interpreter and compiled code costs, in interpreted instructions. */
const TIER_SWITCH_HOTNESS = 10;
/** What an exit costs, which also rebuilds frames. */
const EXIT_HOTNESS = 50;
/** Baseline code runs about this many instructions in the time of an interpreted one. */
const BASELINE_SPEEDUP = 10;
/** Compiled code does not count its calls, so a larger stack could hold more of them than a program may make. */
const MAX_STACK_BYTES = 8 * MB;
const STRESS_DISCARD_SHARE = 0.125;
const MAX_COUNT = 2 ** 30;

export interface JitSettings extends ControllerSettings, BaselineSettings, CompilerSettings {
  createTarget(host: TargetHost): Target;
  /** Whether to use the baseline tier, on a target that has one. */
  readonly usesBaseline: boolean;
  readonly budget: BudgetSpec;
  /** How long programs have been running, compiles included. */
  elapsedMs(): number;
}

export class Jit implements Tier, BaselineOwner {
  readonly target: Target;
  private readonly helpers: Helpers;
  private readonly activations = new Activations(0);
  private readonly account: Account;
  private readonly compiler: Compiler;
  private readonly controller: Controller;
  private readonly baseline: BaselineTier | undefined;
  /** By method id, from the first time that it is needed. */
  private readonly states: (MethodState | undefined)[] = [];
  private readonly installed = new Set<Compiled>();
  /** The number of globals at the latest compile. No installed code uses a later one. */
  private knownGlobals = 0;
  private stressExits = 0;

  constructor(
    private readonly vm: Vm,
    private readonly settings: JitSettings,
  ) {
    const { activations } = this;
    this.helpers = new Helpers(vm);
    this.target = settings.createTarget(this.createHost());
    this.account = new Account(settings.budget, settings.elapsedMs);
    const linker = settings.usesBaseline ? this.target.baseline : undefined;
    this.baseline = linker && new BaselineTier(vm, linker, activations, this.account, this, settings);
    vm.stack.compiledBytes = Math.min(MAX_STACK_BYTES, this.target.stackBytes ?? vm.stack.compiledBytes);
    activations.limit = linker ? FIRST_LIMIT : COMPILED_STACK + vm.stack.compiledBytes;
    const failuresAt = (method: Method, pc: number): number => this.states[method.id]?.failuresAt(pc) ?? 0;
    const context = { vm, helpers: this.helpers, sites: activations.sites, failuresAt };
    this.compiler = new Compiler(context, this.target, activations, settings);
    this.controller = new Controller(this.compiler, this.account, settings, (code) => this.adopt(code), vm);
    this.scheduleStress();
  }

  get compileMs(): number {
    return this.account.spentMs;
  }

  addMethod(method: Method): void {
    const { isEager, isBaselineOnly } = this.settings;
    this.states.push(undefined);
    this.target.declareMethod(method.id, method.arity + 1);
    method.offerFrom = isEager || isBaselineOnly ? 0 : this.baseline ? 1 : FIRST_HOTNESS;
  }

  offer(frame: Frame, at: "call" | "loop"): void {
    const { activations, baseline } = this;
    const { stack } = this.vm;
    const { method } = frame;
    const loop = at === "loop" ? frame.pc : undefined;
    if (stack.isNearLimit) return;
    if (!activations.hasRoom()) baseline?.stackLimit.raise();
    if (!activations.hasRoom()) return;
    const isFirstCall = this.settings.isEager && at === "call" && this.states[method.id] === undefined;
    const unit = baseline?.codeFor(method, loop);
    const compiled = isFirstCall
      ? this.controller.compileOneOff(this.stateOf(method).unitAt(undefined))
      : this.optimizedCode(method, loop);
    if (compiled === undefined && !(unit && activations.hasRoom(unit.frameBytes))) return;

    // The code takes the place of the frame.
    const depth = --stack.depth;
    if (compiled !== undefined) this.enterOptimized(compiled, frame);
    else if (unit !== undefined) baseline?.runner?.enter(unit, frame, at);
    if (stack.depth === depth) this.finishCall();
  }

  resume(segment: Frame): void {
    if (!this.baseline?.runner?.resume(segment)) return;
    this.vm.stack.depth--;
    this.finishCall();
  }

  suspendedPositions(segment: Frame): Position[] {
    return this.baseline?.runner?.positionsIn(segment) ?? [];
  }

  /** Has the counts of baseline code added to each profile when it is next read. */
  refreshProfiles(): void {
    this.baseline?.runner?.invalidateProfiles();
  }

  /** Shows the observer a method as it would be compiled now; as generic code if it has never run. */
  compileForShow(method: Method): void {
    this.refreshProfiles();
    const unit = this.stateOf(method).unitAt(undefined);
    this.controller.compileForShow(unit, method.profile.executions[0] > 0 ? unit.speculation : Speculation.none);
  }

  /** Shows the observer the baseline code that covers the entry or the loop, if the policy would compile it now. */
  compileBaselineForShow(method: Method, loop: number | undefined): void {
    this.baseline?.codeFor(method, loop);
  }

  optimizedCode(method: Method, loop: number | undefined): Compiled | undefined {
    const { isEager, isBaselineOnly } = this.settings;
    if (isBaselineOnly || (method.hotness < FIRST_HOTNESS && !isEager)) return undefined;
    const state = this.stateOf(method);
    const unit = state.unitAt(loop);
    if (unit.code !== undefined || state.isTooLarge || state.freshHotness <= unit.asksAt) return unit.code;
    this.refreshProfiles();
    if (method.profile.executions[loop ?? 0] === 0) return undefined;
    if (state.isDeep && mayRecurse(method, loop)) unit.asksAt = state.freshHotness + DEEP_RETRY_HOTNESS;
    else this.controller.request(unit);
    return unit.code;
  }

  hotnessUntilAsked(method: Method, loop: number | undefined): number {
    const state = this.stateOf(method);
    return Math.max(FIRST_HOTNESS - method.hotness, state.unitAt(loop).asksAt - state.freshHotness);
  }

  adoptBaseline(method: Method, entry: Code | undefined): void {
    const state = this.stateOf(method);
    state.hasBaseline = true;
    if (entry === undefined) return;
    state.baselineEntry = entry;
    if (state.entry?.code === undefined) this.target.link(method.id, entry);
  }

  discardCodeOf({ entry, loops }: MethodState): boolean {
    const codes = [entry, ...loops.values()].flatMap((unit) => unit?.code ?? []);
    for (const compiled of codes) this.discard(compiled);
    return codes.length > 0;
  }

  limitChanged(): void {
    const { limit } = this.activations;
    this.baseline?.runner?.setStackLimit(limit);
    for (const { limitAddress } of this.installed) this.vm.memory.setWord(limitAddress, limit);
  }

  stateOf(method: Method): MethodState {
    const state = this.states[method.id] ?? new MethodState(method);
    this.states[method.id] = state;
    return state;
  }

  /**
   * Discards the code that may have compiled the global as a constant. Once there is a host native, no code does that.
   * Before then, no compiled code can be running during this call.
   */
  globalMayChange(global?: Global): void {
    if (this.vm.hasHostNatives || (global !== undefined && global.index >= this.knownGlobals)) return;
    if (global !== undefined && global.pendingWriters > 0 && global.writtenByFunctions) return;
    for (const compiled of this.installed) this.discard(compiled);
  }

  hiddenFrames(): readonly HiddenFrames[] {
    return this.activations.hiddenFrames(this.target);
  }

  visitRoots(visitor: RootVisitor): void {
    this.activations.visitRoots(this.target, visitor);
  }

  private createHost(): TargetHost {
    const { vm, activations, helpers } = this;
    return {
      memory: vm.memory.wasm,
      addresses: {
        heapTop: HEAP_TOP,
        heapLimit: HEAP_LIMIT,
        arguments: ARGUMENTS,
        result: RESULT,
        exitValues: EXIT_VALUES,
      },
      callRuntime(helper, stackTop) {
        activations.calledOut(stackTop);
        helpers.run(helper);
      },
      allocate(bytes, stackTop) {
        activations.calledOut(stackTop);
        return vm.heap.collectAndTake(bytes);
      },
      interpret(method, stackTop) {
        activations.calledOut(stackTop);
        // Baseline code passes only the closure, and optimized code may pass only the id.
        const closure = vm.memory.word(ARGUMENTS);
        vm.runCall(closure === 0 ? vm.program.methods[method] : vm.methodOf(closure), closure, ARGUMENTS + 8);
      },
      exit: (exit, frame) => this.exit(exit, frame),
    };
  }

  private adopt(compiled: Compiled): void {
    const { unit } = compiled;
    if (unit.code !== undefined) this.discard(unit.code);
    unit.code = compiled;
    unit.owner.spentHotness = unit.method.hotness;
    this.installed.add(compiled);
    this.knownGlobals = this.vm.program.globals.length;
    if (unit.loop === undefined) this.target.link(unit.method.id, compiled.code);
  }

  private discard(compiled: Compiled): void {
    const { unit } = compiled;
    unit.code = undefined;
    unit.asksAt = 0;
    unit.owner.spentHotness = unit.method.hotness;
    this.installed.delete(compiled);
    this.vm.memory.setWord(compiled.limitAddress, 0);
    if (unit.loop === undefined) this.target.link(unit.method.id, unit.owner.baselineEntry);
  }

  private enterOptimized({ unit, code }: Compiled, { method, base }: Frame): void {
    const { memory, stack } = this.vm;
    if (unit.loop === undefined) {
      const closure = base + 8 * method.localCount;
      memory.setWord(ARGUMENTS, memory.tag(closure) === Tag.closure ? memory.payload(closure) : 0);
      memory.copyValues(ARGUMENTS + 8, base, method.arity + 1);
    } else {
      memory.setWord(ARGUMENTS, base);
    }
    this.activations.enter(code, stack.depth);
  }

  /** Compiled code has finished a call for the interpreter, and left the result in memory. */
  private finishCall(): void {
    const { stack } = this.vm;
    if (stack.depth === stack.floor) return;
    stack.deliver(RESULT);
    this.chargeTierSwitch(stack.current.method, TIER_SWITCH_HOTNESS);
  }

  /** Time that is lost between the tiers counts toward compiling the method that loses it. */
  private chargeTierSwitch(method: Method, interpreted: number): void {
    method.hotness += this.states[method.id]?.hasBaseline
      ? BASELINE_SPEEDUP * interpreted
      : this.compiler.interpreterPenalty * interpreted;
  }

  /**
   * The frames of an activation's first code go to the interpreter loop that entered it, so leaving and entering
   * never nests. Any other code has a compiled caller, which needs the result.
   */
  private exit(exit: number, frame: number): void {
    if (this.compiler.isWarmingUp) return;
    const { vm, baseline } = this;
    const { depth } = vm.stack;
    const { record, owner } = this.compiler.exits[exit];
    const hasCaller = this.activations.calledOut(frame);
    const isFull = record.reason === Reason.entry && owner.unit.code === owner;
    const isUnwinding = isFull && baseline?.runner && baseline.stackLimit.makeRoomAt(frame, baseline.runner);
    restoreFrames(vm, record.frames);
    if (isFailure(record.reason)) this.handleFailure(owner, record.reason, vm.stack.current);
    else this.handlePlannedExit(owner, record.reason, vm.stack.current);
    if (isUnwinding) {
      vm.stack.current.entering = "call";
      vm.memory.setBox(RESULT, Tag.special, UNWINDING);
    } else if (hasCaller) {
      runFrames(vm, depth);
    }
  }

  private handlePlannedExit(owner: Compiled, reason: Reason, frame: Frame): void {
    const isCurrent = owner.unit.code === owner;
    this.chargeTierSwitch(frame.method, EXIT_HOTNESS);
    if (reason === Reason.hot) {
      owner.hotCount = Math.min(MAX_COUNT, 2 * owner.hotCount);
      this.vm.memory.setWord(owner.hotCounter as number, owner.hotCount);
      this.refreshProfiles();
      if (isCurrent) this.controller.requestHigher(owner);
    }
    if (reason === Reason.loop || (reason === Reason.hot && frame.pc > 0)) frame.entering = "loop";
    // Discarded code still calls itself directly, and other code for the method can take such a call.
    const { loop, code, owner: state } = owner.unit;
    const hasSuccessor = loop === undefined && (code ?? state.baselineEntry) !== undefined;
    if (reason === Reason.entry && !isCurrent && hasSuccessor) frame.entering = "call";
  }

  private handleFailure(owner: Compiled, reason: Reason, { method, pc }: Frame): void {
    const { unit } = owner;
    const discarded = unit.code === owner && this.mustDiscard(reason, owner);
    if (discarded) {
      this.discard(owner);
      this.baseline?.codeWasDiscarded(unit.method, unit.loop);
    }
    if (reason === Reason.stress) {
      this.scheduleStress();
    } else {
      this.stateOf(method).recordFailure(pc, reason);
      if (discarded) unit.failures++;
      if (reason === Reason.type || reason === Reason.range) unit.needsExactChecks = true;
    }
    this.settings.report({
      type: "deopt",
      method: nameOf(method),
      osr: unit.loop !== undefined,
      line: method.lineAt(pc),
      reason: Reason[reason] as DeoptEvent["reason"],
      within: nameOf(unit.method),
      withinLine: describeUnit(unit).line,
      discarded,
    });
  }

  private mustDiscard(reason: Reason, compiled: Compiled): boolean {
    const { guardStress, isEager } = this.settings;
    if (reason === Reason.stress) return guardStress !== undefined && guardStress() < STRESS_DISCARD_SHARE;
    // Generic code exits only so that the interpreter raises an error.
    if (compiled.speculation === Speculation.none) return false;
    // A path, a shape or a callee that the profile had not seen may well stay rare.
    const mayStayRare = reason === Reason.unreached || reason === Reason.target;
    return !mayStayRare || isEager || --compiled.toleratedExits < 0;
  }

  /** Chooses the next guard to fail. The gaps between failures grow, so that long programs still end. */
  private scheduleStress(): void {
    const { guardStress } = this.settings;
    if (guardStress === undefined) return;
    const gap = guardStress() ** 2 * (30 + 2 * (this.stressExits++) ** 2);
    this.vm.memory.setWord(STRESS_COUNTER, 1 + Math.min(MAX_COUNT, gap));
  }
}
