/**
 * A place for a value, as one small integer:
 *
 *   -2          CONSTANT: nowhere, since the value can be rematerialized
 *   -1          NOWHERE: not decided
 *   0 to 127    register `location & 31` of class `location >> 5`
 *   128 and up  stack slot `location - 128`
 *
 * A class has at most 32 registers, so a set of them is one 32-bit mask. Any number will do for a location, except
 * one that has another brand, such as a `ValueId`.
 */
export type Location = number & { readonly brand?: "Location" };

export const CONSTANT: Location = -2;
/** It has no brand, since it also serves as "no value". */
export const NOWHERE: number = -1;
export const MAX_REGISTERS_PER_CLASS = 32;
export const MAX_CLASSES = 4;
export const FIRST_SLOT: Location = MAX_CLASSES * MAX_REGISTERS_PER_CLASS;

/** The location of a register, from the index of its class and its index in that class. */
export function registerLocation(registerClass: number, index: number): Location {
  return (registerClass << 5) | index;
}

export function slotLocation(index: number): Location {
  return FIRST_SLOT + index;
}

export function isRegister(location: Location): boolean {
  return location >= 0 && location < FIRST_SLOT;
}

export function isSlot(location: Location): boolean {
  return location >= FIRST_SLOT;
}

export function classOfRegister(register: Location): number {
  return register >> 5;
}

export function registerIndex(register: Location): number {
  return register & 31;
}

export function slotIndex(slot: Location): number {
  return slot - FIRST_SLOT;
}
