/** The walk over the intervals of one register class: Wimmer's algorithms 5.7 to 5.9. */

import { FIRST_SLOT, NOWHERE, registerIndex, registerLocation } from "../../../machine/location.ts";
import type { RegisterClass } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import type { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { NEVER } from "../../analysis/liveness.ts";
import { gapAt, instructionAt, positionOf } from "../../analysis/positions.ts";
import { registerBit } from "../../analysis/register-mask.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import type { Hints } from "./hints.ts";
import { PATIENCE, RegisterTrack } from "./register-track.ts";
import type { SplitPositions } from "./split-positions.ts";

export interface WalkContext {
  readonly fixed: FixedIntervals;
  readonly hints: Hints;
  readonly splits: SplitPositions;
  readonly budget: Budget;
}

export class IntervalWalk {
  private readonly hints: Hints;
  private readonly splits: SplitPositions;
  private readonly budget: Budget;
  /** By register index. */
  private readonly tracks: readonly RegisterTrack[];
  /** The registers that a function may use without saving them, or has used already. */
  private cheap: number;
  /** The unhandled split children, by start. */
  private readonly children = new PriorityQueue<Interval>();
  /** By register: the thesis's `free_pos`, and then its `use_pos`. */
  private readonly until = intArray(FIRST_SLOT);
  /** By register: its `block_pos`. */
  private readonly blocked = intArray(FIRST_SLOT);

  constructor(classIndex: number, registerClass: RegisterClass, { fixed, hints, splits, budget }: WalkContext) {
    this.hints = hints;
    this.splits = splits;
    this.budget = budget;
    this.tracks = registerClass.registers.map((_, i) => new RegisterTrack(registerLocation(classIndex, i), fixed));
    this.cheap = registerClass.callerSaved;
  }

  /** `intervals` ascend by start. They are split as needed, and each part gets a register or stays spilled. */
  run(intervals: readonly Interval[]): void {
    const { children, tracks } = this;
    for (let next = 0; next < intervals.length || children.size > 0; ) {
      const takesChild = next === intervals.length || children.leastPriority < intervals[next].from;
      const current = takesChild ? children.pop() : intervals[next++];
      this.budget.charge(2 + (tracks.length >> 2));
      for (const track of tracks) track.advance(current.from);
      if (!this.tryFreeRegister(current)) this.takeBlockedRegister(current);
    }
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
    const track = this.pick(current, Math.min(longest, current.to));
    this.assign(current, track, until[track.register]);
    return true;
  }

  private freeUntil(track: RegisterTrack, current: Interval): number {
    let free = track.fixedConflict(current);
    for (let i = track.firstCandidate(current); i >= 0 && track.resumes[i] < Math.min(free, current.to); i--) {
      this.budget.charge(1);
      free = Math.min(free, current.nextIntersection(track.inactive[i], track.resumes[i], PATIENCE));
    }
    return free;
  }

  /** Among the registers that are good until `least`: a hinted one, else one that costs the function no save. */
  private pick(current: Interval, least: number): RegisterTrack {
    const hint = this.hints.best(current, this.until, least);
    if (hint !== NOWHERE) return this.tracks[registerIndex(hint)];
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
    const track = this.pick(current, furthest);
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
    this.budget.charge(this.tracks.length);
    return furthest;
  }

  /** Gives `current` the register, and splits it if it cannot keep that past `limit`. */
  private assign(current: Interval, track: RegisterTrack, limit: number): void {
    if (limit < current.to) {
      const earliest = Math.max(current.from, current.previousUse(limit)) + 1;
      this.requeue(current.splitAt(this.splits.between(earliest, limit)));
    }
    track.activate(current);
    this.cheap |= registerBit(track.register);
    this.hints.note(current);
  }

  /** Spills an active interval from the best place after its last use, and whole if it has had none. */
  private evict(victim: Interval, position: number): void {
    const used = victim.previousUse(position);
    if (used < 0) this.spill(victim, position);
    else this.spill(victim.splitAt(this.splits.between(used + 1, position)), position);
  }

  /**
   * Leaves the interval in memory until the best place before it next needs a register. The rest starts at a later
   * instruction than `position`, so the walk ends. If the operands of this very instruction have taken all registers
   * that would do, completing the assignment rearranges them.
   */
  private spill(interval: Interval, position: number): void {
    interval.register = SPILLED;
    const nextGap = positionOf(instructionAt(position) + 1);
    const need = interval.nextNeed(nextGap);
    if (need !== NEVER) this.requeue(interval.splitAt(this.splits.between(nextGap, gapAt(need))));
  }

  private requeue(child: Interval): void {
    this.children.push(child, child.from);
  }
}
