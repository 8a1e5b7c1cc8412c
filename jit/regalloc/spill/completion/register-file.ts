import { classOfRegister, FIRST_SLOT, type Location, MAX_CLASSES } from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import type { FlatFunction } from "../../analysis/flat-function.ts";
import { firstRegister, registerBit } from "../../analysis/register-mask.ts";
import type { ValueId } from "../../contract.ts";

export const EMPTY: ValueId = -1;

/** Registers and their values, alternating. */
export type Snapshot = readonly number[];

/** What the registers hold at one point. A value may be in several. */
export class RegisterFile {
  /** By register, its value or `EMPTY`. */
  readonly holder = intArray(FIRST_SLOT, EMPTY);
  /** By value, the mask of its registers. */
  readonly registersOf: Int32Array;
  /** By class. */
  readonly occupied = intArray(MAX_CLASSES);
  /** By class, the registers that have held anything so far. */
  readonly touched = intArray(MAX_CLASSES);
  private readonly classOf: Int32Array;

  constructor({ classOf, valueCount }: FlatFunction) {
    this.classOf = classOf;
    this.registersOf = intArray(valueCount);
  }

  /** One of the value's registers, or `NOWHERE`. */
  find(value: ValueId): Location {
    return firstRegister(this.classOf[value], this.registersOf[value]);
  }

  put(register: Location, value: ValueId): void {
    this.clear(register);
    this.holder[register] = value;
    this.registersOf[value] |= registerBit(register);
    this.occupied[classOfRegister(register)] |= registerBit(register);
    this.touched[classOfRegister(register)] |= registerBit(register);
  }

  clear(register: Location): void {
    const value = this.holder[register];
    if (value === EMPTY) return;
    this.holder[register] = EMPTY;
    this.registersOf[value] &= ~registerBit(register);
    this.occupied[classOfRegister(register)] &= ~registerBit(register);
  }

  clearAll(registerClass: number, mask: number): void {
    for (let rest = mask & this.occupied[registerClass]; rest !== 0; rest &= rest - 1) {
      this.clear(firstRegister(registerClass, rest));
    }
  }

  release(value: ValueId): void {
    this.clearAll(this.classOf[value], this.registersOf[value]);
  }

  snapshot(): Snapshot {
    const pairs: number[] = [];
    for (let registerClass = 0; registerClass < MAX_CLASSES; registerClass++) {
      for (let rest = this.occupied[registerClass]; rest !== 0; rest &= rest - 1) {
        const register = firstRegister(registerClass, rest);
        pairs.push(register, this.holder[register]);
      }
    }
    return pairs;
  }

  restore(pairs: Snapshot): void {
    for (let registerClass = 0; registerClass < MAX_CLASSES; registerClass++) this.clearAll(registerClass, -1);
    for (let i = 0; i < pairs.length; i += 2) this.put(pairs[i], pairs[i + 1]);
  }
}
