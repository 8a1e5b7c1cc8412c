/** Shin and Sung's running spill cost: what the function would pay, per call, if no further range got a register. */

import { sumOf } from "../../../support/collections.ts";
import type { LiveRange } from "../greedy/live-range.ts";
import type { RangeObserver } from "../greedy/range-allocator.ts";
import type { Ranges } from "../greedy/ranges.ts";

const REMATERIALIZATION_RATIO = 0.5;
/** A difference below this share of the first total is rounding. */
const NOISE = 1e-12;

function ratioOf({ variable }: LiveRange): number {
  return variable.constant ? REMATERIALIZATION_RATIO : 1;
}

/** Unlike a range's weight, this cost is not divided by its length. */
export function spillCostOf(range: LiveRange): number {
  return ratioOf(range) * sumOf(range.references, ({ frequency }) => frequency);
}

export class CostTracker implements RangeObserver {
  total = 0;
  minimum = Infinity;
  /** How many ranges had left the queue at the minimum. */
  checkpoint = 0;
  private dequeues = 0;
  private noise = 0;
  /** What the total holds for the cuts of each child. A whole variable has none. */
  private readonly cuts = new Map<LiveRange, number>();

  constructor(private readonly ranges: Ranges) {}

  get hasRisen(): boolean {
    return this.total > this.minimum + this.noise;
  }

  created(range: LiveRange): void {
    this.total += this.costOf(range);
    this.noise = this.total * NOISE;
  }

  assigned(range: LiveRange): void {
    this.total -= this.costOf(range);
  }

  evicted(range: LiveRange): void {
    this.total += this.costOf(range);
  }

  /** A reference that is in no child is spilled and stays counted, so only the code at the cuts is new. */
  split(range: LiveRange, children: readonly LiveRange[]): void {
    for (const child of children) {
      const cost = this.costOfCuts(child);
      this.cuts.set(child, cost);
      this.total += cost;
    }
    this.total -= this.cuts.get(range) ?? 0;
  }

  /** Called once after each range has been handled. */
  sample(): void {
    this.dequeues++;
    if (this.total >= this.minimum - this.noise) return;
    this.minimum = this.total;
    this.checkpoint = this.dequeues;
  }

  private costOf(range: LiveRange): number {
    this.ranges.context.budget.charge(range.references.length);
    return spillCostOf(range);
  }

  /** A load wherever the range starts without a definition, and stores where it ends or else where it is defined. */
  private costOfCuts(range: LiveRange): number {
    const spans = this.ranges.spansOf(range);
    this.ranges.context.budget.charge(spans.length + range.references.length);
    let loads = 0;
    let exits = 0;
    for (const { block, liveIn, liveOut, continues, references } of spans) {
      const frequency = this.ranges.frequencies[block.id];
      if (!liveIn && references[0]?.kind !== "definition") loads += frequency;
      if (continues && !liveOut) exits += frequency;
    }
    const definitions = sumOf(range.references, ({ kind, frequency }) => (kind === "use" ? 0 : frequency));
    return ratioOf(range) * (loads + Math.min(exits, definitions));
  }
}

/** The paper's test of whether splitting has lost enough since the minimum to go back there. */
export function exceedsBands(final: number, minimum: number): boolean {
  return final >= 50 && minimum < final * (final >= 100 ? 0.9 : 0.8);
}
