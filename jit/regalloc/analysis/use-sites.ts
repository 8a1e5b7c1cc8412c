/** Where each value is used and defined, collected in the order of the code and then sorted by value. */

import { intArray } from "../../support/int-array.ts";
import { IntLists } from "../../support/int-list.ts";
import type { ValueId } from "../contract.ts";

/** Stands for the operand of a use that has none. */
export const PHI_INPUT = -1;

export interface SortedSites {
  /** By value, the ids of the instructions. */
  readonly uses: IntLists;
  /** The operand of each of `uses.items`. */
  readonly operands: Int32Array;
  readonly definitions: Int32Array;
}

export class UseSites {
  /** By value, the id of the operand that defines it; -1 for a phi. */
  readonly definitions: Int32Array;
  /** By value, the number of its sites, which `finish` turns into the start of its list. */
  private readonly start: Int32Array;
  /** Value, instruction and operand of each site, as they came. */
  private readonly triples: Int32Array;
  private length = 0;

  constructor(valueCount: number, capacity: number) {
    this.definitions = intArray(valueCount, -1);
    this.start = intArray(valueCount + 1);
    this.triples = intArray(3 * capacity);
  }

  add(value: ValueId, instruction: number, operand: number): void {
    const { triples, length } = this;
    triples[length] = value;
    triples[length + 1] = instruction;
    triples[length + 2] = operand;
    this.length = length + 3;
    this.start[value]++;
  }

  finish(): SortedSites {
    const { start, triples, length } = this;
    const instructions = intArray(length / 3);
    const operands = intArray(length / 3);
    for (let value = 1; value < start.length; value++) start[value] += start[value - 1];
    for (let i = length - 3; i >= 0; i -= 3) {
      const index = --start[triples[i]];
      instructions[index] = triples[i + 1];
      operands[index] = triples[i + 2];
    }
    return { uses: new IntLists(start, instructions), operands, definitions: this.definitions };
  }
}
