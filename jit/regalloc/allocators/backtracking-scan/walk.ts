/** The scan over the candidates of one register class. */

import { FIRST_SLOT, type Location, NOWHERE } from "../../../machine/location.ts";
import type { RegisterClass } from "../../../machine/machine.ts";
import { PriorityQueue } from "../../../support/priority-queue.ts";
import type { FixedIntervals } from "../../analysis/fixed-intervals.ts";
import { allRegisters, firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { type LiveSegment, overlap } from "../live-segments.ts";
import { Candidate, Rank } from "./candidate.ts";
import { referencesOf } from "./references.ts";

export class BacktrackingWalk {
  /** The candidates that got a register, by ascending start. Some have been spilled since. */
  readonly handled: Candidate[] = [];
  rollbacks = 0;
  /** The number of evictions without backtracking, after `patience` was used up. */
  skippedRollbacks = 0;
  private readonly unhandled = new PriorityQueue<Candidate>();
  /** The active and the inactive candidates. */
  private current: Candidate[] = [];
  /** In the order of their expiry, each with the position at which it was noticed. */
  private readonly expired: { readonly candidate: Candidate; readonly at: number }[] = [];
  /** By register, the sum of the weights and the highest rank of the candidates that are in the way. */
  private readonly weights = new Float64Array(FIRST_SLOT);
  private readonly ranks = new Int32Array(FIRST_SLOT);
  private readonly registerClass: RegisterClass;
  private undoable: number;

  constructor(
    private readonly classIndex: number,
    candidates: readonly Candidate[],
    private readonly fixed: FixedIntervals,
    private readonly context: AllocationContext,
  ) {
    this.registerClass = context.machine.classes[classIndex];
    this.undoable = Number(context.options.patience) * candidates.length;
    for (const candidate of candidates) this.enqueue(candidate);
    while (this.unhandled.size > 0) {
      const candidate = this.unhandled.pop();
      this.assign(candidate, this.advanceTo(candidate));
    }
  }

  private enqueue(candidate: Candidate): void {
    this.unhandled.push(candidate, candidate.from);
  }

  /** Sorts the others into active, inactive and expired as of the candidate's start, and gives those it overlaps. */
  private advanceTo(candidate: Candidate): Candidate[] {
    const { current } = this;
    const { from, to } = candidate;
    const conflicts: Candidate[] = [];
    this.context.budget.charge(1 + current.length);
    let kept = 0;
    for (const other of current) {
      if (other.changesAt <= from) {
        if (other.to <= from) {
          this.expired.push({ candidate: other, at: from });
          continue;
        }
        other.classify(from);
      }
      current[kept++] = other;
      if (other.active || (other.changesAt < to && overlap(candidate.segments, other.segments, other.changesAt)))
        conflicts.push(other);
    }
    current.length = kept;
    return conflicts;
  }

  private assign(candidate: Candidate, conflicts: readonly Candidate[]): void {
    let free = allRegisters(this.registerClass) & ~candidate.forbidden;
    for (const { register } of conflicts) free &= ~registerBit(register);
    if (free !== 0) {
      if (candidate.preferred !== NOWHERE) free = narrow(free, registerBit(candidate.preferred));
      candidate.register = firstRegister(this.classIndex, narrow(free, this.registerClass.callerSaved));
      candidate.classify(candidate.from);
      this.current.push(candidate);
      this.handled.push(candidate);
      return;
    }
    const register = this.lightestRegister(candidate, conflicts);
    if (register === NOWHERE) {
      this.spill(candidate, candidate.from);
      return;
    }
    const victims = conflicts.filter((other) => other.register === register);
    const earliest = victims.reduce((least, { from }) => Math.min(least, from), candidate.from);
    const backtracks = this.undoable > 0;
    for (const victim of victims) this.spill(victim, backtracks ? earliest : candidate.from);
    this.enqueue(candidate);
    if (backtracks) this.rollBack(earliest);
    else this.skippedRollbacks++;
    this.current = this.current.filter((other) => other.register !== NOWHERE);
  }

  /** The register whose holders are cheapest to spill; `NOWHERE` if spilling the candidate itself is cheaper. */
  private lightestRegister(candidate: Candidate, conflicts: readonly Candidate[]): Location {
    const { weights, ranks } = this;
    for (const { register } of conflicts) weights[register] = ranks[register] = 0;
    for (const { register, weight, rank } of conflicts) {
      weights[register] += weight;
      ranks[register] = Math.max(ranks[register], rank);
    }
    let lightest = NOWHERE;
    let rank: number = candidate.rank;
    let weight = candidate.rank === Rank.whole ? candidate.weight : -Infinity;
    for (let rest = allRegisters(this.registerClass) & ~candidate.forbidden; rest !== 0; rest &= rest - 1) {
      const register = firstRegister(this.classIndex, rest);
      if (ranks[register] > rank || (ranks[register] === rank && weights[register] >= weight)) continue;
      lightest = register;
      rank = ranks[register];
      weight = weights[register];
    }
    return lightest;
  }

  /** Queues the candidate's references from `position` on. Earlier references keep the register that it had. */
  private spill(candidate: Candidate, position: number): void {
    const { liveness, options, budget } = this.context;
    candidate.isSpilled = true;
    candidate.register = NOWHERE;
    if (candidate.rank === Rank.oneReference) return;
    const isWhole = candidate.rank === Rank.whole;
    const values = new Set(candidate.segments.map(({ value }) => value));
    const all = isWhole ? [...values].flatMap((value) => referencesOf(liveness, value)) : candidate.segments;
    const references = all.filter(({ from }) => from >= position).sort((a, b) => a.from - b.from);
    budget.charge(1 + all.length);
    const shares = isWhole && options.references === "shared" && references.length > 1;
    if (shares) this.enqueue(this.candidateFor(references, Rank.spilled));
    else for (const reference of references) this.enqueue(this.candidateFor([reference], Rank.oneReference));
  }

  private candidateFor(references: readonly LiveSegment[], rank: Rank): Candidate {
    const candidate = new Candidate(rank, references);
    for (const { from, to } of references) {
      for (let rest = allRegisters(this.registerClass) & ~candidate.forbidden; rest !== 0; rest &= rest - 1) {
        const register = firstRegister(this.classIndex, rest);
        if (this.fixed.nextTaken(register, from) < to) candidate.forbidden |= registerBit(register);
      }
    }
    return candidate;
  }

  /** Undoes the assignments that start at or after `position`, and revives what has expired since. */
  private rollBack(position: number): void {
    const { handled, expired, current } = this;
    this.rollbacks++;
    while (handled.length > 0 && handled[handled.length - 1].from >= position) {
      const candidate = handled.pop() as Candidate;
      this.undoable--;
      candidate.register = NOWHERE;
      if (!candidate.isSpilled) this.enqueue(candidate);
    }
    for (let last = expired.at(-1); last !== undefined && last.at > position; last = expired.at(-1)) {
      current.push(last.candidate);
      expired.pop();
    }
    for (const candidate of current) candidate.changesAt = 0;
  }
}
