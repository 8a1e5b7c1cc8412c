/** The reasons for a deoptimization exit. Before lowering, a guard or exit carries its reason as its first immediate. */

import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";

export enum Reason {
  /** The profile had never seen this path. */
  unreached,
  type,
  /** Another shape or callee. */
  target,
  /** A fraction, an overflow or a negative zero. */
  integer,
  /** An index out of range, or an operand that the quick remainder or truncation cannot take. */
  range,
  stress,

  // The others are no failures.
  /** The end of a compiled loop. */
  leave,
  /** A loop header, where compiled code may be entered again at once. */
  loop,
  /** The compiled stack is full, or the code has been discarded. */
  entry,
  /** Code from a low optimization level has run long enough to deserve a higher one. */
  hot,
}

export function isFailure(reason: Reason): boolean {
  return reason <= Reason.stress;
}

/** `failures` has one bit for each reason. */
export function hasFailed(failures: number, reason: Reason): boolean {
  return ((failures >> reason) & 1) === 1;
}

export function reasonOf({ op, imm }: Node): Reason {
  if (!op.highLevel) return imm;
  if (op === ops.check_number || op === ops.check_object) return Reason.type;
  const checksRange = op === ops.check_bounds || op === ops.check_remainder || (op === ops.check_truncate && imm === 0);
  return checksRange ? Reason.range : Reason.integer;
}
