/** The plan that the stages share: the live segments in which values have registers, and the links between those. */

import type { Location } from "../../../machine/location.ts";
import { NEVER } from "../../analysis/liveness.ts";
import type { ValueId } from "../../contract.ts";

/** A live segment: the part of one block during which a value is in one register. */
export class Segment {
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

/** A value enters a segment from another, by a move unless the two have one register, or else by a load. */
export interface Link {
  readonly source: Segment | undefined;
  readonly target: Segment;
  readonly frequency: number;
}

/** A fixed operand, which is a move unless the segment has that register. */
export interface FixedLink {
  readonly segment: Segment;
  readonly register: Location;
  readonly frequency: number;
}

export interface Plan {
  /** By ascending start. */
  readonly segments: Segment[];
  readonly links: Link[];
  readonly fixedLinks: FixedLink[];
}

export interface BlockPlan extends Plan {
  /** By value, its segment at the end of the block. */
  readonly exit: Map<ValueId, Segment>;
}
