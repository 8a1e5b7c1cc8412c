/**
 * Whether the values of one class can get registers at one instruction, by counting.
 *
 * Once the fixed operands have their registers, any other need is of one of four kinds: a register that is intact
 * through the whole instruction, one that may be clobbered between a read and a write (a tied pair), one to be read,
 * or one to be written. The sets of registers that serve them nest, so by Hall's theorem four counts decide, and
 * serving the needs in that order never fails. A need is the mask of the counts that it draws on.
 */

import { countRegisters } from "../../../analysis/register-mask.ts";

const SPARED = 1;
const BOTH_SIDES = 2;
export const BEFORE = 4;
export const AFTER = 8;
export const OVERWRITTEN = BOTH_SIDES | BEFORE | AFTER;
export const THROUGH = SPARED | OVERWRITTEN;

export class Capacity {
  private spared = 0;
  private bothSides = 0;
  private before = 0;
  private after = 0;

  clear(): void {
    this.spared = 0;
    this.bothSides = 0;
    this.before = 0;
    this.after = 0;
  }

  /** Adds the registers, less those that fixed operands hold on the way in and on the way out. */
  supply(all: number, fixedBefore: number, fixedAfter: number, clobbers: number): void {
    const count = countRegisters(all);
    if ((fixedBefore | fixedAfter | clobbers) === 0) {
      this.take(THROUGH, -count);
      return;
    }
    this.spared += countRegisters(all & ~(fixedBefore | fixedAfter | clobbers));
    this.bothSides += count - countRegisters(fixedBefore | fixedAfter);
    this.before += count - countRegisters(fixedBefore);
    this.after += count - countRegisters(fixedAfter);
  }

  /** A negative `times` gives back. */
  take(need: number, times: number): void {
    if (need & SPARED) this.spared -= times;
    if (need & BOTH_SIDES) this.bothSides -= times;
    if (need & BEFORE) this.before -= times;
    if (need & AFTER) this.after -= times;
  }

  /** An overdrawn count, or 0. `BEFORE` goes first, since its victims relieve the others too. */
  shortage(): number {
    if (this.before < 0) return BEFORE;
    if (this.spared < 0) return SPARED;
    if (this.bothSides < 0) return BOTH_SIDES;
    return this.after < 0 ? AFTER : 0;
  }
}
