/**
 * Once every range is settled, removes moves without adding spill code. A range whose hint is broken takes the hinted
 * register if those in the way can go elsewhere for less; failing that, it is split around the hint.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { LiveRange } from "./live-range.ts";
import type { RangeAllocator } from "./range-allocator.ts";

/** It is rare that more ranges than this can all move to other registers. */
const MAX_DISPLACED = 4;

export function repairHints(allocator: RangeAllocator): void {
  const { ranges, choice } = allocator;
  for (const range of ranges.all.slice()) {
    if (range.register === NOWHERE) continue;
    const [hint] = choice.registersFor(range);
    const savings = choice.savingsFor(range);
    const kept = savings[range.register];
    const gain = savings[hint] - kept;
    if (gain <= 0 || recolor(allocator, range, hint, gain)) continue;
    splitAroundHint(allocator, range, hint, kept);
  }
}

function recolor({ matrix, choice }: RangeAllocator, range: LiveRange, hint: Location, gain: number): boolean {
  const displaced = matrix.conflicts(range, hint, (_, count) => count <= MAX_DISPLACED);
  if (displaced === undefined) return false;
  const former = range.register;
  matrix.unassign(range);
  for (const other of displaced) matrix.unassign(other);
  matrix.assign(range, hint);
  let balance = gain;
  for (const other of displaced) {
    const register = choice.bestFree(other);
    const savings = choice.savingsFor(other);
    balance = register === NOWHERE ? 0 : balance + savings[register] - savings[hint];
    if (balance <= 0) break;
    matrix.assign(other, register);
  }
  if (balance > 0) {
    for (const moved of [range, ...displaced]) choice.note(moved);
    return true;
  }
  for (const moved of [range, ...displaced]) if (moved.register !== NOWHERE) matrix.unassign(moved);
  for (const other of displaced) matrix.assign(other, hint);
  matrix.assign(range, former);
  return false;
}

function splitAroundHint(allocator: RangeAllocator, range: LiveRange, hint: Location, kept: number): void {
  const { matrix, ranges, regions } = allocator;
  if (range.isTrimmed || !range.references.some(({ fixed }) => fixed === hint)) return;
  const region = regions.splitAroundHint(range, hint, kept * ranges.context.machine.costs.move);
  if (region === undefined) return;
  const former = range.register;
  matrix.unassign(range);
  for (const inside of region.inside) matrix.assign(ranges.child(range, inside), hint);
  if (region.outside.length > 0) matrix.assign(ranges.child(range, region.outside), former);
}
