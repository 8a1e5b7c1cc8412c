/** Installs and runs baseline code, and serves its calls to the host. jit/tiering decides what is compiled, and when. */

import {
  COMPILED_STACK,
  EMPTY_STRING,
  MAX_STRING_LENGTH,
  RESULT,
  STACK_LIMIT,
  UNWIND_TO,
} from "../../vm/heap/layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { Frame, Position } from "../../vm/interpreter/call-stack.ts";
import { runFrames } from "../../vm/interpreter/interpreter.ts";
import { type Method, nameOf } from "../../vm/method.ts";
import type { Vm } from "../../vm/vm.ts";
import type { Activations } from "../runtime-calls/activations.ts";
import { type BaselineLinker, type Code, type FrameLayout, methodSignature, type WasmFunction } from "../target.ts";
import { assembled } from "./assembled.ts";
import { compileUnit, frameBytesOf, parameterCount } from "./compiler.ts";
import { CheckField, FRAME_SLOTS, HAS_OPERANDS, SegmentField, SiteField, UNWINDING } from "./layout.ts";
import { Misses } from "./misses.ts";
import { updateProfile } from "./profile.ts";
import { Records } from "./records.ts";
import { emptySegmentAt, positionsIn, refreshSegment, shareSegment } from "./segments.ts";
import { newModule, type StubName, stubNames, stubSignatures } from "./stubs/signatures.ts";
import type { BaselineUnit } from "./unit.ts";

/** A shorter run of frames is not worth suspending, since the stack would be full again at once. */
const MIN_SUSPENDED_BYTES = 8192;
/** How many of the suspended frames are looked at for recursion. */
const SAMPLED_FRAMES = 64;

const MIN_REPORTED_MISSES = 1000;

type Stubs = Record<StubName, WasmFunction> & { readonly units: WebAssembly.Table };

/** A hotness check that has called the host. */
export interface HotnessCheck {
  readonly unit: BaselineUnit;
  /** The loop's header; undefined at the method's entry. */
  readonly loop: number | undefined;
  /** The address of the frame. */
  readonly frame: number;
  /** How many arrivals it had let pass. */
  readonly period: number;
  /** As in `BaselineUnit.checks`. */
  readonly span: number;
}

export interface BaselineListener {
  /**
   * Gives the check's next period, and whether the interpreter is to offer the frame anew. A frame that leaves at its
   * entry has its baseline callers suspended, as if the stack were full.
   */
  hot(check: HotnessCheck): { readonly period: number; readonly leaves: boolean };
  /** The unit has left this many more instructions to the interpreter. */
  missesOften(unit: BaselineUnit, count: number): void;
  /** The frame at this address does not fit. Tells whether frames below it were suspended. */
  stackIsFull(frame: number): boolean;
}

export class BaselineRunner {
  private readonly records: Records;
  private readonly stubs: Stubs;
  private readonly frameLayouts = new Map<number, FrameLayout>();
  private readonly unitsOf = new Map<Method, BaselineUnit[]>();
  /** Goes up whenever baseline code may have run. */
  private epoch = 0;
  /** The depth of the VM's stack before the frames that are being unwound moved there. */
  private unwoundDepth = 0;

  constructor(
    private readonly vm: Vm,
    private readonly linker: BaselineLinker,
    private readonly activations: Activations,
    private readonly listener: BaselineListener,
  ) {
    const { memory, strings } = vm;
    this.records = new Records(vm);
    const misses = new Misses(vm, this.records);
    const host = {
      miss: (frame: number): number => {
        const site = ~memory.word(frame) - HAS_OPERANDS;
        const unit = this.records.unitOf(site);
        activations.calledOut(frame + unit.frameBytes);
        this.countMiss(unit);
        return misses.handle(frame, site);
      },
      check: (frame: number): number => Number(this.check(frame, ~memory.word(frame))),
      unwound: (frame: number): void => this.unwound(frame),
    };
    memory.setWord(EMPTY_STRING, strings.empty);
    memory.setWord(MAX_STRING_LENGTH, strings.maxLength);
    this.stubs = linker.instantiate(assembled().stubs, host) as Stubs;
    linker.describeFramesWith((word) => this.describeFrame(word));
  }

  get hasRoom(): boolean {
    return this.records.hasRoom;
  }

  /** Compiles the units into one module. Gives the code of each, and the module. */
  compile(units: readonly BaselineUnit[]): { codes: Code[]; binary: Uint8Array } {
    const { linker, records, stubs } = this;
    const module = newModule();
    module.importTable("methods");
    for (const name of stubNames) module.importFunction(name, stubSignatures[name]);
    const firstIndex = records.unitCount;
    for (const [index, unit] of units.entries()) {
      const { method } = unit;
      const parameters = parameterCount(method);
      unit.frameBytes = frameBytesOf(method);
      records.addUnit(unit, parameters);
      const bytes = compileUnit(this.vm, records, unit);
      const name = `${nameOf(method)} (baseline)`;
      module.exportFunction(`f${index}`, module.addFunction(name, methodSignature(parameters), { bytes }));
      this.watch(unit);
    }
    const binary = module.finish();
    const exports = linker.instantiate(binary, stubs);
    stubs.units.grow(units.length);
    const codes = units.map((_, index) => {
      const exported = exports[`f${index}`] as WasmFunction;
      stubs.units.set(firstIndex + index, exported);
      return linker.codeOf(exported);
    });
    return { codes, binary };
  }

  /** The code takes the place of the interpreter's top frame, which has been popped and stands at a hotness check. */
  enter(unit: BaselineUnit, { base, top, pc }: Frame, at: "call" | "loop"): void {
    const { memory } = this.vm;
    const site = unit.entrySite(at === "loop" ? pc : undefined);
    const enter = (frame: number): void => {
      memory.copyValues(frame + FRAME_SLOTS, base, (top - base) >> 3);
      this.stubs.enter(frame, unit.address, memory.word(site + SiteField.entry));
    };
    this.activations.enter({ enter }, this.vm.stack.depth);
  }

  /** Runs the frames of the segment, which is the top frame. Tells whether they have all returned. */
  resume(segment: Frame): boolean {
    const { memory, stack } = this.vm;
    const { depth } = stack;
    segment.top -= 8;
    memory.copy(RESULT, segment.top);
    let base = 0;
    const refresh = (): void => refreshSegment(memory, segment, base);
    const enter = (frame: number): void => {
      base = frame;
      shareSegment(memory, segment, frame);
      this.stubs.resume(frame);
      if (stack.depth === depth) refresh();
    };
    this.activations.enter({ enter }, depth, refresh);
    return stack.depth === depth;
  }

  positionsIn(segment: Frame): Position[] {
    return positionsIn(this.vm.memory, this.records, segment);
  }

  /**
   * Suspends the baseline frames that lie just below `end`, if they are many. Gives the methods that recur among the
   * outermost few. The caller then pushes the frame at `end` on the VM's stack, and has its code return `UNWINDING`.
   */
  suspendBelow(end: number, leastBytes = MIN_SUSPENDED_BYTES): Method[] | undefined {
    const { memory, stack } = this.vm;
    const { base } = this.activations;
    this.activations.calledOut(end);
    const top = stack.depth > stack.floor && stack.current.entering === "suspended" ? stack.current : undefined;
    // The segment that this activation resumes has its own copy below the activation, which must stay as it is.
    const scratch = COMPILED_STACK - SegmentField.size;
    let first = base;
    for (;;) {
      const shared = shareSegment(memory, first === base && top ? top : emptySegmentAt(stack), scratch);
      const optimized = this.stubs.suspend(first, end, shared) as number;
      if (optimized === end) break;
      first = optimized + this.linker.frameBytesOf(memory.word(optimized));
    }
    if (end - first < leastBytes) return undefined;

    const recursive = this.recursiveMethodsIn(first, end);
    this.unwindTo(first);
    // Every frame has a method, but nothing depends on that of a segment.
    const segment = first === base && top ? top : stack.push(this.records.unitOf(~memory.word(first)).method, 0);
    segment.entering = "suspended";
    refreshSegment(memory, segment, scratch);
    return recursive;
  }

  /** Has each profile brought up to date when it is next read. */
  invalidateProfiles(): void {
    this.epoch++;
  }

  updateProfile(unit: BaselineUnit): void {
    updateProfile(unit, this.records, this.vm.memory);
  }

  setStackLimit(limit: number): void {
    this.vm.memory.setWord(STACK_LIMIT, limit);
  }

  /** Has each of the unit's hotness checks call the host after as many arrivals as `periodOf` gives for its span. */
  restartChecks({ checks }: BaselineUnit, periodOf: (span: number) => number): void {
    for (const { site, span } of checks) this.records.restart(site, periodOf(span));
  }

  /** One cycle of the recursion is enough, so this stops when a call site comes round again. */
  private recursiveMethodsIn(first: number, end: number): Method[] {
    const sites: number[] = [];
    for (let frame = first; frame < end && sites.length < SAMPLED_FRAMES; ) {
      const site = ~this.vm.memory.word(frame);
      const earlier = sites.indexOf(site);
      if (earlier >= 0) return sites.slice(earlier).map((each) => this.records.unitOf(each).method);
      sites.push(site);
      frame += this.records.unitOf(site).frameBytes;
    }
    return [];
  }

  /** Each site may miss once without that saying anything, so a report takes more misses than there are sites. */
  private countMiss(unit: BaselineUnit): void {
    if (++unit.misses < MIN_REPORTED_MISSES + unit.length) return;
    this.listener.missesOften(unit, unit.misses);
    unit.misses = 0;
  }

  private watch(unit: BaselineUnit): void {
    const { method } = unit;
    const known = this.unitsOf.get(method);
    if (known !== undefined) {
      known.push(unit);
      return;
    }
    const units = [unit];
    let updatedIn = this.epoch;
    this.unitsOf.set(method, units);
    method.updateProfile = (): void => {
      if (updatedIn === this.epoch) return;
      updatedIn = this.epoch;
      for (const each of units) this.updateProfile(each);
    };
  }

  private describeFrame(word: number): FrameLayout {
    let layout = this.frameLayouts.get(word);
    if (layout === undefined) {
      const { memory } = this.vm;
      const site = ~word & ~HAS_OPERANDS;
      const { frameBytes } = this.records.unitOf(site);
      const end = memory.word(site + (~word & HAS_OPERANDS ? SiteField.top : SiteField.operands));
      const tagged = Array.from({ length: (end - FRAME_SLOTS) >> 3 }, (_, slot) => FRAME_SLOTS + 8 * slot);
      const origin = { ...this.records.positionOf(site), caller: undefined };
      layout = { frameBytes, site: this.activations.sites.push(origin) - 1, tagged, pointers: [] };
      this.frameLayouts.set(word, layout);
    }
    return layout;
  }

  /** Tells whether the frame has moved to the VM's stack. */
  private check(frame: number, site: number): boolean {
    const { activations, records, listener } = this;
    const { memory } = this.vm;
    const unit = records.unitOf(site);
    const pc = memory.word(site + SiteField.pc);
    const isEntry = site === unit.entryCheck;
    const end = frame + unit.frameBytes;
    activations.calledOut(end);
    if (pc < unit.start || pc >= unit.end) return this.moveOut(frame, site, undefined);

    if (memory.word(site + CheckField.countdown) < 0) {
      const period = memory.word(site + CheckField.period);
      // Whatever the listener throws, the countdown must not go on below zero.
      records.restart(site, period);
      const span = unit.checks.find((check) => check.site === site)?.span as number;
      const answer = listener.hot({ unit, loop: isEntry ? undefined : pc, frame, period, span });
      records.restart(site, answer.period);
      if (answer.leaves && isEntry && this.suspendBelow(frame, 1)) return this.pushFrame(frame, site, "call");
      if (answer.leaves) return this.moveOut(frame, site, isEntry ? "call" : "loop");
    }
    if (!isEntry || end <= activations.limit) return false;
    activations.calledOut(frame);
    if (listener.stackIsFull(frame)) return this.pushFrame(frame, site, "call");
    return end > activations.limit && this.moveOut(frame, site, undefined);
  }

  private moveOut(frame: number, site: number, entering: Frame["entering"]): true {
    this.unwindTo(frame);
    return this.pushFrame(frame, site, entering);
  }

  private unwindTo(frame: number): void {
    this.vm.memory.setWord(UNWIND_TO, frame);
    this.activations.unwinding(frame);
    this.unwoundDepth = this.vm.stack.depth;
  }

  private pushFrame(address: number, site: number, entering: Frame["entering"]): true {
    const { memory, stack } = this.vm;
    const frame = stack.push(this.records.unitOf(site).method, memory.word(site + SiteField.pc));
    const bytes = memory.word(site + SiteField.top) - FRAME_SLOTS;
    memory.copyValues(frame.base, address + FRAME_SLOTS, bytes >> 3);
    frame.top = frame.base + bytes;
    frame.entering = entering;
    return true;
  }

  /** An activation's first frame leaves the rest to the interpreter loop that entered it, so that nothing nests. */
  private unwound(frame: number): void {
    if (frame === this.activations.base) this.vm.memory.setBox(RESULT, Tag.special, UNWINDING);
    else runFrames(this.vm, this.unwoundDepth);
  }
}
