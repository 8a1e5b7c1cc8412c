/**
 * The positions at which instructions take particular registers, by clobbers and fixed operands, or a block may not use
 * them.
 */

import { classOfRegister, FIRST_SLOT, type Location } from "../../machine/location.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { IntListsBuilder, lowerBound } from "../../support/int-list.ts";
import type { AllocationInput, ValueId } from "../contract.ts";
import { forEachTakenRegister, type TakeRegister } from "./fixed-operands.ts";
import { flatten } from "./flat-input.ts";
import type { Interval } from "./intervals.ts";
import { inputOrder, type LinearOrder } from "./linear-order.ts";
import { NEVER } from "./liveness.ts";
import { positionOf } from "./positions.ts";
import { firstRegister, registerBit, type UsableRegisters } from "./register-mask.ts";

const NO_VALUE: ValueId = -1;
/** Up to this many positions ahead, stepping beats a binary search. */
const NEAR = 8;

export class FixedIntervals {
  /** By register, where its slice of `positions` and `owners` starts. */
  private readonly start: Int32Array;
  private readonly positions: Int32Array;
  /** The operand's value, which alone may be in the register there. */
  private readonly owners: Int32Array;
  /** By register, where the last search ended. */
  private readonly cursor: Int32Array;
  private readonly order: LinearOrder;
  private readonly usable: UsableRegisters | undefined;

  constructor(input: AllocationInput, budget: Budget, order?: LinearOrder, usable?: UsableRegisters) {
    const fn = flatten(input);
    this.order = order ?? inputOrder(fn);
    this.usable = usable;
    const positions = new IntListsBuilder(FIRST_SLOT, 16);
    const owners = new IntListsBuilder(FIRST_SLOT, 16);
    const take = (register: Location, position: number, owner: ValueId): void => {
      positions.add(register, position);
      owners.add(register, owner);
    };
    let index = 0;
    const takeAtStep: TakeRegister = (register, step, operand) =>
      take(register, positionOf(index, step), operand < 0 ? NO_VALUE : fn.operandValue[operand]);
    for (const block of this.order.blocks) {
      // An interval that enters the block covers its start, and `firstConflict` checks those that begin in it.
      for (let i = 0; usable !== undefined && i < usable.anywhere.length; i++) {
        for (let rest = usable.anywhere[i] & ~usable.inBlock[block][i]; rest !== 0; rest &= rest - 1)
          take(firstRegister(i, rest), positionOf(index), NO_VALUE);
      }
      for (let id = fn.firstInstruction[block]; id < fn.firstInstruction[block + 1]; id++, index++)
        forEachTakenRegister(fn, id, takeAtStep);
    }
    ({ start: this.start, items: this.positions } = positions.finish());
    this.cursor = intArray(FIRST_SLOT + 1);
    this.cursor.set(this.start);
    this.owners = owners.finish().items;
    budget.charge(fn.instructionCount + this.positions.length);
  }

  /** The index of the register's first position from `position` on. A scan moves forward, so it is usually near. */
  private seek(register: Location, position: number): number {
    const { positions, start } = this;
    const end = start[register + 1];
    let at = this.cursor[register];
    if (at > start[register] && positions[at - 1] >= position)
      at = lowerBound(positions, position, start[register], at);
    else if (at + NEAR < end && positions[at + NEAR] < position) at = lowerBound(positions, position, at + NEAR, end);
    else while (at < end && positions[at] < position) at++;
    this.cursor[register] = at;
    return at;
  }

  /** The first position from `position` on at which the register is taken; or `NEVER`. */
  nextTaken(register: Location, position: number): number {
    const at = this.seek(register, position);
    return at < this.start[register + 1] ? this.positions[at] : NEVER;
  }

  /**
   * The first position that the interval covers and at which the register is taken for something else; or `NEVER`.
   * After `patience` near misses it gives up, and answers with a position before which there is no conflict.
   */
  firstConflict(register: Location, interval: Interval, patience = Infinity): number {
    const { positions, owners } = this;
    const usable = this.usable?.inBlock[this.order.blockAt(interval.from)][classOfRegister(register)] ?? -1;
    if ((usable & registerBit(register)) === 0) return interval.from;
    const end = this.start[register + 1];
    let at = this.seek(register, interval.from);
    for (let misses = 0; at < end && positions[at] < interval.to; misses++) {
      const covered = interval.nextCovered(positions[at]);
      if (misses >= patience || (covered === positions[at] && owners[at] !== interval.value)) return covered;
      at = at + 1 < end && positions[at + 1] < covered ? lowerBound(positions, covered, at + 1, end) : at + 1;
    }
    return NEVER;
  }
}
