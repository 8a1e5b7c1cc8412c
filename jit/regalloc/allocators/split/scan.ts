/**
 * The linear scan of Jikes RVM, which is the paper's baseline, its online stage and its means of compression. A range
 * takes a free register, or else the cheapest of it and the ranges in its way is spilled.
 *
 * The paper has a case for a range that resumes after a hole and finds its register taken. In strict SSA that cannot
 * happen: of two values that meet, one is live at the other's definition.
 */

import { FIRST_SLOT } from "../../../machine/location.ts";
import { firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";
import { SPILLED } from "../../spill/complete-assignment.ts";
import { Preferences } from "../scan-family/preferences.ts";
import type { Ranges } from "./ranges.ts";

export interface ScanRules {
  /** These are spilled as soon as they start. */
  readonly mustSpill?: { has(value: ValueId): boolean };
  /** Gives the range to spill in place of the scan's choice. `candidates` are all whose spill would help. */
  readonly overrule?: (victim: ValueId, candidates: readonly ValueId[]) => ValueId;
}

export interface ScanResult {
  /** By value, a register or `SPILLED`. */
  readonly registers: Int32Array;
  readonly spilled: readonly ValueId[];
}

export function cheapestOf({ costs }: Ranges, values: readonly ValueId[]): ValueId {
  return values.reduce((cheapest, value) => (costs[value] < costs[cheapest] ? value : cheapest));
}

export function scan(ranges: Ranges, { mustSpill, overrule }: ScanRules = {}): ScanResult {
  const { input, budget, intervals, permitted, classOf, callerSavedOf } = ranges;
  const preferences = new Preferences(ranges);
  const registers = new Int32Array(input.values.length).fill(SPILLED);
  const spilled: ValueId[] = [];
  const holder = new Int32Array(FIRST_SLOT);
  const busyUntil = new Int32Array(FIRST_SLOT);

  const assign = (value: ValueId, position: number): void => {
    const candidates = [value];
    let free = 0;
    for (let rest = permitted[value]; rest !== 0; rest &= rest - 1) {
      const register = firstRegister(classOf(value), rest);
      if (busyUntil[register] <= position) free |= registerBit(register);
      else candidates.push(holder[register]);
    }
    budget.charge(candidates.length);
    if (free !== 0) {
      // The callee-saved registers are left to the ranges that can have no other.
      registers[value] = preferences.choose(value, narrow(free, callerSavedOf(value)));
    } else {
      const cheapest = cheapestOf(ranges, candidates);
      const victim = overrule?.(cheapest, candidates) ?? cheapest;
      registers[value] = registers[victim];
      registers[victim] = SPILLED;
      spilled.push(victim);
    }
    if (registers[value] !== SPILLED) preferences.note(value, registers[value]);
  };

  budget.charge(intervals.length);
  for (const { value, from, to, isFirst } of intervals) {
    if (isFirst && mustSpill?.has(value)) spilled.push(value);
    else if (isFirst) assign(value, from);
    if (registers[value] === SPILLED) continue;
    holder[registers[value]] = value;
    busyUntil[registers[value]] = to;
  }
  return { registers, spilled };
}
