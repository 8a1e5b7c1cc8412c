/** What is kept of a frame state once its graph is gone: plain data that says how to rebuild each slot. */

import type { Tag } from "../../vm/heap/values.ts";
import type { Reason } from "./reasons.ts";

/** Where a machine value is: among the values that the exit writes out, or in the record itself. */
export type Word = { readonly index: number } | { readonly low: number; readonly high: number };

export type Recovery =
  /** The bits of a tagged value or of a double. */
  | { readonly kind: "bits" | "int" | "unsigned" | "boolean"; readonly word: Word }
  | { readonly kind: "object"; readonly word: Word; readonly tag: Tag }
  /** A tagged value as its low half and its tag. */
  | { readonly kind: "halves"; readonly word: Word; readonly tag: Word }
  /** The sum or the difference of two numbers. */
  | { readonly kind: "sum"; readonly subtracts: boolean; readonly left: Recovery; readonly right: Recovery }
  | VirtualObject;

/** One that escape analysis kept from being allocated. Slots that shared it share this record. */
export interface VirtualObject {
  readonly kind: "virtual";
  readonly tag: Tag;
  readonly header: Word;
  readonly info: Word;
  readonly slots: readonly Recovery[];
}

/**
 * Many slots of a wide frame at once. They are all dead, or compiled code has saved them in a heap object. That object
 * has the form of a `SlotTree` of this length: it holds either the values, or for each subtree another object or nil.
 */
export interface SlotRun {
  readonly kind: "run";
  readonly length: number;
  readonly object: Word | undefined;
}

export interface FrameRecord {
  readonly method: number;
  readonly pc: number;
  /** A dead slot is undefined. */
  readonly slots: readonly (Recovery | SlotRun | undefined)[];
}

export interface ExitRecord {
  readonly reason: Reason;
  /** Outermost first. */
  readonly frames: readonly FrameRecord[];
}
