/**
 * A loop that shifts its variables, as `a, b = b, a % b` does, has a chain of phi moves on its back edge: `a` from `b`,
 * and `b` from the remainder. If the two ends of a chain share a register, it becomes a cycle and takes one more move.
 */

import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { type FlatFunction, phiInputOf } from "./flat-function.ts";
import { NO_VALUE } from "./phi-webs.ts";

/** By value, the other end of a chain that it ends, or `NO_VALUE`. */
export function otherEndsOfPhiChains(fn: FlatFunction, budget: Budget): Int32Array {
  const { firstPhi, definition } = fn;
  const { start, items: predecessors } = fn.predecessors;
  const otherEnd = intArray(fn.valueCount, NO_VALUE);
  /** By phi, how many phis of its block read it on the edge. */
  const readers = intArray(fn.phiCount);
  budget.charge(fn.firstPhiInput[fn.phiCount]);
  for (let block = 0; block < fn.blockCount; block++) {
    const [first, end] = [firstPhi[block], firstPhi[block + 1]];
    const isHere = (phi: number): boolean => phi >= first && phi < end;
    for (let edge = start[block]; edge < start[block + 1]; edge++) {
      const sourceOf = (phi: number): number => ~definition[phiInputOf(fn, phi, predecessors[edge])];
      readers.fill(0, first, end);
      for (let phi = first; phi < end; phi++) if (isHere(sourceOf(phi))) readers[sourceOf(phi)]++;
      for (let tail = first; tail < end; tail++) {
        if (readers[tail] > 0) continue;
        let last = tail;
        // A phi with a second reader ends the search, since that copy of it would break the cycle at no cost.
        while (isHere(sourceOf(last)) && readers[sourceOf(last)] === 1) last = sourceOf(last);
        const head = phiInputOf(fn, last, predecessors[edge]);
        if (last === tail || isHere(sourceOf(last)) || fn.isConstant[head]) continue;
        otherEnd[head] = fn.phiValue[tail];
        otherEnd[fn.phiValue[tail]] = head;
      }
    }
  }
  return otherEnd;
}
