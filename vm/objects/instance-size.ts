/**
 * How many slots the new instances of a class get. The first estimate is what its initializer assigns, and an instance
 * that outgrows it raises it, as in V8's slack tracking. Unlike there, the estimate is never final: each minor
 * collection samples the nursery, and the capacity moves to the one that is cheapest for the sampled instances.
 */

import { MAX_HEADER_SLOTS } from "../heap/object-layout.ts";

/** The number of samples behind the first decision. It doubles after each change, because a change discards code. */
const FIRST_SAMPLE_COUNT = 32;
/** In slots: the storage of an instance that outgrows its own slots, and the time that it costs. */
const OVERFLOW_COST = 12;
/** A storage is on average two thirds full. */
const OVERFLOW_COST_PER_FIELD = 1.5;

export class InstanceSize {
  /** The most that one instance can raise the capacity to. */
  ceiling = MAX_HEADER_SLOTS;
  /** By field count, the number of sampled instances. */
  private readonly histogram = new Map<number, number>();
  private sampleCount = 0;
  private wantedCount = FIRST_SAMPLE_COUNT;

  /** `least` is the number of fields that every instance gets. */
  constructor(private readonly least: number) {}

  /** Whether samples could ever lower this capacity. */
  mayShrinkFrom(capacity: number): boolean {
    return capacity > withSlack(this.least);
  }

  /** Records one instance, and gives the capacity to use from now on. */
  sample(fieldCount: number, capacity: number): number {
    const { histogram } = this;
    histogram.set(fieldCount, (histogram.get(fieldCount) ?? 0) + 1);
    if (++this.sampleCount < this.wantedCount) return capacity;

    const best = this.cheapestCapacity();
    histogram.clear();
    this.sampleCount = 0;
    this.ceiling = Math.min(MAX_HEADER_SLOTS, withSlack(best));
    if (capacity >= best && capacity <= this.ceiling) return capacity;
    this.wantedCount *= 2;
    return best;
  }

  private cheapestCapacity(): number {
    let best = 1;
    let bestCost = Infinity;
    for (const candidate of this.histogram.keys()) {
      const capacity = Math.min(MAX_HEADER_SLOTS, Math.max(1, this.least, candidate));
      let cost = capacity * this.sampleCount;
      for (const [fieldCount, count] of this.histogram) {
        if (fieldCount > capacity) cost += count * (OVERFLOW_COST + OVERFLOW_COST_PER_FIELD * (fieldCount - capacity));
      }
      if (cost >= bestCost) continue;
      best = capacity;
      bestCost = cost;
    }
    return best;
  }
}

/** A capacity this close to the best is kept, since sampled instances may still gain a field or two. */
function withSlack(capacity: number): number {
  return Math.max(1, capacity) + 1 + (capacity >> 2);
}
