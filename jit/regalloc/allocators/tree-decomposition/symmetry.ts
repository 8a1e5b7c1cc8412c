/**
 * Registers that cost every variable the same are interchangeable: renaming them in an assignment does not change its
 * cost. So a table needs only one of all the assignments that differ by such a renaming. It keeps the canonical one, in
 * which the registers of each group first appear in ascending order.
 */

import { firstRegister } from "../../analysis/register-mask.ts";
import type { Problem } from "./problem.ts";

/** One character for each variable of a table, whose code is its choice. So an assignment is its own key in a map. */
export type Choices = string;

/**
 * By choice, the choice that replaces it. While it is being built, `UNNAMED` marks the registers that have none yet.
 */
export type Renaming = number[];

export const UNNAMED = -1;

export class RegisterSymmetry {
  /** By register, the mask of the registers that are interchangeable with it, itself included. */
  readonly groupOf: number[] = [];
  private readonly memory: number;
  /** Scratch space for `canonical`, which is called for every entry of a table. */
  private readonly scratch: Renaming;

  constructor({ memory, ownCosts, calleeSaved }: Problem) {
    this.memory = memory;
    this.scratch = this.emptyRenaming();
    const areAlike = (a: number, b: number): boolean =>
      ((calleeSaved >> a) & 1) === ((calleeSaved >> b) & 1) && ownCosts.every((costs) => costs[a] === costs[b]);
    for (let register = 0; register < memory; register++) {
      this.groupOf.push(0);
      for (let other = 0; other < memory; other++) if (areAlike(register, other)) this.groupOf[register] |= 1 << other;
    }
  }

  /** The registers that a new variable must try if those of `used` appear in the table: one more of each group. */
  worthTrying(used: number): number {
    let mask = used;
    for (const group of this.groupOf) mask |= lowestBit(group & ~used);
    return mask;
  }

  /** The mask of the registers that appear in the choices. */
  registersOf(choices: Choices): number {
    let mask = 0;
    for (let column = 0; column < choices.length; column++) mask |= this.bitOf(choices.charCodeAt(column));
    return mask;
  }

  /** 0 for memory. */
  bitOf(choice: number): number {
    return choice === this.memory ? 0 : 1 << choice;
  }

  emptyRenaming(): Renaming {
    return Array.from({ length: this.memory + 1 }, (_, choice) => (choice === this.memory ? choice : UNNAMED));
  }

  canonical(choices: Choices): Choices {
    const renaming = this.nameInOrder(this.scratch.fill(UNNAMED, 0, this.memory), choices);
    for (let column = 0; column < choices.length; column++) {
      if (renaming[choices.charCodeAt(column)] !== choices.charCodeAt(column)) return rename(choices, renaming);
    }
    return choices;
  }

  /** The renaming of all registers that makes the choices canonical. */
  canonicalRenaming(choices: Choices): Renaming {
    return this.completed(this.nameInOrder(this.emptyRenaming(), choices));
  }

  /** A copy in which the unnamed registers get, in ascending order, the names that are left in their groups. */
  completed(partial: Renaming): Renaming {
    return this.nameInOrder(partial.slice(), String.fromCharCode(...this.groupOf.keys()));
  }

  /** The mask of the registers that the renaming gives as names. */
  namesIn(renaming: Renaming): number {
    return renaming.reduce((mask, name) => (name === UNNAMED ? mask : mask | this.bitOf(name)), 0);
  }

  private nameInOrder(renaming: Renaming, choices: Choices): Renaming {
    let taken = this.namesIn(renaming);
    for (let column = 0; column < choices.length; column++) {
      const register = choices.charCodeAt(column);
      if (renaming[register] !== UNNAMED) continue;
      renaming[register] = firstRegister(0, this.groupOf[register] & ~taken);
      taken |= 1 << renaming[register];
    }
    return renaming;
  }
}

function lowestBit(mask: number): number {
  return mask & -mask;
}

function rename(choices: Choices, renaming: Renaming): Choices {
  const codes: number[] = [];
  for (let column = 0; column < choices.length; column++) codes.push(renaming[choices.charCodeAt(column)]);
  return String.fromCharCode(...codes);
}
