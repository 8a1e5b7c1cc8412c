/**
 * What the spiller decides: which values are in registers at each point, but not in which. The function itself is not
 * rewritten, so there is no SSA to repair. Any assigner can follow a plan by these rules:
 *
 *   - A block starts with its entry set in registers. What a predecessor lacks is reloaded on the edge.
 *   - Before an instruction, its `stores` run, and then its `evictions` leave their registers.
 *   - An operand that is not `IN_MEMORY` is in a register, reloaded if need be. Only a frame-state use never reloads.
 *   - After the instruction, the values that died or whose uses are `EVICTED` leave their registers.
 *
 * Then the registers suffice at every instruction, constraints included, and a live value without a register is a
 * constant or in its slot.
 */

import type { IntLists } from "../../../support/int-list.ts";

/** The operand is the value's slot or, for a constant, `CONSTANT` if the contract allows and else a spare slot. */
export const IN_MEMORY = 1;
/** The value has no register after this use, though it may live on. */
export const EVICTED = 2;

export interface SpillPlan {
  /** By block id, the values in registers on entry, phis included. With one predecessor, all that it left there. */
  readonly entrySets: IntLists;
  /** By operand id, `IN_MEMORY` and `EVICTED`. */
  readonly decisions: Uint8Array;
  /** By block id, 1 if any of its instructions `isConstrained`. */
  readonly hasConstraints: Uint8Array;
  /** Undefined if every class fits into its registers. */
  readonly memory: MemoryPlan | undefined;
}

export interface MemoryPlan {
  /** By instruction id. A value listed here or in `stores` that has no register at that point is passed over. */
  readonly evictions: IntLists;
  readonly stores: IntLists;
  /** By value, the index of its slot, or -1. */
  readonly slotOf: Int32Array;
  readonly slotCount: number;
  /**
   * By value, 1 for a phi whose slot is filled on the edges; it may be in the entry set too. An input that has the
   * same slot is there already.
   */
  readonly memoryPhis: Uint8Array;
}
