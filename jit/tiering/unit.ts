/** What the JIT remembers of each method, and of each part of it that the optimizer can compile. */

import { Opcode } from "../../vm/bytecode/opcodes.ts";
import { type Method, nameOf } from "../../vm/method.ts";
import { CalleeKind, calleeKind } from "../../vm/profile.ts";
import type { Reason } from "../deopt/reasons.ts";
import { flowOf, type Region, regionOf } from "../lift/bytecode-flow.ts";
import { Speculation } from "../lift/plan.ts";
import type { Code } from "../target.ts";
import type { CodePlace } from "./events.ts";
import { TOP_LEVEL } from "./levels.ts";

/** After this many versions of a unit's code were discarded, the next one covers all paths. */
const FAILURES_TO_COVER_ALL = 5;
/** And after this many it is generic, which ends the recompiling. */
const FAILURES_TO_GENERIC = 12;

/** A method's entry, or one of its loops. */
export class CompilationUnit {
  code: Compiled | undefined = undefined;
  /** The unspent hotness of its method at which it next asks to be compiled. */
  asksAt = 0;
  failures = 0;
  /** The highest level to try, which an overrun lowers. */
  ceiling = TOP_LEVEL;
  /** By level, the work units that an overrun has shown a compile to need at the least. */
  leastUnits: number[] = [];
  /** The allocator that the user named ran out of budget here. */
  lostAllocator = false;
  /** A check has failed that may have stood for several, so the JIT cannot tell which instruction was wrong. */
  needsExactChecks = false;

  constructor(
    readonly owner: MethodState,
    /** The loop's header; undefined for the entry. */
    readonly loop: number | undefined,
  ) {}

  get method(): Method {
    return this.owner.method;
  }

  get speculation(): Speculation {
    if (this.failures < FAILURES_TO_COVER_ALL) return Speculation.full;
    return this.failures < FAILURES_TO_GENERIC ? Speculation.types : Speculation.none;
  }

  forgetOverruns(): void {
    this.ceiling = TOP_LEVEL;
    this.leastUnits = [];
    this.lostAllocator = false;
  }

  /** The largest region around this unit that may be entered soon, and how many times as long this unit waits. */
  enclosingRegion(): { region: Region; delayFactor: number } {
    const { method, loop } = this;
    if (loop === undefined) return { region: regionOf(method), delayFactor: 1 };
    const outermost = flowOf(method).outermostLoop(loop);
    const isCalledAgain = method.profile.executions[0] > 1 && outermost > 0;
    const delayFactor = 1 + (Number(isCalledAgain) + Number(outermost !== loop)) / 2;
    return { region: regionOf(method, isCalledAgain ? undefined : outermost), delayFactor };
  }

  /** What the profile says of a part of the method. */
  usageOf({ start, end }: Region): Usage {
    const { owner, method } = this;
    const { executions, callees } = method.profile;
    let size = 0;
    let executed = 0;
    let calls = 0;
    for (let pc = start; pc < end; pc++) {
      const count = executions[pc];
      if (count === 0) continue;
      size++;
      executed += count;
      const callee = callees[pc]?.cases[0];
      if (callee === undefined ? method.opcodes[pc] === Opcode.invoke : calleeKind(callee) !== CalleeKind.native) {
        calls += count;
      }
    }
    // Code for the loop may have been running, and its entries and exits add to the method's hotness alone.
    const hasEarnedAll = end - start === method.length || owner.hasOptimizedLoopIn(start, end);
    return {
      size: this.speculation === Speculation.full ? size : end - start,
      hotness: Math.min(hasEarnedAll ? Infinity : executed + owner.missHotness, owner.freshHotness),
      callShare: calls / Math.max(1, executed),
    };
  }
}

interface Usage {
  /** The instructions that a compile would lift, apart from those that it inlines. */
  readonly size: number;
  /** The unspent hotness of the method, as far as this part of it has earned that. */
  readonly hotness: number;
  /** The share of the instructions run that were calls, those of natives aside. */
  readonly callShare: number;
}

/** Installed optimized code. It may still be running after it was discarded. */
export interface Compiled {
  readonly unit: CompilationUnit;
  readonly code: Code;
  readonly level: number;
  readonly speculation: Speculation;
  /** The word that holds the stack's limit for this code, or 0 so that each entry exits at once. */
  readonly limitAddress: number;
  readonly hotCounter: number | undefined;
  /** What that counter starts from. */
  hotCount: number;
  /** How many more exits into paths that it left out are cheaper than a new compile. */
  toleratedExits: number;
}

export class MethodState {
  entry: CompilationUnit | undefined = undefined;
  readonly loops = new Map<number, CompilationUnit>();
  /** The hotness that earlier compiles have used up. Each must be paid for anew. */
  spentHotness = 0;
  /** The hotness charged for calls from its baseline code to the interpreter. It counts toward each of its loops. */
  missHotness = 0;
  /** Whether baseline code runs it, or some of its loops, while there is no optimized code. */
  hasBaseline = false;
  /** Whether the optimizer has refused it for its size. */
  isTooLarge = false;
  /** The baseline code of its entry. */
  baselineEntry: Code | undefined = undefined;
  /** The hotness up to which it counts as deeply recursive, and how often that has cost it its code. */
  deepUntil = 0;
  demotions = 0;
  private readonly failed = new Map<number, number>();

  constructor(readonly method: Method) {}

  get freshHotness(): number {
    return this.method.hotness - this.spentHotness;
  }

  get isDeep(): boolean {
    return this.method.hotness < this.deepUntil;
  }

  unitAt(loop: number | undefined): CompilationUnit {
    const known = loop === undefined ? this.entry : this.loops.get(loop);
    if (known !== undefined) return known;
    const unit = new CompilationUnit(this, loop);
    if (loop === undefined) this.entry = unit;
    else this.loops.set(loop, unit);
    return unit;
  }

  hasOptimizedLoopIn(start: number, end: number): boolean {
    for (let pc = start; pc < end; pc++) if (this.loops.get(pc)?.code !== undefined) return true;
    return false;
  }

  /** The reasons for which guards have failed at an instruction, one bit each. */
  failuresAt(pc: number): number {
    return this.failed.get(pc) ?? 0;
  }

  recordFailure(pc: number, reason: Reason): void {
    this.failed.set(pc, this.failuresAt(pc) | (1 << reason));
  }
}

/** As events name it. */
export function describeUnit({ method, loop }: Pick<CompilationUnit, "method" | "loop">): CodePlace {
  return { method: nameOf(method), osr: loop !== undefined, line: method.lineAt(loop ?? 0) };
}
