/** A compilation unit of the baseline tier: a whole function, or some loops of a script. */

import { isJump } from "../../vm/bytecode/opcodes.ts";
import type { Method } from "../../vm/method.ts";
import { type Region, regionOf } from "../lift/bytecode-flow.ts";
import { intArray } from "../support/int-array.ts";

/** The engine optimizes a hot function as a whole, and takes too long over one from more instructions. */
const MAX_UNIT_LENGTH = 20_000;
/** Frames must fit the room that is kept free above the compiled stack. */
const MAX_FRAME_SLOTS = 4000;
/** Neighboring loops share a unit up to this length, since each function has a fixed cost in the engine. */
const SHARED_LENGTH = 400;

/** A shape or a callee that baseline code counts, and its place in the profile. */
export interface CountedCase {
  readonly pc: number;
  /** The address of its record; 0 for the one in the inline cache, whose hits are all that the others leave. */
  readonly address: number;
  readonly counts: number[];
  readonly index: number;
}

export class BaselineUnit implements Region {
  /** The address of its record; 0 until it is compiled. */
  address = 0;
  frameBytes = 0;
  /** Those that have not been reported yet. */
  misses = 0;
  /** By instruction from `start`, the address of its site, or 0. */
  sites = new Int32Array(0);
  /** Likewise, for a conditional jump the address of its two counters, eight bytes apart: jumped, and did not. */
  counters = new Int32Array(0);
  /** Likewise, the site of the hotness check of a loop header. */
  loopChecks = new Int32Array(0);
  /** The site of the hotness check of a call; 0 if the unit does not cover its method's entry. */
  entryCheck = 0;
  /** All of those checks, each with the most instructions that can run between two arrivals, calls and inner loops aside. */
  readonly checks: { readonly site: number; readonly span: number }[] = [];
  readonly cases: CountedCase[] = [];

  constructor(
    readonly method: Method,
    readonly start: number,
    readonly end: number,
  ) {}

  get length(): number {
    return this.end - this.start;
  }

  get isWhole(): boolean {
    return this.length === this.method.length;
  }

  /**
   * The site at which a frame can enter the compiled code, or 0. Only the target of a backward jump has one, whereas
   * the optimizer takes a loop's header to be the block through which the loop is entered.
   */
  entrySite(loop: number | undefined): number {
    return loop === undefined ? this.entryCheck : this.loopChecks[loop - this.start];
  }
}

/** In the order of the code. A script's code outside its loops runs once, so only `coversScripts` compiles it. */
export function unitsOf(method: Method, coversScripts: boolean): BaselineUnit[] {
  const { length, frameSlots, isScript } = method;
  if (frameSlots > MAX_FRAME_SLOTS) return [];
  if (length <= MAX_UNIT_LENGTH && (coversScripts || !isScript)) return [new BaselineUnit(method, 0, length)];

  const loopEnds = findLoopEnds(method, regionOf(method));
  const units: BaselineUnit[] = [];
  for (let pc = 0; pc < length; pc = loopEnds[pc] || pc + 1) {
    const end = loopEnds[pc];
    if (end === 0 || end - pc > MAX_UNIT_LENGTH) continue;
    const joinsPrevious = end - (units.at(-1)?.start ?? -Infinity) <= SHARED_LENGTH;
    units.push(new BaselineUnit(method, joinsPrevious ? (units.pop() as BaselineUnit).start : pc, end));
  }
  return units;
}

/**
 * By instruction from the region's start, the end of the loop whose header it is, or 0. Loops that overlap are made to
 * nest.
 */
export function findLoopEnds({ opcodes: code, a, stackDepths }: Method, { start, end }: Region): Int32Array {
  const ends = intArray(end - start);
  /** The headers of the outermost loops after this instruction, the nearest last. */
  const later: number[] = [];
  for (let pc = end - 1; pc >= start; pc--) {
    if (a[pc] <= pc && a[pc] >= start && isJump(code[pc]) && stackDepths[pc] >= 0) ends[a[pc] - start] ||= pc + 1;
    const at = pc - start;
    if (ends[at] === 0) continue;
    while (later.length > 0 && later[later.length - 1] < ends[at]) {
      ends[at] = Math.max(ends[at], ends[(later.pop() as number) - start]);
    }
    later.push(pc);
  }
  return ends;
}
