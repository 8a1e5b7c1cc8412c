/** The queue of live ranges, and what is tried for each: assign, evict, wait, split, spill. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import { instructionAt } from "../../analysis/positions.ts";
import { registersIn } from "../../analysis/register-mask.ts";
import { type LiveRange, type Span, Stage, sliceSpan } from "./live-range.ts";
import { findBestRun } from "./local-split.ts";
import { localWeight, type Ranges } from "./ranges.ts";
import { type RegionSplit, RegionSplitter } from "./region-split.ts";
import { RegisterChoice } from "./register-choice.ts";
import { NO_RANGE, RegisterMatrix } from "./register-matrix.ts";

/** A range that descends from this many region splits is split by blocks. */
const MAX_GENERATION = 8;
/** A range leaves the callee-saved registers to others if it keeps this share of its gain between the calls. */
const KEPT_BETWEEN_CLOBBERS = 0.9;
/** This is greater than any length, so it separates the three groups of the queue. */
const RANK = 2 ** 32;

/** The widest kind of split that is tried. */
export type Splitting = "region" | "block" | "none";

/** Is told of each change to the set of ranges that have no register. */
export interface RangeObserver {
  created(range: LiveRange): void;
  assigned(range: LiveRange): void;
  evicted(range: LiveRange): void;
  split(range: LiveRange, children: readonly LiveRange[]): void;
}

export class RangeAllocator {
  readonly matrix: RegisterMatrix;
  readonly choice: RegisterChoice;
  readonly regions: RegionSplitter;
  private readonly queue = new PriorityQueue<LiveRange>();
  private cascades = 0;

  constructor(
    readonly ranges: Ranges,
    private readonly splitting: Splitting = "region",
    private readonly observer?: RangeObserver,
  ) {
    this.matrix = new RegisterMatrix(ranges);
    this.choice = new RegisterChoice(ranges, this.matrix);
    this.regions = new RegionSplitter(ranges, this.matrix);
    for (const range of ranges.wholeVariables()) {
      observer?.created(range);
      this.enqueue(range);
    }
  }

  /** Handles the next range. Gives false if the queue is empty. */
  step(): boolean {
    if (this.queue.size === 0) return false;
    const range = this.queue.pop();
    this.ranges.context.budget.charge(2);
    const early = this.splitAroundClobbers(range);
    const register = early === undefined ? this.findRegister(range, () => this.evictFor(range)) : NOWHERE;
    if (early !== undefined) this.replace(range, early);
    else if (register !== NOWHERE) this.assign(range, register);
    else if (range.stage === Stage.splittable) this.replace(range, this.split(range));
    else if (range.stage === Stage.fresh) {
      range.stage = Stage.splittable;
      this.enqueue(range);
    }
    return true;
  }

  /** The best free register, or else the one that `evict` frees. */
  findRegister(range: LiveRange, evict: () => Location): Location {
    // Without a positive weight, the loads that a register needs cost more than it saves.
    if (range.weight <= 0) return NOWHERE;
    const free = this.choice.bestFree(range);
    return free !== NOWHERE ? free : evict();
  }

  /** Empties the queue. */
  takePending(): LiveRange[] {
    const pending: LiveRange[] = [];
    while (this.queue.size > 0) pending.push(this.queue.pop());
    return pending;
  }

  assign(range: LiveRange, register: Location): void {
    this.matrix.assign(range, register);
    this.choice.note(range);
    this.observer?.assigned(range);
  }

  /** Takes the register from the lightest set of lighter ranges, and gives it; or `NOWHERE`. */
  private evictFor(range: LiveRange): Location {
    const cascade = range.cascade || this.cascades + 1;
    let best = NOWHERE;
    let limit = range.weight;
    let heaviest = 0;
    const blocks = (other: LiveRange): boolean => {
      heaviest = Math.max(heaviest, other.weight);
      return heaviest >= limit || other.cascade >= cascade;
    };
    for (const register of this.choice.registersFor(range)) {
      heaviest = 0;
      if (!this.matrix.isFree(range, register, blocks)) continue;
      best = register;
      limit = heaviest;
    }
    if (best === NOWHERE) return NOWHERE;
    range.cascade = cascade;
    this.cascades = Math.max(this.cascades, cascade);
    for (const victim of this.matrix.conflicts(range, best, () => true) ?? []) {
      this.matrix.unassign(victim);
      victim.cascade = cascade;
      this.observer?.evicted(victim);
      this.enqueue(victim);
    }
    return best;
  }

  /** Spills the range everywhere, and gives the children that its references still need. */
  spill(range: LiveRange): LiveRange[] {
    if (range.stage === Stage.atomic) return [];
    const spans = this.ranges.referencedSpansOf(range);
    return spans.flatMap((span) => span.references.flatMap((_, i) => this.isolate(range, span, i, i + 1)));
  }

  /**
   * Global ranges go first, the longest first. Local ranges follow in the order of the code. Ranges that wait to be
   * split go last, by weight.
   */
  private enqueue(range: LiveRange): void {
    const { bounds } = range;
    const { blockOf } = this.ranges.context.liveness;
    let length = 0;
    for (let i = 0; i < bounds.length; i += 2) length += bounds[i + 1] - bounds[i];
    const local = blockOf[instructionAt(bounds[0])] === blockOf[instructionAt(bounds[bounds.length - 1] - 1)];
    if (range.stage === Stage.splittable)
      this.queue.push(range, 3 * RANK - Math.log(Math.max(range.weight, Number.MIN_VALUE)));
    else this.queue.push(range, local ? RANK + bounds[0] : -length);
  }

  private replace(range: LiveRange, children: readonly LiveRange[]): void {
    this.observer?.split(range, children);
    // The spans of all long ranges together would be most of the memory.
    range.spans = undefined;
    for (const child of children) this.enqueue(child);
  }

  /** Tries to split a whole variable that no caller-saved register can hold, so that it needs no callee-saved one. */
  private splitAroundClobbers(range: LiveRange): LiveRange[] | undefined {
    if (this.splitting !== "region" || range.stage !== Stage.fresh || range.spans !== undefined) return undefined;
    const { id, registerClass } = range.variable;
    const callerSaved = registersIn(registerClass, this.ranges.context.callerSavedOf(id));
    // Other ranges want the last one least.
    const register = callerSaved.at(-1);
    if (register === undefined || callerSaved.some((it) => this.matrix.isFree(range, it, NO_RANGE))) return undefined;
    if (!this.ranges.isSpread(range)) return undefined;
    const region = this.regions.splitAroundClobbers(range, register, KEPT_BETWEEN_CLOBBERS);
    return region === undefined ? undefined : this.childrenOf(range, region, NOWHERE);
  }

  private childrenOf(range: LiveRange, { inside, outside }: RegionSplit, preferred: Location): LiveRange[] {
    const children = inside.map((spans) => this.ranges.child(range, spans));
    for (const child of children) child.preferred = preferred;
    if (outside.some(({ references }) => references.length > 0)) children.push(this.ranges.child(range, outside));
    for (const child of children) child.generation++;
    return children;
  }

  private split(range: LiveRange): LiveRange[] {
    if (this.splitting === "none") return this.spill(range);
    const { ranges, matrix } = this;
    const spans = ranges.referencedSpansOf(range);
    const isSpread = ranges.isSpread(range);
    const registers = this.choice.registersFor(range);
    const [span] = spans;
    if (range.isTrimmed && !isSpread && !span.liveIn && !span.liveOut) {
      const run = findBestRun(range, span, registers, matrix);
      if (run === undefined) return this.spill(range);
      const cuts = [0, run.first, run.end, span.references.length];
      return [0, 1, 2].flatMap((part) => this.isolate(range, span, cuts[part], cuts[part + 1]));
    }
    if (this.splitting === "region" && isSpread && range.generation < MAX_GENERATION) {
      const region = this.regions.split(range, registers);
      if (region !== undefined) return this.childrenOf(range, region, region.register);
    }
    return spans.flatMap((each) => this.isolate(range, each, 0, each.references.length));
  }

  /** Gives a child within one block for the references from `start` up to `end`, if a register would help them. */
  private isolate(range: LiveRange, span: Span, start: number, end: number): LiveRange[] {
    const { references } = span;
    let first = start;
    while (first < end && references[first].kind === "phi") first++;
    if (first === end || (first + 1 === end && !references[first].needsRegister)) return [];
    const slice = sliceSpan(span, first, end);
    const child = this.ranges.child(range, [slice]);
    child.isTrimmed = true;
    if (first + 1 === end) {
      // If it gets no register, completion borrows one for a store and a load.
      const { spill, reload } = this.ranges.context.machine.costs;
      child.gain = references[first].frequency * (spill + reload);
      child.weight = localWeight(child.gain, slice.from, slice.to);
      child.stage = Stage.atomic;
    }
    return [child];
  }
}
