import { type Location, NOWHERE } from "../../../machine/location.ts";
import { lowerBound } from "../../../support/int-list.ts";
import { NEVER } from "../../analysis/liveness.ts";
import type { ValueId } from "../../contract.ts";

/**
 * What remains of a spilled value at one instruction: from the load to the use, or from the definition to the store.
 */
export interface Reference {
  readonly value: ValueId;
  readonly from: number;
  readonly to: number;
}

/**
 * A candidate may evict any candidate of a lower rank, whatever its weight. Each spill raises the rank of what is left.
 */
export const Rank = { whole: 0, spilled: 1, oneReference: 2 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];

/**
 * An interval that needs one register. It covers the lifetimes of joined values, or after a spill some of their
 * references.
 */
export class Candidate {
  /** The start and the end of each range, alternating and ascending. */
  readonly bounds: number[];
  readonly rank: Rank;
  readonly members: ValueId[] = [];
  readonly references: Reference[] = [];
  weight = 0;
  /** The mask of the registers whose fixed intervals it overlaps. */
  forbidden = 0;
  preferred: Location = NOWHERE;
  register: Location = NOWHERE;
  /** Whether it has been joined to another or spilled. */
  replaced = false;
  /** While it has a register: whether it is active and not in a hole, and the position at which that changes. */
  active = false;
  changesAt = 0;

  constructor(rank: Rank, bounds: number[]) {
    this.rank = rank;
    this.bounds = bounds;
  }

  get from(): number {
    return this.bounds[0];
  }

  get to(): number {
    return this.bounds[this.bounds.length - 1];
  }

  /** Sets `active` and `changesAt` for a position before the end of the interval. */
  classify(position: number): void {
    const bound = lowerBound(this.bounds, position + 1);
    this.active = (bound & 1) === 1;
    this.changesAt = this.bounds[bound];
  }

  /** Whether they share a position from `position` on. */
  overlaps(other: Candidate, position = 0): boolean {
    for (let at = this.nextCovered(position); at !== NEVER; ) {
      const theirs = other.nextCovered(at);
      if (theirs === at) return true;
      at = this.nextCovered(theirs);
    }
    return false;
  }

  /** Joins the other interval to this one. The two must not overlap. */
  absorb(other: Candidate): void {
    const { bounds } = this;
    for (let i = 0; i < other.bounds.length; i += 2) {
      const [from, to] = [other.bounds[i], other.bounds[i + 1]];
      const at = lowerBound(bounds, from + 1);
      const [touchesPrevious, touchesNext] = [at > 0 && bounds[at - 1] === from, bounds[at] === to];
      if (touchesPrevious && touchesNext) bounds.splice(at - 1, 2);
      else if (touchesPrevious) bounds[at - 1] = to;
      else if (touchesNext) bounds[at] = from;
      else bounds.splice(at, 0, from, to);
    }
    for (const member of other.members) this.members.push(member);
    this.weight += other.weight;
    this.forbidden |= other.forbidden;
    if (this.preferred === NOWHERE) this.preferred = other.preferred;
    other.replaced = true;
  }

  private nextCovered(position: number): number {
    const bound = lowerBound(this.bounds, position + 1);
    if (bound === this.bounds.length) return NEVER;
    return bound & 1 ? position : this.bounds[bound];
  }
}
