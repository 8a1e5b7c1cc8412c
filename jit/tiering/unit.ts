/** What the JIT remembers of each method, and of each part of it that can be compiled. */

import type { Method } from "../../vm/method.ts";
import type { Reason } from "../deopt/reasons.ts";
import { flowOf, type Region } from "../lift/bytecode-flow.ts";
import { regionOf } from "../lift/lift.ts";
import { Speculation } from "../lift/plan.ts";
import type { Code } from "../target.ts";
import { TOP_LEVEL } from "./ladder.ts";

/** After this many of a unit's codes were discarded, the next one covers all paths. */
const FAILURES_TO_COVER_ALL = 5;
/** And after this many it is generic, which ends the recompiling. */
const FAILURES_TO_GENERIC = 12;

/** A method's entry, or one of its loops. */
export class Unit {
  code: Compiled | undefined = undefined;
  /** The unspent heat of its method at which it next asks to be compiled. */
  asksAt = 0;
  failures = 0;
  /** The highest level to try, which an overrun lowers. */
  ceiling = TOP_LEVEL;
  /** The allocator that the user named ran out of budget here. */
  lostAllocator = false;

  constructor(
    readonly owner: MethodState,
    /** The loop's header; undefined for the entry. */
    readonly loop: number | undefined,
  ) {}

  get method(): Method {
    return this.owner.method;
  }

  get trust(): Speculation {
    if (this.failures < FAILURES_TO_COVER_ALL) return Speculation.full;
    return this.failures < FAILURES_TO_GENERIC ? Speculation.types : Speculation.none;
  }

  forgetOverruns(): void {
    this.ceiling = TOP_LEVEL;
    this.lostAllocator = false;
  }

  /** The largest part around this one that may be entered soon, and how much longer than that part this one waits. */
  surroundings(): { widest: Region; patience: number } {
    const { method, loop } = this;
    if (loop === undefined) return { widest: regionOf(method, undefined), patience: 1 };
    const outermost = flowOf(method).outermostLoop(loop);
    const isCalledAgain = method.profile.executions[0] > 1 && outermost > 0;
    const patience = 1 + (Number(isCalledAgain) + Number(outermost !== loop)) / 2;
    return { widest: regionOf(method, isCalledAgain ? undefined : outermost), patience };
  }

  /** The instructions that a compile would lift, apart from those that it inlines. */
  size(trust = this.trust, { start, end } = regionOf(this.method, this.loop)): number {
    if (trust !== Speculation.full) return end - start;
    const { executions } = this.method.profile;
    let size = 0;
    for (let pc = start; pc < end; pc++) if (executions[pc] > 0) size++;
    return size;
  }
}

/** Installed code. It may still be running after it was discarded. */
export interface Compiled {
  readonly unit: Unit;
  readonly code: Code;
  readonly level: number;
  readonly trust: Speculation;
  /** The word that holds the stack's limit for this code, or 0 to turn away all that enter. */
  readonly limitAddress: number;
  readonly hotCounter: number | undefined;
  /** What that counter starts from. */
  hotCount: number;
  /** How many more exits into paths that it left out are cheaper than a new compile. */
  toleratedExits: number;
}

export class MethodState {
  entry: Unit | undefined = undefined;
  readonly loops = new Map<number, Unit>();
  /** The heat that earlier compiles have used up. Each must be paid for with fresh heat. */
  spentHeat = 0;
  private readonly lost = new Map<number, number>();

  constructor(readonly method: Method) {}

  get freshHeat(): number {
    return this.method.heat - this.spentHeat;
  }

  /** The reasons for which guards have failed at an instruction, one bit each. */
  failuresAt(pc: number): number {
    return this.lost.get(pc) ?? 0;
  }

  recordLoss(pc: number, reason: Reason): void {
    this.lost.set(pc, this.failuresAt(pc) | (1 << reason));
  }
}

export function nameOf(method: Method): string {
  return method.isScript ? "script" : method.name;
}

/** As events name it. */
export function describeUnit({ method, loop }: Unit): { method: string; osr: boolean; line: number } {
  return { method: nameOf(method), osr: loop !== undefined, line: method.lineAt(loop ?? 0) };
}
