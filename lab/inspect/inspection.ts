/** One function through every stage, as plain data. The text and the page are two printers of it. */

import type { ListingLine } from "../../jit/backend/listing.ts";
import type { Quality } from "../compare/figures.ts";

export interface Inspection {
  readonly file: string;
  readonly method: string;
  /** Short phrases: the machine, where the frequencies come from, and the like. */
  readonly facts: readonly string[];
  /** What the function was lifted from, such as its source and its bytecode. */
  readonly origins: readonly Listing[];
  /** By value, such as `v12`, the marks of the lines that it came from. */
  readonly originOf: Readonly<Record<string, readonly string[]>>;
  readonly stages: readonly Stage[];
  readonly guards: readonly Guard[];
  readonly allocations: readonly AllocationView[];
  /** The method's baseline code, as WebAssembly text. */
  readonly baseline?: string;
  /** Absent if the function has more than `MAX_GRAPH_VALUES` values. */
  readonly interference?: Interference;
}

/** What the page of `inspect` shows. It opens with the first function. */
export interface InspectedFile {
  readonly functions: readonly Inspection[];
  /** How many more the file has. */
  readonly omitted: number;
}

export const MAX_GRAPH_VALUES = 160;

/** Constants are left out, since they can be rematerialized. */
export interface Interference {
  readonly values: readonly string[];
  /** Pairs of indices into `values`. */
  readonly edges: readonly (readonly [number, number])[];
  /** The pairs that a copy, a phi or a tied operand would like in one register. */
  readonly affinities: readonly (readonly [number, number])[];
}

export interface Listing {
  readonly title: string;
  readonly lines: readonly OriginLine[];
}

export interface OriginLine {
  /** A line number, or the like. */
  readonly label: string;
  readonly text: string;
  readonly mark?: string;
  readonly executions?: number;
  /** What the profile saw here. */
  readonly seen?: string;
}

/** The IR after a step. */
export interface Stage {
  readonly name: string;
  readonly text: string;
}

export interface Guard {
  /** The id of its node. */
  readonly node: number;
  readonly text: string;
  /** Why it is there, and where in the source. */
  readonly reason: string;
  /** How often a recorded run left through it. */
  readonly taken?: number;
  /** Outermost first. */
  readonly frames: readonly GuardFrame[];
}

export interface GuardFrame {
  readonly title: string;
  /** Values or constants; `_` is a dead slot. */
  readonly slots: readonly string[];
}

export interface AllocationView {
  readonly allocator: string;
  /** Absent if the allocation is wrong. */
  readonly quality?: Quality;
  /** What the checker found, in the order of the code. */
  readonly errors: readonly ErrorView[];
  readonly notes: readonly string[];
  readonly blocks: readonly BlockView[];
  readonly ranges: LiveRanges;
  /** Empty if the allocator's result is malformed. */
  readonly assembly: readonly CodeLine[];
  readonly wat?: string;
  /** On the native target, what the processor runs: offsets, bytes and instructions. */
  readonly machineCode?: string;
  /** By a guard's node, where the values of its frame state are, such as `v3: rax`. */
  readonly stateLocations: Readonly<Record<number, readonly string[]>>;
}

export interface CodeLine extends Omit<ListingLine, "values"> {
  /** For a move, its position on the axis of the live ranges. */
  readonly at?: number;
}

export interface ErrorView {
  readonly message: string;
  /** An index into `AllocationView.assembly`. A malformed result has none of these three. */
  readonly line?: number;
  readonly location?: string;
  /** The value that should be in that location. */
  readonly value?: string;
}

export interface BlockView {
  readonly id: number;
  readonly frequency: number;
  readonly loopDepth: number;
  readonly successors: readonly number[];
  /** The ids of its first instruction and past its last. */
  readonly start: number;
  readonly end: number;
  /** The values that it reads or writes. */
  readonly values: readonly string[];
}

/**
 * Instruction `id` spans the positions from `id` to `id + 1`. For a wrong allocation, the segments show what each
 * location really holds, whether it is live or not.
 */
export interface LiveRanges {
  /** The locations in use: registers by class, and then slots. */
  readonly locations: readonly { readonly name: string; readonly isSlot: boolean }[];
  readonly segments: readonly Segment[];
  readonly transfers: readonly Transfer[];
  /** For each register class that the function uses. */
  readonly pressure: readonly Pressure[];
}

/** A value in one location, from the write to the last read. */
export interface Segment {
  readonly value: string;
  /** An index into `LiveRanges.locations`. */
  readonly location: number;
  readonly start: number;
  readonly end: number;
}

export interface Transfer {
  readonly kind: "spill" | "reload" | "move";
  readonly value: string;
  readonly at: number;
  /** Indices into `LiveRanges.locations`. A constant comes from nowhere. */
  readonly from?: number;
  readonly to: number;
}

export interface Pressure {
  readonly registerClass: string;
  readonly registers: number;
  /** By instruction, the most values that are live on either side of it, without constants. */
  readonly live: readonly number[];
}
