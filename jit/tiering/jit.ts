/** The tier above the interpreter: enters compiled code, serves its calls to the host, and handles its exits. */

import type { Global } from "../../vm/globals.ts";
import { ARGUMENTS, EXIT_VALUES, HEAP_LIMIT, HEAP_TOP, RESULT, STRESS_COUNTER } from "../../vm/heap/layout.ts";
import type { RootVisitor } from "../../vm/heap/roots.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { Frame, HiddenFrames } from "../../vm/interpreter/call-stack.ts";
import { runFrames } from "../../vm/interpreter/interpreter.ts";
import type { Method } from "../../vm/method.ts";
import type { Tier } from "../../vm/tier.ts";
import type { Vm } from "../../vm/vm.ts";
import { isFailure, Reason } from "../deopt/reasons.ts";
import { restoreFrames } from "../deopt/restore.ts";
import { Speculation } from "../lift/plan.ts";
import { Helpers } from "../runtime-calls/helpers.ts";
import type { Target, TargetHost } from "../target.ts";
import { Activations } from "./activations.ts";
import { Compiler, type CompilerSettings } from "./compiler.ts";
import { Controller, type ControllerSettings } from "./controller.ts";
import type { DeoptEvent } from "./events.ts";
import { FIRST_HEAT } from "./first-offer.ts";
import { type Compiled, describeUnit, MethodState, nameOf, Unit } from "./unit.ts";

/** What passing between the tiers costs, in interpreted instructions. */
const CROSSING_HEAT = 10;
/** What an exit costs, which also rebuilds frames. */
const EXIT_HEAT = 50;
const STRESS_DISCARD_SHARE = 0.125;
const MAX_COUNT = 2 ** 30;

export interface JitSettings extends ControllerSettings, Omit<CompilerSettings, "stressesGuards"> {
  createTarget(host: TargetHost): Target;
  /** Fails guards at points that these numbers in [0, 1) choose. */
  readonly guardStress: (() => number) | undefined;
}

export class Jit implements Tier {
  readonly target: Target;
  private readonly helpers: Helpers;
  private readonly activations = new Activations();
  private readonly compiler: Compiler;
  private readonly controller: Controller;
  /** By method id, from the first time that it is needed. */
  private readonly states: (MethodState | undefined)[] = [];
  private readonly installed = new Set<Compiled>();
  /** Later globals are mentioned by no installed code. */
  private knownGlobals = 0;
  private stressExits = 0;

  constructor(
    private readonly vm: Vm,
    private readonly settings: JitSettings,
  ) {
    const { activations } = this;
    this.helpers = new Helpers(vm);
    this.target = settings.createTarget(this.createHost());
    const failuresAt = (method: Method, pc: number): number => this.states[method.id]?.failuresAt(pc) ?? 0;
    const context = { vm, helpers: this.helpers, sites: activations.sites, failuresAt };
    const stressesGuards = settings.guardStress !== undefined;
    this.compiler = new Compiler(context, this.target, activations, { ...settings, stressesGuards });
    this.controller = new Controller(this.compiler, settings, (compiled) => this.adopt(compiled), vm.clock);
    this.scheduleStress();
  }

  get compileMs(): number {
    return this.controller.spentMs;
  }

  addMethod(method: Method): void {
    this.states.push(undefined);
    this.target.declareMethod(method.id, method.arity + 1);
    method.offerFrom = this.settings.isEager ? 0 : FIRST_HEAT;
  }

  offer(frame: Frame, at: "call" | "loop"): void {
    const { method, pc } = frame;
    if (!this.activations.hasRoom || this.vm.stack.isNearLimit) return;
    const isNew = this.states[method.id] === undefined;
    const unit = this.unitAt(method, at === "loop" ? pc : undefined);
    if (unit.code === undefined && unit.owner.freshHeat > unit.asksAt && method.profile.executions[pc] > 0) {
      this.controller.request(unit);
    }
    const compiled = isNew && at === "call" && this.settings.isEager ? this.controller.compileOneOff(unit) : unit.code;
    if (compiled !== undefined) this.run(compiled, frame);
  }

  /** Shows the observer a method as it would be compiled now; as generic code if it has never run. */
  compileForShow(method: Method): void {
    const unit = this.unitAt(method, undefined);
    this.controller.compileForShow(unit, method.profile.executions[0] > 0 ? unit.trust : Speculation.none);
  }

  /** With a host native in reach, no code relies on a global. Without one, none is running now. */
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
        vm.runCall(vm.program.methods[method], vm.memory.word(ARGUMENTS), ARGUMENTS + 8);
      },
      exit: (exit, frame) => this.exit(exit, frame),
    };
  }

  private stateOf(method: Method): MethodState {
    const state = this.states[method.id] ?? new MethodState(method);
    this.states[method.id] = state;
    return state;
  }

  private unitAt(method: Method, loop: number | undefined): Unit {
    const state = this.stateOf(method);
    const known = loop === undefined ? state.entry : state.loops.get(loop);
    if (known !== undefined) return known;
    const unit = new Unit(state, loop);
    if (loop === undefined) state.entry = unit;
    else state.loops.set(loop, unit);
    return unit;
  }

  private adopt(compiled: Compiled): void {
    const { unit } = compiled;
    if (unit.code !== undefined) this.discard(unit.code);
    unit.code = compiled;
    unit.owner.spentHeat = unit.method.heat;
    this.installed.add(compiled);
    this.knownGlobals = this.vm.program.globals.length;
    if (unit.loop === undefined) this.target.link(unit.method.id, compiled.code);
  }

  private discard(compiled: Compiled): void {
    const { unit } = compiled;
    unit.code = undefined;
    unit.asksAt = 0;
    unit.owner.spentHeat = unit.method.heat;
    this.installed.delete(compiled);
    this.vm.memory.setWord(compiled.limitAddress, 0);
    if (unit.loop === undefined) this.target.link(unit.method.id, undefined);
  }

  /** The code takes the place of the interpreter's top frame. */
  private run({ unit, code }: Compiled, { method, base }: Frame): void {
    const { memory, stack } = this.vm;
    if (unit.loop === undefined) {
      const closure = base + 8 * method.localCount;
      memory.setWord(ARGUMENTS, memory.tag(closure) === Tag.closure ? memory.payload(closure) : 0);
      memory.copyValues(ARGUMENTS + 8, base, method.arity + 1);
    } else {
      memory.setWord(ARGUMENTS, base);
    }
    const depth = --stack.depth;
    this.activations.enter(code, depth);
    const hasReturned = stack.depth === depth;
    if (!hasReturned || depth === stack.floor) return;
    stack.deliver(RESULT);
    stack.current.method.heat += CROSSING_HEAT;
  }

  /**
   * The frames of an activation's first code go to the interpreter loop that entered it, so leaving and entering
   * never nests. Any other code has a compiled caller, which needs the result.
   */
  private exit(exit: number, frame: number): void {
    if (this.compiler.isWarmingUp) return;
    const { vm } = this;
    const { depth } = vm.stack;
    const { record, owner } = this.compiler.exits[exit];
    const hasCaller = this.activations.calledOut(frame);
    restoreFrames(vm, record.frames);
    if (isFailure(record.reason)) this.handleFailure(owner, record.reason, vm.stack.current);
    else this.handleDeparture(owner, record.reason, vm.stack.current);
    if (hasCaller) runFrames(vm, depth);
  }

  private handleDeparture(owner: Compiled, reason: Reason, frame: Frame): void {
    const isCurrent = owner.unit.code === owner;
    frame.method.heat += EXIT_HEAT;
    if (reason === Reason.hot) {
      owner.hotCount = Math.min(MAX_COUNT, 2 * owner.hotCount);
      this.vm.memory.setWord(owner.hotCounter as number, owner.hotCount);
      if (isCurrent) this.controller.requestHigher(owner);
    }
    if (reason === Reason.loop || (reason === Reason.hot && frame.pc > 0)) frame.entering = "loop";
    // Discarded code still calls itself directly, and its successor can take such a call.
    else if (reason === Reason.entry && !isCurrent && owner.unit.code && owner.unit.loop === undefined)
      frame.entering = "call";
  }

  private handleFailure(owner: Compiled, reason: Reason, { method, pc }: Frame): void {
    const { unit } = owner;
    const discarded = unit.code === owner && this.isSpoiledBy(reason, owner);
    if (discarded) this.discard(owner);
    if (reason === Reason.stress) {
      this.scheduleStress();
    } else {
      this.stateOf(method).recordLoss(pc, reason);
      if (discarded) unit.failures++;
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

  private isSpoiledBy(reason: Reason, compiled: Compiled): boolean {
    const { guardStress, isEager } = this.settings;
    if (reason === Reason.stress) return guardStress !== undefined && guardStress() < STRESS_DISCARD_SHARE;
    // Generic code exits only so that the interpreter raises an error.
    if (compiled.trust === Speculation.none) return false;
    return reason !== Reason.unreached || isEager || --compiled.toleratedExits < 0;
  }

  /** The gaps grow, so that long programs still end. */
  private scheduleStress(): void {
    const { guardStress } = this.settings;
    if (guardStress === undefined) return;
    const gap = guardStress() ** 2 * (30 + 2 * (this.stressExits++) ** 2);
    this.vm.memory.setWord(STRESS_COUNTER, 1 + Math.min(MAX_COUNT, gap));
  }
}
