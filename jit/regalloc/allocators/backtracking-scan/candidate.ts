/** What the scan gives registers to. At first these are the values' intervals, joined across moves. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { fixedPreferences } from "../../analysis/fixed-operands.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import type { AllocationContext } from "../allocation-context.ts";
import { buildSegments, joinSegments, type LiveSegment, segmentAfter } from "../live-segments.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";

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
  readonly from: number;
  readonly to: number;
  weight = 0;
  /** The mask of the registers whose fixed intervals it overlaps. */
  forbidden = 0;
  preferred: Location = NOWHERE;
  register: Location = NOWHERE;
  isSpilled = false;
  /** While it has a register: whether it is active and not in a hole, and the position at which that changes. */
  active = false;
  changesAt = 0;

  constructor(
    readonly rank: Rank,
    readonly segments: readonly LiveSegment[],
  ) {
    this.from = segments[0].from;
    this.to = segments[segments.length - 1].to;
  }

  /** Sets `active` and `changesAt` for a position before the end of the interval. */
  classify(position: number): void {
    const { from, to } = this.segments[segmentAfter(this.segments, position)];
    this.active = from <= position;
    this.changesAt = this.active ? to : from;
  }
}

export function buildCandidates(context: AllocationContext): Candidate[] {
  const { input, liveness, machine, budget, options } = context;
  const weights = computeSpillWeights(input, machine, budget);
  const forbidden = forbiddenRegisters(context);
  const preferred = options.join ? fixedPreferences(input, budget) : undefined;
  const moves = options.join
    ? collectAffinities(input, budget).filter(({ target }) => !liveness.isPhi[target] || liveness.isUsed(target))
    : [];
  const segments = buildSegments(context);
  const sets = joinSegments(segments, moves, context);
  for (const { source, target, frequency } of moves) {
    // The move is gone, in memory as well as in a register.
    if (liveness.isPhi[target] && sets.find(source) === sets.find(target))
      weights[target] -= frequency * (machine.costs.spill + machine.costs.reload);
  }
  const candidates = segments.map((own) => (own.length === 0 ? undefined : new Candidate(Rank.whole, own)));
  for (const { id } of input.values) {
    const candidate = candidates[sets.find(id)];
    if (candidate === undefined) continue;
    candidate.weight += weights[id];
    candidate.forbidden |= forbidden[id];
    if (candidate.preferred === NOWHERE) candidate.preferred = preferred?.[id] ?? NOWHERE;
  }
  return candidates.filter((candidate) => candidate !== undefined).sort((a, b) => a.from - b.from);
}
