/** What the stages hand on to each other: where values are in registers, and where they pass from one to the next. */

import type { Location } from "../../../machine/location.ts";
import { NEVER } from "../../analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import type { SplitAssignment } from "../../spill/complete-assignment.ts";
import { Residences } from "../../spill/residences.ts";

/** A value's stay in one register within one block. */
export class Stretch {
  /** The last instruction that finds the value here. */
  last = NEVER;
  /** The position at which the register is free again. */
  to = NEVER;
  firstRead = NEVER;
  /** The mask of the registers that instructions take meanwhile. */
  forbidden = 0;

  constructor(
    readonly value: ValueId,
    public register: Location,
    /** The first instruction that finds the value here, or defines it. */
    public first: number,
    /** The position from which the register is taken. */
    public from: number,
  ) {}

  /** Whether the value lost the register before any instruction found it there. */
  get isEmpty(): boolean {
    return this.first > this.last;
  }
}

/** A value enters a stretch from another, by a move unless the two have one register, or else by a load. */
export interface Link {
  readonly source: Stretch | undefined;
  readonly target: Stretch;
  readonly frequency: number;
}

/** A fixed operand, which is a move unless the stretch has that register. */
export interface FixedLink {
  readonly stretch: Stretch;
  readonly register: Location;
  readonly frequency: number;
}

export interface Plan {
  /** By ascending start. */
  readonly stretches: Stretch[];
  readonly links: Link[];
  readonly fixedLinks: FixedLink[];
}

export interface BlockPlan extends Plan {
  /** By value, its stretch at the end of the block. */
  readonly exit: Map<ValueId, Stretch>;
}

/** Code that never ran still counts a little, so that less of it is better than more. */
export function weightOf({ frequency }: BasicBlock): number {
  return frequency === 0 ? 2 ** -20 : frequency;
}

export function assignmentOfPlan({ stretches }: Plan, valueCount: number): SplitAssignment {
  const table = new Residences(valueCount);
  for (const { value, first, last, register } of stretches) table.add(value, first, last + 1, register);
  return table.finish();
}
