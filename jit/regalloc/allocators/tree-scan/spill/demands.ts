/** What one instruction asks of the registers of one class, and how much of it has been granted. */

import { intArray } from "../../../../support/int-array.ts";
import { ANY, clobberMask, FIXED, FRAME_STATE, THROUGHOUT, TIED } from "../../../analysis/flat-function.ts";
import { registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import type { Context } from "../context.ts";
import { EVICTED, IN_MEMORY } from "../plan.ts";
import { AFTER, BEFORE, Capacity, OVERWRITTEN, THROUGH } from "./capacity.ts";

/** What the uses ask of a value. Each `_LATE` is its neighbor shifted left by one. */
const MUST = 1;
const MUST_LATE = 2;
const MAY = 4;
const MAY_LATE = 8;
const STATE = 16;
const STATE_LATE = 32;
/** A fixed or tied use has a register for it that other reads can share. */
const PLACED = 64;
/** A fixed use has it in a register that the instruction leaves intact. */
const PRESERVED = 128;
const PRESERVED_LATE = 256;
const DYING = 512;
/** Outcomes: it has a register when ordinary uses are read, and when late ones are. */
const HELD = 1024;
const HELD_LATE = 2048;

/** Operands that could do without a register compete for one only up to this number, to bound the choice. */
export const MAX_CANDIDATES = 64;

export class Demands {
  readonly capacity = new Capacity();
  /** The first `usedCount` are the values that the instruction reads, or ends in its frame state. */
  readonly used: ValueId[] = [];
  usedCount = 0;
  /** By value. */
  private readonly asks: Int32Array;

  constructor(
    private readonly context: Context,
    private readonly decisions: Uint8Array,
    private readonly registerClass: number,
  ) {
    this.asks = intArray(context.fn.valueCount);
  }

  /** Resets `capacity`, and takes out of it the definitions and the uses that must have a register. */
  collect(id: number): void {
    const { capacity, asks, registerClass, decisions } = this;
    const { fn, liveness, registers } = this.context;
    const { classOf, operandValue, operandFlags, operandDetail } = fn;
    const firstDef = fn.firstDef[id];
    const clobbers = clobberMask(fn, id, registerClass);
    let fixedBefore = 0;
    let fixedAfter = 0;
    capacity.clear();
    while (this.usedCount > 0) asks[this.used[--this.usedCount]] = 0;
    for (let def = firstDef; def < fn.firstUse[id + 1]; def++) {
      if (classOf[operandValue[def]] !== registerClass || decisions[def] === IN_MEMORY) continue;
      const flags = operandFlags[def];
      if (flags & FIXED) {
        fixedAfter |= registerBit(operandDetail[def]);
        if (flags & THROUGHOUT) fixedBefore |= registerBit(operandDetail[def]);
      } else if (flags & TIED) {
        capacity.take(OVERWRITTEN, 1);
        this.ask(operandValue[operandDetail[def]], PLACED);
      } else if (def - firstDef >= MAX_CANDIDATES && flags & ANY) decisions[def] = IN_MEMORY;
      else capacity.take(flags & THROUGHOUT ? THROUGH : AFTER, 1);
    }
    const overwritten = fixedAfter | clobbers;
    for (let use = fn.firstUse[id]; use < firstDef; use++) {
      const value = operandValue[use];
      if (classOf[value] !== registerClass) continue;
      const flags = operandFlags[use];
      const dying = liveness.operandDies[use] ? DYING : 0;
      const late = flags & THROUGHOUT ? 1 : 0;
      if (flags & FRAME_STATE) {
        if (dying) this.ask(value, DYING | (STATE << late));
        continue;
      }
      this.ask(value, dying | ((flags & ANY ? MAY : MUST) << late));
      if (!(flags & FIXED)) continue;
      const bit = registerBit(operandDetail[use]);
      fixedBefore |= bit;
      if (late) fixedAfter |= bit;
      asks[value] |= (bit & overwritten) !== 0 ? PLACED : PLACED | (PRESERVED << late);
    }
    capacity.supply(registers.inBlock[fn.blockOf[id]][registerClass], fixedBefore, fixedAfter, clobbers);
    for (let i = 0; i < this.usedCount; i++) {
      const ask = asks[this.used[i]];
      if (ask & (MUST | MUST_LATE)) this.grant(this.used[i], (ask & MUST_LATE) !== 0);
    }
  }

  uses(value: ValueId): boolean {
    return this.asks[value] !== 0;
  }

  reads(value: ValueId): boolean {
    return (this.asks[value] & (MUST | MUST_LATE | MAY | MAY_LATE)) !== 0;
  }

  ends(value: ValueId): boolean {
    return (this.asks[value] & DYING) !== 0;
  }

  /** Whether it has been granted a register in which it can be read. */
  holds(value: ValueId): boolean {
    return (this.asks[value] & HELD) !== 0;
  }

  /** Whether its register here is tied, or fixed and overwritten, so that keeping the value takes a move. */
  consumes(value: ValueId): boolean {
    return (this.asks[value] & (PLACED | PRESERVED | PRESERVED_LATE | MUST_LATE)) === PLACED;
  }

  /** Whether it has been granted a register for as long as it would like one. */
  keeps(value: ValueId): boolean {
    return (this.asks[value] & (this.lasts(value) ? HELD_LATE : HELD)) !== 0;
  }

  /** Grants a register to an operand that may be in a slot, unless others must have it. */
  favorMemoryOperand(value: ValueId): void {
    const ask = this.asks[value];
    if ((ask & (MAY | MAY_LATE)) === 0) return;
    const late = (ask & MAY_LATE) !== 0;
    const need = this.needOf(value, late);
    this.capacity.take(need, 1);
    const fits = this.capacity.shortage() === 0;
    this.capacity.take(need, -1);
    if (fits) this.grant(value, late);
  }

  /** What it would take, beyond what it has been granted, to keep the value. */
  needToKeep(value: ValueId): number {
    return this.needOf(value, this.lasts(value));
  }

  /** The caller has taken `needToKeep` out of `capacity`. */
  keep(value: ValueId): void {
    this.asks[value] |= this.lasts(value) ? HELD | HELD_LATE : HELD;
  }

  /** Writes into the plan what a use was refused. */
  record(use: number): void {
    const { operandValue, operandFlags } = this.context.fn;
    const ask = this.asks[operandValue[use]];
    if (ask === 0 || ask & HELD_LATE) return;
    const inMemory = operandFlags[use] & ANY && (operandFlags[use] & THROUGHOUT || (ask & HELD) === 0);
    this.decisions[use] = (inMemory ? IN_MEMORY : 0) | (ask & DYING ? 0 : EVICTED);
  }

  private lasts(value: ValueId): boolean {
    return (this.asks[value] & (DYING | STATE_LATE | MAY_LATE)) !== DYING;
  }

  private ask(value: ValueId, ask: number): void {
    if (this.asks[value] === 0) this.used[this.usedCount++] = value;
    this.asks[value] |= ask;
  }

  private needOf(value: ValueId, late: boolean): number {
    const ask = this.asks[value];
    if (ask & HELD_LATE) return 0;
    if (!late) return ask & (PLACED | HELD) ? 0 : BEFORE;
    if (ask & PRESERVED_LATE) return 0;
    if (ask & PRESERVED) return AFTER;
    return (ask & (PLACED | HELD)) === HELD ? THROUGH & ~BEFORE : THROUGH;
  }

  private grant(value: ValueId, late: boolean): void {
    this.capacity.take(this.needOf(value, late), 1);
    this.asks[value] |= late ? HELD | HELD_LATE : HELD;
  }
}
