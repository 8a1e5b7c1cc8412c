import { type Liveness, lastInstructionId } from "../../analysis/liveness.ts";
import type { ValueId } from "../../contract.ts";

/** Rogers's test, in the form that knows the order within a block. It looks only at the two defining blocks. */
export function liveAtTheSameTime(liveness: Liveness, a: ValueId, b: ValueId): boolean {
  return isLiveAtDefinition(liveness, a, b) || isLiveAtDefinition(liveness, b, a);
}

function isLiveAtDefinition(liveness: Liveness, value: ValueId, defined: ValueId): boolean {
  const { definedAt, isPhi, blockOf } = liveness;
  const block = liveness.blockAt(definedAt[defined]);
  // The first instruction at which each value exists: for a phi the first of its block, and for a result the one after
  // its definition.
  const since = definedAt[value] + 1 - isPhi[value];
  const point = definedAt[defined] + 1 - isPhi[defined];
  if (blockOf[definedAt[value]] !== block.id) {
    if (!liveness.isLiveIn(block, value)) return false;
  } else if (since >= point) {
    return since === point;
  }
  return liveness.isLiveOut(block, value) || liveness.nextUse(value, point) <= lastInstructionId(block);
}
