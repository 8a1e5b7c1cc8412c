/**
 * W and the exact optimum. Once it is decided which values are stored, the best gaps to evict are a minimum-cost flow.
 * W decides nothing: it spreads each store's cost evenly over the value's gaps, and solves one flow. That never
 * overstates a cost, so it is also the bound of a branch-and-bound search over the stores.
 */

import type { Budget } from "../../../support/budget.ts";
import { addTo, minBy } from "../../../support/collections.ts";
import type { ValueId } from "../../contract.ts";
import { costOf, coverage, type Evictions, type Gap, type LocalProblem } from "./gaps.ts";
import { furthestFirst } from "./heuristics.ts";
import { cheapestCover } from "./interval-cover.ts";

/** By value, whether it is stored. */
type Decisions = ReadonlyMap<ValueId, boolean>;

interface Relaxed {
  readonly out: Evictions;
  readonly bound: number;
  /** The value whose store the bound understates most; undefined if the bound is the true cost. */
  readonly undecided: ValueId | undefined;
}

const ROUNDING = 1e-7;

class Relaxation {
  /**
   * For each step that has too many values, how many must be out. `contested` has the gaps that cover any such step.
   */
  private readonly demands: number[] = [];
  private readonly contested: { gap: Gap; first: number; end: number }[] = [];
  /** By value, the number of its contested gaps. */
  private readonly shares = new Map<ValueId, number>();

  constructor(
    private readonly problem: LocalProblem,
    private readonly budget: Budget,
  ) {
    const rowsBefore = [0];
    for (const excess of problem.excess) rowsBefore.push(excess > 0 ? this.demands.push(excess) : this.demands.length);
    for (const gap of problem.gaps) {
      const [first, end] = [rowsBefore[gap.from + 1], rowsBefore[Math.min(gap.to, problem.excess.length)]];
      if (first === end) continue;
      this.contested.push({ gap, first, end });
      addTo(this.shares, gap.value, 1);
    }
  }

  solve(decisions: Decisions): Relaxed | undefined {
    const { gaps, fixedCost, sequence } = this.problem;
    const shareOf = ({ value, storeCost }: Gap): number =>
      decisions.has(value) ? 0 : storeCost / (this.shares.get(value) ?? 1);
    const intervals = this.contested.map(({ gap, first, end }) => {
      return { first, end, price: decisions.get(gap.value) === false ? Infinity : gap.loadCost + shareOf(gap) };
    });
    const taken = cheapestCover(this.demands, intervals, this.budget);
    if (taken === undefined) return undefined;
    const out = new Uint8Array(gaps.length);
    const unpaid = new Map<ValueId, number>();
    let bound = fixedCost;
    for (const stored of decisions.values()) if (stored) bound += sequence.storeCost;
    this.contested.forEach(({ gap }, index) => {
      if (!taken[index]) return;
      out[gap.id] = 1;
      bound += intervals[index].price;
      if (!decisions.has(gap.value)) unpaid.set(gap.value, (unpaid.get(gap.value) ?? gap.storeCost) - shareOf(gap));
    });
    return { out, bound, undecided: minBy(unpaid, ([, amount]) => -amount, -ROUNDING)?.[0] };
  }
}

/** A flow may take a gap that costs nothing without needing it. This puts such values back. */
function withoutNeedless({ gaps, excess }: LocalProblem, out: Evictions, budget: Budget): Evictions {
  const evicted = gaps.filter(({ id }) => out[id] === 1);
  const spare = coverage(evicted, excess.length).map((count, step) => count - excess[step]);
  for (const { id, from, to } of evicted) {
    const end = Math.min(to, excess.length);
    let step = from + 1;
    while (step < end && spare[step] > 0) step++;
    budget.charge(step - from);
    if (step < end) continue;
    out[id] = 0;
    for (step = from + 1; step < end; step++) spare[step]--;
  }
  return out;
}

export function algorithmW(problem: LocalProblem, budget: Budget): Evictions {
  const relaxed = new Relaxation(problem, budget).solve(new Map());
  if (relaxed === undefined) throw new Error("evicting every gap must leave room at every step");
  return withoutNeedless(problem, relaxed.out, budget);
}

/** After `maxNodes` nodes of search it gives the best evictions so far, which is no worse than furthest first. */
export function optimum(problem: LocalProblem, maxNodes: number, budget: Budget): { out: Evictions; proven: boolean } {
  const relaxation = new Relaxation(problem, budget);
  const whole = problem.gaps.every(
    ({ loadCost, storeCost }) => Number.isInteger(loadCost) && Number.isInteger(storeCost),
  );
  const leastGain = whole && Number.isInteger(problem.fixedCost) ? 1 - ROUNDING : ROUNDING;
  let best = furthestFirst(problem, budget);
  let least = costOf(problem, best);
  const open: { decisions: Decisions; bound: number }[] = [{ decisions: new Map(), bound: problem.fixedCost }];
  let nodes = 0;
  for (let node = open.pop(); node !== undefined; node = open.pop()) {
    if (node.bound > least - leastGain) continue;
    if (nodes++ === maxNodes) return { out: best, proven: false };
    const relaxed = relaxation.solve(node.decisions);
    if (relaxed === undefined) continue;
    const { out, bound, undecided } = relaxed;
    budget.charge(out.length);
    if (costOf(problem, out) < least) {
      best = withoutNeedless(problem, out, budget);
      least = costOf(problem, best);
    }
    if (undecided === undefined) continue;
    for (const stored of [true, false]) open.push({ decisions: new Map(node.decisions).set(undecided, stored), bound });
  }
  return { out: best, proven: true };
}
