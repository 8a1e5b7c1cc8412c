/** What the checker can find wrong with an allocation. */

import type { Location } from "../../machine/location.ts";
import type { Instruction, ValueId } from "../contract.ts";

/** What a location really held, on some path to the place that reads it. `at` is an instruction's id. */
export type Contents =
  | { readonly kind: "nothing" }
  | { readonly kind: "value"; readonly value: ValueId; readonly at: number }
  | { readonly kind: "clobbered"; readonly at: number }
  | { readonly kind: "stale"; readonly at: number };

interface Placed {
  readonly message: string;
  readonly instruction: number;
  readonly location: Location;
}

export type CheckError =
  /** The result does not have the contract's shape. */
  | { readonly kind: "malformed"; readonly message: string }
  /** An operand or a move names a location that does not exist, or that the value may not be in. */
  | (Placed & { readonly kind: "no-such-location" | "wrong-class" | "constraint"; readonly value: ValueId })
  /** A definition shares its location with another definition, or with a use that is still to be read. */
  | (Placed & { readonly kind: "two-definitions" | "overlap"; readonly value: ValueId; readonly other: ValueId })
  /** A use or a move reads a location that does not hold its value, or holds it from before a collection. */
  | (Placed & {
      readonly kind: "wrong-value" | "wrong-move" | "stale-reference";
      readonly value: ValueId;
      readonly held: Contents;
    })
  /** A stack map lists a location that holds no reference of that type. */
  | (Placed & { readonly kind: "not-a-reference"; readonly held: Contents });

/** One mistake in an allocator tends to repeat, so the checker stops after this many. */
export const MAX_ERRORS = 20;

export function describeInstruction({ id, name }: Instruction): string {
  return `instruction ${id} (${name})`;
}
