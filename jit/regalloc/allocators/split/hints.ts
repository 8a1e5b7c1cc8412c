/** The offline stage's summary: the few spills that the scan would not find alone. */

import { MIN_REGISTERS } from "../../../machine/build.ts";
import { lowBits } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import { findOptimum, type OptimumLimits } from "./optimum.ts";
import type { Ranges } from "./ranges.ts";
import { cheapestOf, scan } from "./scan.ts";

/** Few functions need more replays than this before the hinted scan makes no further mistake. */
export const MOST_REPLAYS = 8;

/**
 * Replays the scan with the optimum as an oracle, and gives `known` with the spills that the oracle had to tell it.
 * The paper replays once. But the oracle spills a range late and a hint spills it at its start, so the hinted scan can
 * decide differently and make new mistakes. Each further replay follows the hints so far.
 */
export function compress(
  ranges: Ranges,
  optimal: ReadonlySet<ValueId>,
  replays = 1,
  known: Iterable<ValueId> = [],
): Set<ValueId> {
  const hinted = new Set(known);
  const overrule = (victim: ValueId, candidates: readonly ValueId[]): ValueId => {
    const better = candidates.filter((value) => optimal.has(value));
    // If the optimum spills no candidate, the scan's choice of registers caused the spill, and no hint can help.
    if (optimal.has(victim) || better.length === 0) return victim;
    const value = cheapestOf(ranges, better);
    hinted.add(value);
    return value;
  };
  for (let replay = 0, before = -1; replay < replays && hinted.size > before; replay++) {
    before = hinted.size;
    scan(ranges, { mustSpill: hinted, overrule });
  }
  return hinted;
}

export interface PortableHints {
  /** By value, the most registers with which it must be spilled. */
  readonly hints: Map<ValueId, number>;
  /** No program was past the limits. */
  readonly proven: boolean;
}

/**
 * Hints for every register count up to the machine's. The counts are solved from the top, each with the spills of the
 * one above forced, so that the sets nest.
 */
export function findPortableHints(ranges: Ranges, limits: OptimumLimits): PortableHints {
  const mostRegisters = new Map<ValueId, number>();
  const hints = new Map<ValueId, number>();
  let proven = true;
  const top = Math.max(...ranges.machine.classes.map(({ registers }) => registers.length));
  for (let count = top; count >= MIN_REGISTERS; count--) {
    const limited = { ...ranges, permitted: ranges.permitted.map((mask) => mask & lowBits(count)) };
    const optimum = findOptimum(limited, new Set(mostRegisters.keys()), limits);
    proven &&= optimum.proven;
    for (const value of optimum.spilled) if (!mostRegisters.has(value)) mostRegisters.set(value, count);
    for (const value of compress(limited, optimum.spilled, MOST_REPLAYS, hints.keys())) {
      hints.set(value, mostRegisters.get(value) ?? count);
    }
  }
  return { hints, proven };
}
