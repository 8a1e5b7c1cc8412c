/**
 * Register hints (Wimmer, section 5.10.1). The thesis has a move for each phi input, two-address form and fixed
 * operand, and hints its target at its source. Here those moves are implicit, and hint in both directions.
 */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import type { UnionFind } from "../../../support/union-find.ts";
import { collectAffinities } from "../../analysis/affinities.ts";
import { FIXED } from "../../analysis/flat-function.ts";
import type { Interval } from "../../analysis/intervals.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { computeWebs } from "../../analysis/webs.ts";
import type { ValueId } from "../../contract.ts";

const NONE: ValueId = -1;

export class Hints {
  /** By value, what it is copied from: a tied or copied use, or a phi's most frequent input on a forward edge. */
  private readonly source: Int32Array;
  /** By value, the phi that it most often feeds. */
  private readonly target: Int32Array;
  /** By value, the register of its fixed definition. */
  private readonly fixedDefinition: Int32Array;
  /** By value, the register of its most frequent fixed use. */
  private readonly fixedUse: Int32Array;
  /** By value, the registers of its first and of its latest part that had one. */
  private readonly first: Int32Array;
  private readonly latest: Int32Array;
  /** By web, the register that a member had last. */
  private readonly ofWeb: Int32Array;
  private readonly webs: UnionFind;

  constructor({ input, fn, definedAt, isPhi }: Liveness, budget: Budget) {
    const table = (): Int32Array => intArray(fn.valueCount, NONE);
    this.source = table();
    this.target = table();
    this.fixedDefinition = table();
    this.fixedUse = table();
    this.first = table();
    this.latest = table();
    this.ofWeb = table();
    const affinities = collectAffinities(input, budget);
    this.webs = computeWebs(fn.valueCount, affinities);
    const sourceFrequency = new Array<number>(fn.valueCount).fill(-1);
    const targetFrequency = sourceFrequency.slice();
    const fixedFrequency = sourceFrequency.slice();
    for (const { source, target, frequency } of affinities) {
      if (definedAt[source] < definedAt[target] + 1 - isPhi[target] && frequency > sourceFrequency[target]) {
        sourceFrequency[target] = frequency;
        this.source[target] = source;
      }
      if (isPhi[target] && frequency > targetFrequency[source]) {
        targetFrequency[source] = frequency;
        this.target[source] = target;
      }
    }
    budget.charge(fn.instructionCount);
    for (let id = 0; id < fn.instructionCount; id++) {
      if (!(fn.instructionFlags[id] & FIXED)) continue;
      const frequency = fn.frequency[fn.blockOf[id]];
      for (let operand = fn.firstUse[id]; operand < fn.firstUse[id + 1]; operand++) {
        if (!(fn.operandFlags[operand] & FIXED)) continue;
        const value = fn.operandValue[operand];
        if (operand >= fn.firstDef[id]) this.fixedDefinition[value] = fn.operandDetail[operand];
        else if (frequency > fixedFrequency[value]) {
          fixedFrequency[value] = frequency;
          this.fixedUse[value] = fn.operandDetail[operand];
        }
      }
    }
  }

  /** The best hinted register that `suits`; else `NOWHERE`. */
  best({ value, isChild }: Interval, suits: (register: Location) => boolean): Location {
    const source = isChild ? value : this.source[value];
    const target = this.target[value];
    // The phi goes first, since its register is settled, while the source may have moved on.
    let hint = target === NONE ? NOWHERE : this.first[target];
    if (hint !== NOWHERE && suits(hint)) return hint;
    hint = source === NONE ? this.fixedDefinition[value] : this.latest[source];
    if (hint !== NOWHERE && suits(hint)) return hint;
    hint = this.fixedUse[value];
    if (hint !== NOWHERE && suits(hint)) return hint;
    hint = this.ofWeb[this.webs.find(value)];
    return hint !== NOWHERE && suits(hint) ? hint : NOWHERE;
  }

  /** Whether the phi that the value feeds has been given a register. */
  feedsRegister(value: ValueId): boolean {
    return this.target[value] !== NONE && this.first[this.target[value]] !== NOWHERE;
  }

  note({ value, register }: Interval): void {
    if (this.first[value] === NOWHERE) this.first[value] = register;
    this.latest[value] = register;
    this.ofWeb[this.webs.find(value)] = register;
  }
}
