/** Sets of the registers of one class, as 32-bit masks. Bit 31 makes a mask negative, so compare with `!== 0`. */

import { classOfRegister, isRegister, type Location, NOWHERE, registerLocation } from "../../machine/location.ts";
import type { Machine, RegisterClass } from "../../machine/machine.ts";
import type { Instruction } from "../contract.ts";

export { countBits as countRegisters } from "../../support/bits.ts";

/** Masks by class. Along an edge they only grow, and the edges into a join have those of the join. */
export interface UsableRegisters {
  /** By block id. */
  readonly inBlock: readonly Int32Array[];
  /** Those of all blocks together. */
  readonly anywhere: Int32Array;
}

/** The mask with a bit for each register of the class. */
export function allRegisters(registerClass: RegisterClass): number {
  return lowBits(registerClass.registers.length);
}

/** The mask of the first `count` registers, or of as many indices. */
export function lowBits(count: number): number {
  return count === 0 ? 0 : (-1 >>> (32 - count)) | 0;
}

/** The registers that a function must save before it uses them. Where calls keep all registers, there are none. */
export function registersToSave({ classes, clobbersOnlyAtSafepoints }: Machine, registerClass: number): number {
  return clobbersOnlyAtSafepoints ? 0 : allRegisters(classes[registerClass]) & ~classes[registerClass].callerSaved;
}

/** A shift reads only the low five bits of its count, which are the register's index. */
export function registerBit(register: Location): number {
  return 1 << register;
}

/** 0 for anything but a register of the class. */
export function bitInClass(location: Location, registerClass: number): number {
  return isRegister(location) && classOfRegister(location) === registerClass ? registerBit(location) : 0;
}

/** The register of the mask with the lowest index, or `NOWHERE` if it is empty. */
export function firstRegister(registerClass: number, mask: number): Location {
  return mask === 0 ? NOWHERE : registerLocation(registerClass, 31 - Math.clz32(mask & -mask));
}

/** The part of `mask` that is also in `preferred`, or all of it if there is no such part. */
export function narrow(mask: number, preferred: number): number {
  return (mask & preferred) !== 0 ? mask & preferred : mask;
}

export function clobberedBy(instruction: Instruction, registerClass: number): number {
  return registerClass < instruction.clobbers.length ? instruction.clobbers[registerClass] | 0 : 0;
}

/** The register of the mask with the highest index, or `NOWHERE` if it is empty. */
export function lastRegister(registerClass: number, mask: number): Location {
  return mask === 0 ? NOWHERE : registerLocation(registerClass, 31 - Math.clz32(mask));
}

export function registersIn(registerClass: number, mask: number): Location[] {
  const registers: Location[] = [];
  for (let rest = mask; rest !== 0; rest &= rest - 1) registers.push(firstRegister(registerClass, rest));
  return registers;
}
