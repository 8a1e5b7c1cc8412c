/**
 * What baseline code keeps in linear memory. The records are pinned, so the collector may read them as values: their
 * odd words must never look like a tag, and counters therefore stand in even words.
 *
 * A frame lies on the stack of compiled frames, between those of optimized code:
 *
 *   0          the address of the site at which the frame waits, inverted; optimized frames have a positive id here
 *   8          the locals, the closure and the operand stack, exactly as in an interpreter frame
 *   ...        padding, up to the size of the engine's own frame
 */

import { Special } from "../../vm/heap/values.ts";

export const FRAME_SLOTS = 8;

/**
 * A baseline function's locals. Its parameters are the frame, the closure and the arguments. The arguments go to the
 * frame at once, so the same locals then hold operands, and their numbers do not depend on the function.
 */
export const FRAME = 0;
/** The closure's address, or an entry's number inverted. After the prologue it is a temporary. */
export const POINTER = 1;
export const X = 2;
export const Y = 3;
export const Z = 4;

/** Added to the site's address in a frame's first word while the instruction's operands are still in use. */
export const HAS_OPERANDS = 1;

/**
 * What a call returns in place of a result when its caller's frame has moved to the VM's stack. No program can get
 * hold of this value.
 */
export const UNWINDING = Special.undefined;

/** One record for each compiled function. */
export enum UnitField {
  /** In the table of baseline functions. */
  index = 0,
  /** How many values its function takes as parameters. */
  parameters = 4,
  frameBytes = 8,
  /** What the frame would take on the VM's stack. */
  slotBytes = 12,
  size = 16,
}

/** One record for each instruction that can call out, and for each hotness check. Its first 12 bytes depend on which. */
export enum SiteField {
  /** The `Seen` flags that stubs have recorded. */
  seen = 8,
  unit = 12,
  pc = 16,
  /** The offsets in the frame of the first operand, and past the last. */
  operands = 20,
  top = 24,
  /** For a call or a check, the entry at which a frame goes on from here. */
  entry = 28,
  /** A bit for each slot below the operands that was not written, the lowest for the nearest. */
  unwritten = 32,
  /** For a call that is compiled as one of a built-in native, one more than its index. */
  native = 36,
  size = 40,
}

/** The site of a property access or a call starts with its inline cache. */
export enum CacheField {
  /** The header for which it holds. */
  header = 0,
  /** The offset of a field in its instance, or of a method in its class. */
  offset = 4,
  /** For a write, the instance's header afterward. */
  newHeader = 8,
  /** For a call, the id of the method that it runs. The sites of calls are as large as those with a range. */
  method = 40,
}

/**
 * The site of an arithmetic operator or a comparison starts with a double: how far a result may be from an integer
 * without changing the profile. It is NaN at first, 0 once integers were seen, and infinity once other numbers were.
 */
export const TOLERANCE = 0;

/**
 * The sites of `equal` and `len` go on with a range of values that the profile has seen: all of one tag, or for `equal`
 * the interned strings, which are equal only if their bits are. The first is negated, so that the collector does not
 * take it for a reference.
 */
export enum RangeField {
  negatedFirst = 40,
  length = 48,
  size = 56,
}

/** The site of a call of a built-in native starts with that native, once the profile has seen the call. */
export const EXPECTED_CALLEE = 0;

/** The site of a hotness check starts with its counter. */
export enum CheckField {
  /** How many more arrivals pass before the host is called. */
  countdown = 0,
  /** What that started from. */
  period = 4,
  /** What it was when the profile was last updated. */
  lastCountdown = 8,
}

/** No object has this header, and neither has the word at address 0, which stands in for a value of the wrong kind. */
export const NO_HEADER = 15;

/**
 * One record for each shape or callee that a site has met beyond its inline cache. All sites share one hash table of
 * them, so a megamorphic site is no slower than a polymorphic one.
 */
export enum CaseField {
  site = 0,
  key = 4,
  count = 8,
  next = 12,
  /** As in the site. For a call of a class, that of the initializer, or 0. */
  offset = 16,
  /** For a field, the offset of the storage that holds it, or 0 for the instance itself. For a method, `METHOD`. */
  holder = 20,
  /** For a write, as in the site. For a call of a class, the address of the header of new instances. */
  newHeader = 24,
  size = 32,
}

export const METHOD = 1;
export const BUCKET_COUNT = 8192;
export const HASH_MULTIPLIER = 0x9e3779b1 | 0;
export const HASH_SHIFT = 32 - Math.log2(BUCKET_COUNT);

/** A key is the header of an instance, a class or a closure. For a bound method, the closure's header has this bit. */
export const BOUND_KEY_BIT = 8;

/** While stubs work on a segment (see segments.ts), these fields of its frame lie just below the activation. */
export enum SegmentField {
  base = 0,
  top = 4,
  end = 8,
  calls = 12,
  size = 32,
}
