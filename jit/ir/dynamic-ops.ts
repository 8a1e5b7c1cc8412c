/** Operations on dynamically typed values and heap objects. Only the JIT makes them, and lowering replaces them all. */

import { numericOps } from "./numeric-ops.ts";
import type { Effect, OpSpec } from "./op.ts";

const row =
  (effect: Effect) =>
  (inputs: OpSpec["inputs"], result: OpSpec["result"], ...immediates: string[]): OpSpec => ({
    inputs,
    result,
    effect,
    immediates,
    highLevel: true,
  });
const pure = row("pure");
const check = row("exits");
const reads = row("reads");
const writes = row("writes");
const speculative = (plain: OpSpec): OpSpec => ({ ...plain, opcode: undefined, effect: "exits", highLevel: true });
const helper: OpSpec = { ...writes([], "tagged", "helper", "site"), rest: "arguments", safepoint: true };

export const dynamicOps = {
  box_number: pure(["f64"], "tagged"),
  box_boolean: pure(["i32"], "tagged"),
  box_object: pure(["pointer"], "tagged", "tag"),
  is_number: pure(["tagged"], "i32"),
  has_tag: pure(["tagged"], "i32", "tag"),
  is_truthy: pure(["tagged"], "i32"),
  /** Gives a NaN for all that is not a number. */
  cast_number: pure(["tagged"], "f64"),
  /** Stays below the test that makes it true, since the collector would follow a false pointer. */
  cast_object: row("pinned")(["tagged"], "pointer"),
  /** Stands for a `check_number` that a later check makes needless. */
  assume_number: row("pinned")(["tagged"], "f64"),

  check_number: check(["tagged"], "f64"),
  check_object: check(["tagged"], "pointer", "tag"),
  /** Exits unless a 32-bit integer stands for the number. For an `index`, negative zero passes as zero. */
  check_int: check(["f64"], "i32", "index"),
  /** The low 32 bits of the number's whole part. Exits if that part does not fit in 64 bits, or in 52 if `narrow`. */
  check_truncate: check(["f64"], "i32", "narrow"),
  /** Gives the index, so that an access depends on its check. The second input is the length. */
  check_bounds: check(["i32", "i32"], "i32"),
  /** Stands for a proven `check_bounds`. It emits nothing, but keeps alive the checks on which the proof rests. */
  in_bounds: row("pinned")(["i32"], "void"),
  /** A remainder by division and floor; exits where that could be wrong. `integers` says that it has seen no other. */
  check_remainder: check(["f64", "f64"], "f64", "integers"),
  /**
   * The `f64` operation of the same name, where the profile saw only 32-bit integers. The `integers` pass either moves
   * it to integers, under guards that take its frame state, or makes it the plain operation.
   */
  speculative_add: speculative(numericOps.f64_add),
  speculative_sub: speculative(numericOps.f64_sub),
  speculative_mul: speculative(numericOps.f64_mul),
  speculative_eq: speculative(numericOps.f64_eq),
  speculative_lt: speculative(numericOps.f64_lt),
  speculative_le: speculative(numericOps.f64_le),
  speculative_gt: speculative(numericOps.f64_gt),
  speculative_ge: speculative(numericOps.f64_ge),
  /** These four exit where the result would differ from that of doubles. */
  checked_add: { ...check(["i32", "i32"], "i32"), commutative: true },
  checked_sub: check(["i32", "i32"], "i32"),
  checked_mul: { ...check(["i32", "i32"], "i32"), commutative: true },
  checked_rem: check(["i32", "i32"], "i32"),
  /** Stands before the jump into a loop and lends its state to checks. `lost` masks the reasons that failed here. */
  loop_entry: check([], "void", "lost"),

  /** Accesses of different alias classes never meet. A `pointer` is the low half of a tagged slot. */
  load: reads(["pointer"], "any", "offset", "alias"),
  store: writes(["pointer", "any"], "void", "offset", "alias"),
  /** The index counts in the size of the value's type. */
  load_element: reads(["pointer", "i32"], "any", "offset", "alias"),
  store_element: writes(["pointer", "i32", "any"], "void", "offset", "alias"),
  /** Takes the header, the info word and the slots. Recipes with one `identity` in a state are one object. */
  new_object: { ...writes(["i32", "any"], "pointer", "identity", "site"), rest: "arguments", safepoint: true },

  /** Calls the runtime, which may run any code. */
  call_helper: helper,
  /** Calls the runtime, which changes nothing that compiled code has loaded. */
  call_leaf: helper,
} satisfies Record<string, OpSpec>;
