/** Makes a candidate of each value's interval, and coalesces moves by joining the candidates on their two sides. */

import type { Machine } from "../../../machine/machine.ts";
import type { Budget } from "../../../support/budget.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { buildIntervals } from "../../analysis/build-intervals.ts";
import { fixedPreferences } from "../../analysis/fixed-operands.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { computeSpillWeights } from "../../spill/spill-weights.ts";
import { forbiddenRegisters } from "../scan-family/forbidden.ts";
import { Candidate, Rank } from "./candidate.ts";

export function buildCandidates(liveness: Liveness, machine: Machine, budget: Budget, join: boolean): Candidate[] {
  const { input } = liveness;
  const weights = computeSpillWeights(input, machine, budget);
  const forbidden = forbiddenRegisters(liveness, budget);
  const preferred = join ? fixedPreferences(input, budget) : undefined;
  const candidateOf = new Array<Candidate | undefined>(input.values.length).fill(undefined);
  const candidates = buildIntervals(liveness, budget).map((interval) => {
    const { value } = interval;
    const bounds: number[] = [];
    for (const [from, to] of interval.ranges()) bounds.push(from, to);
    const candidate = new Candidate(Rank.whole, bounds);
    candidate.members.push(value);
    candidate.weight = weights[value];
    candidate.forbidden = forbidden[value];
    if (preferred !== undefined) candidate.preferred = preferred[value];
    candidateOf[value] = candidate;
    return candidate;
  });
  if (!join) return candidates;

  const size = ({ bounds, members }: Candidate): number => bounds.length + members.length;
  for (const { source, target, frequency } of collectAffinities(input, budget)) {
    const [a, b] = [candidateOf[source], candidateOf[target]];
    if (a === undefined || b === undefined) continue;
    const [small, large] = size(a) < size(b) ? [a, b] : [b, a];
    if (small !== large) {
      budget.charge(size(small));
      if (small.overlaps(large)) continue;
      large.absorb(small);
      for (const member of small.members) candidateOf[member] = large;
    }
    // The move is gone, in memory as well as in a register.
    if (liveness.isPhi[target]) large.weight -= frequency * (machine.costs.spill + machine.costs.reload);
  }
  return candidates.filter(({ replaced }) => !replaced);
}
