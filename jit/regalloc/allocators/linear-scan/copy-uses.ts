/**
 * Decides which copies count as use positions. Wimmer and Franz (2010) give every phi input one. But at a large join
 * most phis only pass a value on to other phis, and registers for them would be loaded and stored again unread.
 */

import { floatArray } from "../../../support/int-array.ts";
import type { CopyFilter } from "../../analysis/build-intervals.ts";
import { definingBlockOf, type FlatFunction, FRAME_STATE, phiInputOf } from "../../analysis/flat-function.ts";

/** A phi is worth a register if it is read at least this often for each execution of its block. */
const LEAST_READS = 0.3;

export function copiesWorthRegisters(fn: FlatFunction): CopyFilter {
  const { frequency, phiValue } = fn;
  const { start, items } = fn.predecessors;
  // By value, how often it is read, itself or through the phis that it feeds.
  const reads = floatArray(fn.valueCount);
  for (let id = 0; id < fn.instructionCount; id++) {
    for (let use = fn.firstUse[id]; use < fn.firstDef[id]; use++) {
      if (!(fn.operandFlags[use] & FRAME_STATE)) reads[fn.operandValue[use]] += frequency[fn.blockOf[id]];
    }
  }
  // Back edges go first, so that one backward pass then reaches every input.
  for (const backEdges of [true, false]) {
    for (let phi = fn.phiCount - 1; phi >= 0; phi--) {
      const join = definingBlockOf(fn, phiValue[phi]);
      const chance = Math.min(1, reads[phiValue[phi]] / (frequency[join] || 1));
      for (let edge = start[join]; edge < start[join + 1]; edge++) {
        const input = phiInputOf(fn, phi, items[edge]);
        if (input !== phiValue[phi] && items[edge] >= join === backEdges)
          reads[input] += chance * frequency[items[edge]];
      }
    }
  }
  // A constant is as cheaply rematerialized in the copy's destination.
  return (source, phi) =>
    !fn.isConstant[source] && (phi === undefined || reads[phi] >= LEAST_READS * frequency[definingBlockOf(fn, phi)]);
}
