/** What one instruction asks of the registers of one class, and how much of it has been granted. */

import { intArray } from "../../../support/int-array.ts";
import { clobberedBy, registerBit } from "../../analysis/register-mask.ts";
import type { Instruction, Operand, ValueId } from "../../contract.ts";
import { EVICTED, IN_MEMORY } from "./plan.ts";
import { AFTER, BEFORE, Room, THROUGH, TIED } from "./room.ts";
import type { Survey } from "./survey.ts";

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
const SHELTERED = 128;
const SHELTERED_LATE = 256;
const DYING = 512;
/** Outcomes: it has a register when ordinary uses are read, and when late ones are. */
const HELD = 1024;
const HELD_LATE = 2048;

/** Operands that could do without a register compete for one only up to this number, to bound the choice. */
export const MAX_CONTENDERS = 64;

export class Demands {
  readonly room = new Room();
  /** The first `usedCount` are the values that the instruction reads, or ends in its frame state. */
  readonly used: ValueId[] = [];
  usedCount = 0;
  /** By value. */
  private readonly asks: Int32Array;

  constructor(
    private readonly survey: Survey,
    private readonly operandFlags: Uint8Array,
    private readonly registerClass: number,
  ) {
    this.asks = intArray(survey.input.values.length);
  }

  /** Opens `room`, and takes out of it the definitions and the uses that must have a register. */
  collect(instruction: Instruction): void {
    const { room, asks, registerClass, operandFlags } = this;
    const { classOf, liveness, machine } = this.survey;
    const { uses, defs } = instruction;
    const clobbers = clobberedBy(instruction, registerClass);
    let fixedBefore = 0;
    let fixedAfter = 0;
    room.clear();
    while (this.usedCount > 0) asks[this.used[--this.usedCount]] = 0;
    for (let i = 0; i < defs.length; i++) {
      const def = defs[i];
      if (classOf[def.value] !== registerClass || operandFlags[def.id] === IN_MEMORY) continue;
      if (def.register >= 0) {
        fixedAfter |= registerBit(def.register);
        if (def.throughout) fixedBefore |= registerBit(def.register);
      } else if (def.tiedTo >= 0) {
        room.take(TIED, 1);
        this.ask(uses[def.tiedTo].value, PLACED);
      } else if (i >= MAX_CONTENDERS && def.constraint === "any") operandFlags[def.id] = IN_MEMORY;
      else room.take(def.throughout ? THROUGH : AFTER, 1);
    }
    const overwritten = fixedAfter | clobbers;
    for (let i = 0; i < uses.length; i++) {
      const use = uses[i];
      const { value } = use;
      if (classOf[value] !== registerClass) continue;
      const dying = liveness.dies[use.id] ? DYING : 0;
      const late = use.throughout ? 1 : 0;
      if (use.frameState) {
        if (dying) this.ask(value, DYING | (STATE << late));
        continue;
      }
      this.ask(value, dying | ((use.constraint === "any" ? MAY : MUST) << late));
      if (use.register < 0) continue;
      const bit = registerBit(use.register);
      fixedBefore |= bit;
      if (late) fixedAfter |= bit;
      asks[value] |= (bit & overwritten) !== 0 ? PLACED : PLACED | (SHELTERED << late);
    }
    room.supply(machine.classes[registerClass].registers.length, fixedBefore, fixedAfter, clobbers);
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
    return (this.asks[value] & (PLACED | SHELTERED | SHELTERED_LATE | MUST_LATE)) === PLACED;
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
    this.room.take(need, 1);
    const fits = this.room.shortage() === 0;
    this.room.take(need, -1);
    if (fits) this.grant(value, late);
  }

  /** What it would take, beyond what it has been granted, to keep the value. */
  needToKeep(value: ValueId): number {
    return this.needOf(value, this.lasts(value));
  }

  /** The caller has taken `needToKeep` out of `room`. */
  keep(value: ValueId): void {
    this.asks[value] |= this.lasts(value) ? HELD | HELD_LATE : HELD;
  }

  /** Writes into the plan what a use was refused. */
  flag({ id, value, constraint, throughout }: Operand): void {
    const ask = this.asks[value];
    if (ask === 0 || ask & HELD_LATE) return;
    const inMemory = constraint === "any" && (throughout || (ask & HELD) === 0);
    this.operandFlags[id] = (inMemory ? IN_MEMORY : 0) | (ask & DYING ? 0 : EVICTED);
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
    if (ask & SHELTERED_LATE) return 0;
    if (ask & SHELTERED) return AFTER;
    return (ask & (PLACED | HELD)) === HELD ? THROUGH & ~BEFORE : THROUGH;
  }

  private grant(value: ValueId, late: boolean): void {
    this.room.take(this.needOf(value, late), 1);
    this.asks[value] |= late ? HELD | HELD_LATE : HELD;
  }
}
