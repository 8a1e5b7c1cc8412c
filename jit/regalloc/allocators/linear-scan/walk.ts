/** The walk over the intervals of one register class: Wimmer's algorithms 5.7 to 5.9. */

import { FIRST_SLOT, type Location, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import type { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import { definingBlockOf } from "../../analysis/flat-function.ts";
import type { Interval } from "../../analysis/intervals.ts";
import type { LinearOrder } from "../../analysis/linear-order.ts";
import { type Liveness, NEVER } from "../../analysis/liveness.ts";
import { gapAt, instructionAt, positionOf } from "../../analysis/positions.ts";
import { registerBit } from "../../analysis/register-mask.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import type { Hints } from "./hints.ts";
import { PATIENCE, RegisterTrack } from "./register-track.ts";
import type { SplitPositions } from "./split-positions.ts";

/** A hinted register that is only partly free will do if it is lost in code that runs less than this part as often. */
const COLDER = 0.5;
/** At a join with more predecessors, some are likely to have a value that only passes through in memory. */
const SMALL_JOIN = 4;

export interface WalkContext {
  readonly liveness: Liveness;
  readonly order: LinearOrder;
  readonly fixed: FixedIntervals;
  readonly hints: Hints;
  readonly splits: SplitPositions;
  readonly budget: Budget;
}

export class IntervalWalk {
  private readonly tracks: readonly RegisterTrack[];
  /** The registers that a function may use without saving them, or has used already. */
  private cheap: number;
  /** The unhandled split children, by start. */
  private readonly children = new PriorityQueue<Interval>();
  /** By register: the thesis's `free_pos`, and then its `use_pos`. */
  private readonly until = intArray(FIRST_SLOT);
  /** By register: its `block_pos`. */
  private readonly blocked = intArray(FIRST_SLOT);
  /** By block id, the intervals that are active at its end, by track. */
  private readonly exits: (readonly (Interval | undefined)[] | undefined)[];
  /** By value, a part that is no later than the one at the present position. */
  private readonly recentPart: (Interval | undefined)[];

  constructor(
    registers: readonly Location[],
    callerSaved: number,
    private readonly context: WalkContext,
  ) {
    const { liveness, fixed } = context;
    this.tracks = registers.map((register) => new RegisterTrack(register, fixed));
    this.cheap = callerSaved;
    this.exits = new Array(liveness.fn.blockCount).fill(undefined);
    this.recentPart = new Array(liveness.fn.valueCount).fill(undefined);
  }

  /** `intervals` ascend by start. They are split as needed, and each part gets a register or stays spilled. */
  run(intervals: readonly Interval[]): void {
    const { children, tracks } = this;
    const { order } = this.context;
    const { blocks } = order;
    for (let next = 0, nextBlock = 1; next < intervals.length || children.size > 0; ) {
      const from = next < intervals.length ? intervals[next].from : NEVER;
      if (nextBlock < blocks.length && order.startOf(blocks[nextBlock]) <= Math.min(from, children.leastPriority)) {
        this.enterBlock(blocks[nextBlock], blocks[nextBlock++ - 1]);
        continue;
      }
      const current = children.leastPriority < from ? children.pop() : intervals[next++];
      if (!this.needsVisit(current)) continue;
      this.context.budget.charge(2 + (tracks.length >> 2));
      for (const track of tracks) track.advance(current.from);
      if (!this.tryFreeRegister(current)) this.takeBlockedRegister(current);
    }
  }

  /**
   * `enterBlock` may have handled or absorbed a part while it waited. One without uses stays in memory,
   * unless it is defined in a register, or is a phi at a small join that feeds one which has a register.
   */
  private needsVisit(interval: Interval): boolean {
    if (interval.register !== NOWHERE) return false;
    if (interval.nextUse(interval.from) !== NEVER) return true;
    const { isPhi, fn } = this.context.liveness;
    if (interval.isChild || fn.isConstant[interval.value]) return false;
    if (!isPhi[interval.value]) return true;
    const inputs = fn.predecessors.sizeOf(definingBlockOf(fn, interval.value));
    return inputs <= SMALL_JOIN && this.context.hints.registerOfPhiFed(interval.value) !== NOWHERE;
  }

  /**
   * The registers at the end of the previous block in the line mean nothing to a block that it does not lead to, such
   * as the next case of a switch. So intervals are split here, where that costs nothing, to match the real predecessor.
   */
  private enterBlock(block: number, previous: number): void {
    const { tracks, exits } = this;
    const { order } = this.context;
    const { predecessors, successors, frequency } = this.context.liveness.fn;
    const start = order.startOf(block);
    const onlyFallsThrough =
      successors.sizeOf(previous) === 1 && successors.items[successors.start[previous]] === block;
    if (!onlyFallsThrough) for (const track of tracks) track.advance(start - 1);
    exits[previous] = onlyFallsThrough ? [] : tracks.map(({ active }) => active);
    this.context.budget.charge(1 + (tracks.length >> 1));
    let hottest = -1;
    for (let edge = predecessors.start[block]; edge < predecessors.start[block + 1]; edge++) {
      const from = predecessors.items[edge];
      if (exits[from] !== undefined && (hottest < 0 || frequency[from] > frequency[hottest])) hottest = from;
    }
    if (hottest === previous) return;
    // A later eviction may have taken the register away again, back to before that block's end.
    const end = order.endOf(hottest);
    const arriving = (exits[hottest] ?? []).map((it) =>
      it?.register !== SPILLED && it && it.to >= end ? it : undefined,
    );
    tracks.forEach((track, index) => {
      track.advance(start);
      const { active } = track;
      if (active === undefined || active.value === arriving[index]?.value) return;
      const rest = track.vacate(start);
      if (gapAt(rest.nextNeed(start)) === start) this.requeue(rest);
      else this.spill(rest, start);
    });
    arriving.forEach((earlier, index) => {
      if (earlier !== undefined && tracks[index].active === undefined) this.resume(earlier, tracks[index], start);
    });
  }

  /** Gives the value of `earlier` its old register again from `position`, if it is live and in memory there. */
  private resume(earlier: Interval, track: RegisterTrack, position: number): void {
    let part = this.recentPart[earlier.value] ?? earlier;
    while (part.to <= position && part.next !== undefined) part = part.next;
    this.recentPart[earlier.value] = part;
    if (part.register !== SPILLED || !part.covers(position)) return;
    if (part.from < position) part = part.splitAt(position);
    part.absorbLaterParts();
    const free = this.freeUntil(track, part);
    if (free > part.nextUse(position) && gapAt(free) > position) this.assign(part, track, free);
    else this.requeue(part);
  }

  private tryFreeRegister(current: Interval): boolean {
    const { until } = this;
    let longest = 0;
    for (const track of this.tracks) {
      const free = track.active === undefined ? this.freeUntil(track, current) : 0;
      until[track.register] = free;
      if (free > longest) longest = free;
    }
    // A register that is lost again before the first use would be filled for nothing.
    if (longest < current.to && longest <= current.nextUse(current.from)) return false;
    if (longest < current.to && this.isBetterToEvict(current, longest)) return false;
    const least = Math.min(longest, current.to);
    const track = this.pick(
      current,
      (register) => until[register] >= least || this.isLostInColderCode(current, until[register]),
      least,
    );
    this.assign(current, track, until[track.register]);
    return true;
  }

  /**
   * An interval that loses its register at `lost` and is used again would evict another then, and take a move too. So
   * it evicts at once, if some register's holder has no use as long as it lives.
   */
  private isBetterToEvict(current: Interval, lost: number): boolean {
    if (current.nextUse(lost) === NEVER || this.isLostInColderCode(current, lost)) return false;
    const { from, to } = current;
    return this.tracks.some(
      (track) => track.active !== undefined && track.active.nextUse(from) >= to && this.freeUntil(track, current) >= to,
    );
  }

  private isLostInColderCode(current: Interval, lost: number): boolean {
    const { order } = this.context;
    return lost > current.nextUse(current.from) && order.frequencyAt(lost) < COLDER * order.frequencyAt(current.from);
  }

  private freeUntil(track: RegisterTrack, current: Interval): number {
    let free = track.fixedConflict(current);
    for (let i = track.firstCandidate(current); i >= 0 && track.resumes[i] < Math.min(free, current.to); i--) {
      this.context.budget.charge(1);
      free = Math.min(free, current.nextIntersection(track.inactive[i], track.resumes[i], PATIENCE));
    }
    return free;
  }

  /** A hinted register that `suits`; else one that is good until `least`, and if possible costs the function no save. */
  private pick(current: Interval, suits: (register: Location) => boolean, least: number): RegisterTrack {
    const hint = this.context.hints.best(current, suits);
    if (hint !== NOWHERE) return this.tracks.find(({ register }) => register === hint) as RegisterTrack;
    let best: RegisterTrack | undefined;
    for (const track of this.tracks) {
      if (this.until[track.register] < least) continue;
      if ((this.cheap & registerBit(track.register)) !== 0) return track;
      best ??= track;
    }
    return best as RegisterTrack;
  }

  private takeBlockedRegister(current: Interval): void {
    const position = current.from;
    const nextGap = positionOf(instructionAt(position) + 1);
    const need = current.nextNeed(position);
    let furthest = this.measureUses(current, false);
    if (need >= nextGap) {
      if (furthest < nextGap || furthest <= current.nextUse(position)) furthest = 0;
    } else if (furthest < nextGap) {
      // This instruction needs a register for `current`, so uses that could do without one give way.
      furthest = this.measureUses(current, true);
    }
    if (furthest === 0 || (need < nextGap && furthest <= need)) {
      this.spill(current, position);
      return;
    }
    const track = this.pick(current, (register) => this.until[register] >= furthest, furthest);
    const limit = this.blocked[track.register];
    if (track.active !== undefined) this.evict(track.active, position);
    this.assign(current, track, limit);
    for (let i = track.firstCandidate(current); i >= 0 && track.resumes[i] < current.to; i--) {
      const other = track.inactive[i];
      if (current.nextIntersection(other, track.resumes[i], PATIENCE) === NEVER) continue;
      // It is in a hole, so no move is needed here, and the rest may yet find another register.
      this.requeue(other.splitAt(track.resumes[i]));
      track.removeInactive(i);
    }
  }

  /** Fills `until` and `blocked`, and gives the greatest of `until`. */
  private measureUses(current: Interval, needsOnly: boolean): number {
    const position = current.from;
    const nextGap = positionOf(instructionAt(position) + 1);
    let furthest = 0;
    for (const track of this.tracks) {
      const { active, register } = track;
      let use = track.fixedConflict(current);
      this.blocked[register] = use;
      if (active !== undefined) {
        const next = needsOnly ? active.nextNeed(position) : active.nextUse(position);
        // What this instruction still reads cannot be loaded again in time.
        use = next < nextGap ? 0 : Math.min(use, next);
      }
      for (let i = track.firstCandidate(current); i >= 0 && track.resumes[i] < Math.min(use, current.to); i--) {
        const other = track.inactive[i];
        if (current.nextIntersection(other, track.resumes[i], PATIENCE) !== NEVER) {
          use = Math.min(use, other.nextUse(position));
        }
      }
      this.until[register] = use;
      if (use > furthest) furthest = use;
    }
    this.context.budget.charge(this.tracks.length);
    return furthest;
  }

  /** Gives `current` the register, and splits it if it cannot keep that past `limit`. */
  private assign(current: Interval, track: RegisterTrack, limit: number): void {
    if (limit < current.to) {
      const earliest = Math.max(current.from, current.previousUse(limit)) + 1;
      this.requeue(current.splitAt(this.context.splits.between(earliest, limit)));
    }
    track.activate(current);
    this.cheap |= registerBit(track.register);
    this.context.hints.note(current);
  }

  /** Spills an active interval from the best place after its last use, and whole if it has had none. */
  private evict(victim: Interval, position: number): void {
    const used = victim.previousUse(position);
    if (used < 0) this.spill(victim, position);
    else this.spill(victim.splitAt(this.context.splits.between(used + 1, position)), position);
  }

  /**
   * Leaves the interval in memory until the best place before its next use that is worth a reload. The rest starts at a
   * later instruction than `position`, so the walk ends. If the operands of this very instruction have taken all
   * registers that would do, completing the assignment rearranges them.
   */
  private spill(interval: Interval, position: number): void {
    interval.register = SPILLED;
    const nextGap = positionOf(instructionAt(position) + 1);
    const need = interval.nextNeed(nextGap);
    const reload = this.reloadForOptionalUse(interval, nextGap, need);
    if (reload !== NEVER) this.requeue(interval.splitAt(reload));
    else if (need !== NEVER) this.requeue(interval.splitAt(this.context.splits.between(nextGap, gapAt(need))));
  }

  /**
   * A use that accepts a slot is worth a register too if the reload can go where it runs less often, before the use's
   * loop. Gives that position for the first such use before `limit`; else `NEVER`.
   */
  private reloadForOptionalUse(interval: Interval, earliest: number, limit: number): number {
    const { splits } = this.context;
    for (let use = interval.nextUse(earliest), count = 0; use < limit && count < PATIENCE; count++) {
      const position = splits.between(earliest, gapAt(use));
      if (splits.isOutsideLoopOf(position, use)) return position;
      use = interval.nextUse(use + 1);
    }
    return NEVER;
  }

  private requeue(child: Interval): void {
    this.children.push(child, child.from);
  }
}
