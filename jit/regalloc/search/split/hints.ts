/** The offline stage's summary: the few spills that the scan would not find alone. */

import type { Budget } from "../../../ir/budget.ts";
import type { ValueId } from "../../contract.ts";
import { MIN_REGISTERS } from "../../machines/build.ts";
import { findOptimum, type OptimumLimits } from "./optimum.ts";
import { type Ranges, withRegisters } from "./ranges.ts";
import { cheapestOf, scan } from "./scan.ts";

/** Replays the scan with the optimum as an oracle, and gives the spills that the oracle had to tell it. */
export function compress(ranges: Ranges, optimal: ReadonlySet<ValueId>, budget: Budget): Set<ValueId> {
  const hinted = new Set<ValueId>();
  const overrule = (victim: ValueId, candidates: readonly ValueId[]): ValueId => {
    const better = candidates.filter((value) => optimal.has(value));
    // With none, the scan's own choice of registers is to blame, and no hint can help.
    if (optimal.has(victim) || better.length === 0) return victim;
    const value = cheapestOf(ranges, better);
    hinted.add(value);
    return value;
  };
  scan(ranges, budget, { overrule });
  return hinted;
}

/**
 * Hints for every register count up to the machine's: by value, the most registers with which it must be spilled. The
 * counts are solved from the top, each with the spills of the one above forced, so that the sets nest.
 */
export function findPortableHints(ranges: Ranges, limits: OptimumLimits, budget: Budget): Map<ValueId, number> {
  const mostRegisters = new Map<ValueId, number>();
  const hints = new Map<ValueId, number>();
  const top = Math.max(...ranges.machine.classes.map(({ registers }) => registers.length));
  for (let count = top; count >= MIN_REGISTERS; count--) {
    const limited = withRegisters(ranges, count);
    const { spilled } = findOptimum(limited, new Set(mostRegisters.keys()), limits, budget);
    for (const value of spilled) if (!mostRegisters.has(value)) mostRegisters.set(value, count);
    for (const value of compress(limited, spilled, budget)) hints.set(value, mostRegisters.get(value) ?? count);
  }
  return hints;
}
