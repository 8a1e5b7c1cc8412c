/** What is decided about each node before instructions are written, as the bits of one integer. */

import type { Node } from "../../ir/graph.ts";
import { ops } from "../../ir/ops.ts";
import { MOVABLE } from "./survey.ts";

/** The node is computed by the instructions that use it. The survey's findings are thus a plan for a stack machine. */
export const FOLDED = MOVABLE;
/** Its two inputs are exchanged, and its operation becomes `Form.mirror`. */
export const SWAPPED = 2;
/** The rule's tied, fixed and late operands apply. They do not to a three-address form, nor to address arithmetic. */
export const CONSTRAINED = 4;
/** Shifted left by the index of an input, after any exchange: the input is a constant within the instruction. */
export const IMMEDIATE = 8;
/** Likewise: the input may be read from a slot. */
export const FROM_SLOT = 64;

/** The input of a call that names the callee, or -1. It is not an argument, so it takes none of their registers. */
export function calleeInputOf({ op, inputs }: Node): number {
  return op === ops.call_dynamic ? 0 : op === ops.call_indirect ? inputs.length - 1 : -1;
}

export interface Plan {
  /** By node id. */
  readonly choices: Int32Array;
  /** By node, the constants to define just before it. */
  readonly constantsBefore: ReadonlyMap<Node, readonly Node[]>;
}
