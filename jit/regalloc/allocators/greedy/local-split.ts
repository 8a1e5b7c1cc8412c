/**
 * Local splitting, for a range within one block: finds the run of references that gains most from a register, among
 * the runs that would outweigh everything in their way.
 */

import type { Location } from "../../../machine/location.ts";
import { endOf, type LiveRange, type Span, startOf } from "./live-range.ts";
import { localWeight } from "./ranges.ts";
import { CLEAR, type RegisterMatrix } from "./register-matrix.ts";

/** The references from `first` up to `end`. */
export interface Run {
  readonly first: number;
  readonly end: number;
}

/** The run has at least two references, and fewer than all. */
export function findBestRun(
  range: LiveRange,
  span: Span,
  registers: readonly Location[],
  matrix: RegisterMatrix,
): Run | undefined {
  const { references } = span;
  let best: Run | undefined;
  let most = 0;
  let heaviest = 0;
  const weigh = (other: LiveRange): boolean => {
    heaviest = Math.max(heaviest, other.weight);
    return false;
  };
  for (const register of registers) {
    let first = 0;
    let gain = 0;
    for (let last = 1; last < references.length; last++) {
      if (last === first + 1) {
        heaviest = 0;
        gain = references[first].kind === "definition" ? references[first].gain : 0;
      }
      const to = endOf(references[last]);
      const open = matrix.firstConflict(range, register, startOf(references[last - 1]), to, weigh) === CLEAR;
      gain += references[last].gain;
      if (!open || localWeight(gain, startOf(references[first]), to) <= heaviest) first = last;
      else if (gain > most && last + 1 - first < references.length) {
        best = { first, end: last + 1 };
        most = gain;
      }
    }
  }
  return best;
}
