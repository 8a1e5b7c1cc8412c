/** The calling convention, which instruction selection and the targets must read alike. */

import type { ValueType } from "../ir/types.ts";
import { type Location, NOWHERE } from "./location.ts";
import type { Machine } from "./machine.ts";

type Role = "arguments" | "results";

/** Hands out the registers of one list of arguments or results after another. */
export class Convention {
  private role: Role = "arguments";
  /** A byte for each class: how many of its registers are taken. */
  private taken = 0;

  constructor(private readonly machine: Machine) {}

  start(role: Role): void {
    this.role = role;
    this.taken = 0;
  }

  /** `NOWHERE` once those of the class have run out. */
  next(registerClass: number): Location {
    const registers = this.machine.classes[registerClass][this.role];
    const index = (this.taken >> (8 * registerClass)) & 0xff;
    if (index === registers.length) return NOWHERE;
    this.taken += 1 << (8 * registerClass);
    return registers[index];
  }
}

/** The register of each argument or result in turn, or `NOWHERE`. */
export function conventionRegisters(machine: Machine, role: Role, types: readonly ValueType[]): Location[] {
  const convention = new Convention(machine);
  convention.start(role);
  return types.map((type) => convention.next(machine.classOf[type]));
}
