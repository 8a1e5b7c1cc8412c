/** Live ranges, and the variables, spans and references that they are made of. */

import { type Location, NOWHERE } from "../../../machine/location.ts";
import { gapAt } from "../../analysis/positions.ts";
import type { BasicBlock } from "../../contract.ts";
import type { LiveSegment } from "../live-segments.ts";

/** An operand, or the end of a phi move that coalescing left. */
export interface Reference {
  readonly position: number;
  readonly kind: "use" | "definition" | "phi";
  readonly frequency: number;
  /** What a register saves here over a slot. */
  readonly gain: number;
  readonly needsRegister: boolean;
  /** The register that saves a move here, or `NOWHERE`. */
  readonly fixed: Location;
  /** The variable at the other end of a move, or -1. */
  readonly partner: number;
}

/** Coalesced values, which are never live together. */
export interface Variable {
  /** The id of one of its values. */
  readonly id: number;
  readonly registerClass: number;
  readonly constant: boolean;
  readonly segments: readonly LiveSegment[];
  readonly references: Reference[];
}

/** An unbroken part of a live range within one block. */
export interface Span {
  readonly block: BasicBlock;
  readonly from: number;
  readonly to: number;
  /** Whether the same range holds the value across the block's entry, and across its exit. */
  readonly liveIn: boolean;
  readonly liveOut: boolean;
  /** Whether the value is still needed after the span, in this range or elsewhere. */
  readonly continues: boolean;
  /** The cost of sending the value to memory from here, if it was defined before the span. */
  readonly storeCost: number;
  readonly references: readonly Reference[];
}

/**
 * What is still allowed for a range that finds no register. The children of a split start at a later stage, so that
 * splitting ends.
 */
export const Stage = {
  /** Wait until all others have had their turn, so that splitting sees the real interference. */
  fresh: 0,
  splittable: 1,
  /** Covers one reference. */
  atomic: 2,
} as const;
export type Stage = (typeof Stage)[keyof typeof Stage];

/**
 * The unit of allocation, which has one register or none. It is a whole variable, or a child: a part that a split has
 * made.
 */
export class LiveRange {
  register: Location = NOWHERE;
  /** The register that the range was cut to fit. */
  preferred: Location = NOWHERE;
  stage: Stage = Stage.fresh;
  /** The number of region splits that it descends from. */
  generation = 0;
  /** A range evicts only those of a lower cascade, which inherit its own, so that evictions cannot cycle. */
  cascade = 0;
  /** What a register for all of it saves. */
  gain = 0;
  /** The gain per unit of length. */
  weight = 0;
  /** Whether it lies within one block, from its first reference to its last. */
  isTrimmed = false;
  /** For a whole variable, the spans are computed when it is first split. */
  spans: readonly Span[] | undefined = undefined;

  constructor(
    readonly id: number,
    readonly variable: Variable,
    /** The start and the end of each segment, alternating. */
    readonly bounds: readonly number[],
    readonly references: readonly Reference[],
  ) {}
}

/** Where a child must start to serve the reference: a load comes in the gap before a use. */
export function startOf({ kind, position }: Reference): number {
  return kind === "use" ? gapAt(position) : position;
}

export function endOf({ position }: Reference): number {
  return position + 1;
}

/** The part of a span around its references from `first` up to `end`. It may keep the span's entry or its exit. */
export function sliceSpan(span: Span, first: number, end: number, liveIn = false, liveOut = false): Span {
  const references = span.references.slice(first, end);
  const empty = references.length === 0;
  const start = empty ? span.to - 1 : Math.max(span.from, startOf(references[0]));
  const stop = empty ? span.from + 1 : endOf(references[references.length - 1]);
  const from = liveIn ? span.from : start;
  const to = liveOut ? span.to : stop;
  const continues = span.continues || gapAt(to - 1) < gapAt(span.to - 1);
  return { block: span.block, from, to, liveIn, liveOut, continues, storeCost: span.storeCost, references };
}
