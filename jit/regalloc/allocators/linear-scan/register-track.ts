import type { Location } from "../../../machine/location.ts";
import type { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import type { Interval } from "../../analysis/intervals.ts";
import { NEVER } from "../../analysis/liveness.ts";

/** How many holes a search for an intersection crosses before it assumes one. This keeps the walk linear. */
export const PATIENCE = 32;

/** The active, inactive and fixed intervals of one register. */
export class RegisterTrack {
  active: Interval | undefined = undefined;
  /** The one that resumes first is last. */
  readonly inactive: Interval[] = [];
  /** For each of `inactive`, the position where it resumes. */
  readonly resumes: number[] = [];
  /** The position at which the sets may next change. */
  private nextChange = NEVER;

  constructor(
    readonly register: Location,
    private readonly fixed: FixedIntervals,
  ) {}

  /** Sorts the intervals into active, inactive and handled as of `position`, which never decreases. */
  advance(position: number): void {
    if (position < this.nextChange) return;
    const { active, inactive, resumes } = this;
    this.active = undefined;
    if (active !== undefined) this.file(active, position);
    while (resumes.length > 0 && resumes[resumes.length - 1] <= position) {
      resumes.pop();
      this.file(inactive.pop() as Interval, position);
    }
    this.schedule(position);
  }

  /** Any interval that was active has been split off before. */
  activate(interval: Interval): void {
    interval.register = this.register;
    this.active = interval;
    this.schedule(interval.from);
  }

  /** Splits the active interval at the present position, and gives the rest of it. */
  vacate(position: number): Interval {
    const rest = (this.active as Interval).splitAt(position);
    this.active = undefined;
    this.schedule(position);
    return rest;
  }

  removeInactive(index: number): void {
    this.inactive.splice(index, 1);
    this.resumes.splice(index, 1);
  }

  /** The first position at which a fixed interval meets `current`; else `NEVER`. */
  fixedConflict(current: Interval): number {
    return this.fixed.firstConflict(this.register, current, PATIENCE);
  }

  /** The index of the last inactive interval that might meet `current`, which the search goes down from; else -1. */
  firstCandidate(current: Interval): number {
    // In SSA, a value that is in a hole where another is defined never meets it.
    return current.isChild ? this.inactive.length - 1 : -1;
  }

  private schedule(position: number): void {
    const { active, resumes } = this;
    if (active !== undefined) this.nextChange = active.rangeEnd(position);
    else this.nextChange = resumes.length === 0 ? NEVER : resumes[resumes.length - 1];
  }

  private file(interval: Interval, position: number): void {
    const resume = interval.nextCovered(position);
    if (resume === position) this.active = interval;
    if (resume === position || resume === NEVER) return;
    const { inactive, resumes } = this;
    let index = resumes.length;
    for (; index > 0 && resumes[index - 1] < resume; index--) {
      resumes[index] = resumes[index - 1];
      inactive[index] = inactive[index - 1];
    }
    resumes[index] = resume;
    inactive[index] = interval;
  }
}
