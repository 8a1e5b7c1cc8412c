/**
 * Register hints (Wimmer, section 5.10.1). The thesis has a move for each phi input, two-address form and fixed
 * operand, and hints its target at its source. Here those moves are implicit, and hint in both directions.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { floatArray, intArray } from "../../../support/int-array.ts";
import {
  definingBlockOf,
  FIXED,
  type FlatFunction,
  fixedRegisterOf,
  hottestEntryOf,
  phiInputOf,
  sourceUseOf,
} from "../../analysis/flat-function.ts";
import { blockWeights } from "../../analysis/frequency.ts";
import type { Interval } from "../../analysis/intervals.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { NO_VALUE, PhiWebs } from "../../analysis/phi-webs.ts";
import type { ValueId } from "../../contract.ts";

export class Hints {
  private readonly fn: FlatFunction;
  private readonly weight: Float64Array;
  private readonly webs: PhiWebs;
  /** By value, the register of its most frequent fixed use. */
  private readonly fixedUse: Int32Array;
  /** By value, the registers of its first and of its latest part that had one. */
  private readonly first: Int32Array;
  private readonly latest: Int32Array;
  /** By web, the register that a member had last. */
  private readonly ofWeb: Int32Array;

  constructor(liveness: Liveness, budget: Budget) {
    const { fn } = liveness;
    this.fn = fn;
    this.weight = blockWeights(fn);
    this.webs = new PhiWebs(liveness, this.weight, budget);
    this.fixedUse = intArray(fn.valueCount, NOWHERE);
    this.first = intArray(fn.valueCount, NOWHERE);
    this.latest = intArray(fn.valueCount, NOWHERE);
    this.ofWeb = intArray(fn.valueCount, NOWHERE);
    const fixedWeight = floatArray(fn.valueCount);
    budget.charge(fn.instructionCount);
    for (let id = 0; id < fn.instructionCount; id++) {
      for (let use = fn.firstUse[id]; fn.instructionFlags[id] & FIXED && use < fn.firstDef[id]; use++) {
        const value = fn.operandValue[use];
        if (!(fn.operandFlags[use] & FIXED) || this.weight[fn.blockOf[id]] <= fixedWeight[value]) continue;
        fixedWeight[value] = this.weight[fn.blockOf[id]];
        this.fixedUse[value] = fn.operandDetail[use];
      }
    }
  }

  /** The best hinted register that `suits`; else `NOWHERE`. */
  best({ value, isChild }: Interval, suits: (register: Location) => boolean): Location {
    // The phi goes first, since its register is settled, while the source may have moved on.
    let hint = this.registerOfPhiFed(value);
    if (hint !== NOWHERE && suits(hint)) return hint;
    hint = isChild ? this.latest[value] : this.registerOfSource(value);
    if (hint !== NOWHERE && suits(hint)) return hint;
    hint = this.fixedUse[value];
    if (hint !== NOWHERE && suits(hint)) return hint;
    hint = this.ofWeb[this.webs.webOf(value)];
    return hint !== NOWHERE && suits(hint) ? hint : NOWHERE;
  }

  /** That of the phi which the value most often flows into, if the phi has one by now; else `NOWHERE`. */
  registerOfPhiFed(value: ValueId): Location {
    const phi = this.webs.feeds[value];
    return phi === NO_VALUE ? NOWHERE : this.first[phi];
  }

  note({ value, register }: Interval): void {
    if (this.first[value] === NOWHERE) this.first[value] = register;
    this.latest[value] = register;
    this.ofWeb[this.webs.webOf(value)] = register;
  }

  /** Where the value comes from: a phi's most frequent input on a forward edge, a tied or copied use, or a fixed register. */
  private registerOfSource(value: ValueId): Location {
    const { fn, latest } = this;
    const def = fn.definition[value];
    if (def < 0) return latest[phiInputOf(fn, ~def, hottestEntryOf(fn, definingBlockOf(fn, value), this.weight))];
    const use = sourceUseOf(fn, fn.definedAt[value], def);
    return use < 0 ? fixedRegisterOf(fn, def) : latest[fn.operandValue[use]];
  }
}
