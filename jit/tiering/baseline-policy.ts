/**
 * Decides what the baseline compiler compiles, and when. A module has a fixed cost, so methods wait until the
 * interpreter has done enough work to pay for one, and then all that are warm are compiled together. Like the
 * optimizer's controller, this counts instructions and needs no clock.
 */

import type { Method } from "../../vm/method.ts";
import type { Vm } from "../../vm/vm.ts";
import { type BaselineUnit, unitsOf } from "../baseline/unit.ts";
import type { Account } from "./account.ts";

/**
 * A module is filled to this many instructions, with methods that have not run yet if need be, so that its fixed cost
 * is a small part. It also gets its own copy of the table of all methods, so the minimum grows with their number.
 */
const MIN_MODULE_LENGTH = 4000;
const LENGTH_PER_METHOD = 0.5;
/** What a function costs beyond its instructions. */
const FUNCTION_LENGTH = 10;
/** Compiling an instruction takes as long as interpreting this many: few at first, more once V8 has optimized the interpreter. */
const COLD_PRICE = 1;
const WARM_PRICE = 25;
const COLD_INSTRUCTIONS = 300_000;
/** What a call or a loop iteration costs the interpreter beyond its instructions. */
const OFFER_INSTRUCTIONS = 8;

/** Against a budget. */
export const UNITS_PER_INSTRUCTION = 2;
const MS_PER_INSTRUCTION = 0.0005;

export class BaselinePolicy {
  /** By method id, from the first time that it is needed. */
  private readonly units: (readonly BaselineUnit[] | undefined)[] = [];
  private readonly warm = new Set<BaselineUnit>();
  /** Interpreted instructions that have paid for modules, less those that offers have added. */
  private spent = 0;
  /** The method from which to look ahead. */
  private nextAhead = 0;

  constructor(
    private readonly vm: Vm,
    private readonly account: Account,
    /** Compiles each method, scripts included, at its first call. */
    private readonly isEager: boolean,
  ) {}

  /** The unit that covers a method's entry or one of its loop headers. */
  unitAt(method: Method, loop: number | undefined): BaselineUnit | undefined {
    const units = this.unitsOf(method);
    if (loop === undefined) return units[0]?.isWhole ? units[0] : undefined;
    let [low, high] = [0, units.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (units[middle].end <= loop) low = middle + 1;
      else high = middle;
    }
    return units[low]?.start <= loop ? units[low] : undefined;
  }

  /** The interpreter is about to run this unit, which has no code. Gives the units to compile now, if any. */
  batchFor(unit: BaselineUnit): BaselineUnit[] | undefined {
    if (!this.fitsLimit(unit)) return undefined;
    const { interpreted } = this.vm.stack;
    const { methods } = this.vm.program;
    const price = interpreted < COLD_INSTRUCTIONS ? COLD_PRICE : WARM_PRICE;
    this.warm.add(unit);
    this.spent -= OFFER_INSTRUCTIONS;
    const wanted = Math.max(lengthOf(unit), MIN_MODULE_LENGTH, LENGTH_PER_METHOD * methods.length);
    const paid = this.isEager ? wanted : (interpreted - this.spent) / price;
    if (paid < wanted) return undefined;
    const affordable = this.affordableLength();
    // A share that is spent as soon as it covers one method would go to the fixed costs of many small modules.
    if (affordable < Math.max(lengthOf(unit), MIN_MODULE_LENGTH)) return undefined;

    const batch = new Set([unit]);
    let length = lengthOf(unit);
    const add = (other: BaselineUnit): void => {
      const fits = length + lengthOf(other) <= Math.min(paid, affordable) && this.fitsLimit(other);
      if (!fits || other.address !== 0 || batch.has(other)) return;
      batch.add(other);
      length += lengthOf(other);
    };
    for (const other of this.warm) add(other);
    this.warm.clear();
    for (const other of this.unitsOf(unit.method)) if (other.start > unit.start) add(other);
    for (; length < 0.9 * Math.min(wanted, affordable) && this.nextAhead < methods.length; this.nextAhead++) {
      if (!methods[this.nextAhead].isScript) this.unitsOf(methods[this.nextAhead]).forEach(add);
    }
    this.spent += price * Math.max(wanted, length);
    return [...batch];
  }

  private unitsOf(method: Method): readonly BaselineUnit[] {
    while (this.units.length <= method.id) this.units.push(undefined);
    const units = this.units[method.id] ?? unitsOf(method, this.isEager);
    this.units[method.id] = units;
    return units;
  }

  /** For a budget that limits each method. A baseline compile is never cut off, since its cost is known. */
  private fitsLimit({ length }: BaselineUnit): boolean {
    const { budget } = this.account;
    if (budget.kind === "units") return UNITS_PER_INSTRUCTION * length <= budget.units;
    return budget.kind !== "time" || MS_PER_INSTRUCTION * length <= budget.milliseconds;
  }

  private affordableLength(): number {
    const { account } = this;
    if (account.budget.kind !== "share") return Infinity;
    return account.limits(0).milliseconds / (8 * MS_PER_INSTRUCTION);
  }
}

function lengthOf({ length }: BaselineUnit): number {
  return FUNCTION_LENGTH + length;
}
