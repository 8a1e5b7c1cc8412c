/** The order in which a range tries registers: by the moves that each would save, then by the machine's order. */

import { FIRST_SLOT, type Location, NOWHERE, registerLocation } from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { registerBit } from "../../analysis/register-mask.ts";
import type { LiveRange } from "./live-range.ts";
import type { Ranges } from "./ranges.ts";
import type { RegisterMatrix } from "./register-matrix.ts";

export class RegisterChoice {
  /**
   * By class. Caller-saved registers come first, since the others cost a save and are needed for values that cross
   * calls.
   */
  private readonly orders: Location[][];
  /** By variable, the register that one of its ranges got last. */
  private readonly latest: Int32Array;
  /** By register, the frequency of the moves that it would save the range in question. */
  private readonly saving = new Float64Array(FIRST_SLOT);

  constructor(
    private readonly ranges: Ranges,
    private readonly matrix: RegisterMatrix,
  ) {
    this.latest = intArray(ranges.variableOf.length, NOWHERE);
    this.orders = ranges.context.machine.classes.map(({ registers, callerSaved }, index) => {
      const all = registers.map((_, register) => registerLocation(index, register));
      const isPreserved = (register: Location): number => Number((callerSaved & registerBit(register)) === 0);
      return all.sort((a, b) => isPreserved(a) - isPreserved(b));
    });
  }

  note({ variable, register }: LiveRange): void {
    this.latest[variable.id] = register;
  }

  /** All registers of the range's class, best first. */
  registersFor(range: LiveRange): readonly Location[] {
    const order = this.orders[range.variable.registerClass];
    const { saving } = this;
    if (!this.weighHints(range)) return order;
    // Few registers save a move, so an insertion sort is faster than the built-in one.
    const sorted = order.slice();
    for (let i = 1; i < sorted.length; i++) {
      let at = i;
      for (; at > 0 && saving[sorted[at - 1]] < saving[order[i]]; at--) sorted[at] = sorted[at - 1];
      sorted[at] = order[i];
    }
    return sorted;
  }

  bestFree(range: LiveRange): Location {
    for (const register of this.registersFor(range)) if (this.matrix.isFree(range, register)) return register;
    return NOWHERE;
  }

  /** By register, the frequency of the moves that it would save. Valid until the next call of any method. */
  savingsFor(range: LiveRange): Float64Array {
    this.weighHints(range);
    return this.saving;
  }

  private weighHints({ variable, references, preferred }: LiveRange): boolean {
    const { saving, latest } = this;
    for (const register of this.orders[variable.registerClass]) saving[register] = 0;
    this.ranges.context.budget.charge(1 + references.length);
    let hinted = preferred !== NOWHERE;
    if (hinted) saving[preferred] = Number.MIN_VALUE;
    for (const { fixed, partner, frequency } of references) {
      const register = partner >= 0 && fixed === NOWHERE ? latest[partner] : fixed;
      if (register === NOWHERE) continue;
      saving[register] += frequency;
      hinted = true;
    }
    return hinted;
  }
}
