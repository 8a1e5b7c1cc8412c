/** A confidence interval that assumes nothing about the distribution, since timings have long tails. */

import { median } from "../aggregate.ts";
import type { Estimate } from "../compare/front.ts";

const CONFIDENCE = 0.95;

/**
 * Each sample falls below the true median with probability 1/2, so the binomial distribution tells how many can be left
 * off each end. Five samples or fewer give their whole range, and less confidence.
 */
export function medianInterval(samples: readonly number[]): Estimate {
  const sorted = samples.toSorted((a, b) => a - b);
  const count = sorted.length;
  let dropped = 0;
  // The logarithm of the chance that exactly `dropped` samples are below the median, and the chance of at most that many.
  let logExactly = -count * Math.LN2;
  let atMost = Math.exp(logExactly);
  for (;;) {
    logExactly += Math.log((count - dropped) / (dropped + 1));
    atMost += Math.exp(logExactly);
    if (2 * atMost > 1 - CONFIDENCE) break;
    dropped++;
  }
  return { value: median(sorted), low: sorted[dropped], high: sorted[count - 1 - dropped] };
}
