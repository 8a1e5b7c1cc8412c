/**
 * The map of the one linear memory that all tiers share. The regions are generous because a page that is never
 * touched costs nothing. Addresses stay below 2 GB, so they are positive 32-bit integers.
 */

const KB = 1024;
export const MB = 1024 * KB;

export const HEAP_TOP = 8;
export const HEAP_LIMIT = 12;
export const RESULT = 16;
/** Holds one value between two steps of the runtime. */
export const SCRATCH = 24;
/** Compiled code counts this word down toward its next look at the clock. */
export const CLOCK_COUNTER = 32;
/** Likewise, toward the next guard that fails on purpose. */
export const STRESS_COUNTER = 36;
/** The address that no baseline frame may pass. */
export const STACK_LIMIT = 40;
/** While baseline frames are given up, the lowest of them. */
export const UNWIND_TO = 44;
/** For the stubs of baseline code: `Strings.empty` and `Strings.maxLength`. */
export const EMPTY_STRING = 48;
export const MAX_STRING_LENGTH = 52;
/** Nonzero once `substring` has met a rope, in the runtime or in baseline code. The optimizer speculates on it. */
export const HAS_CUT_ROPE = 56;
/** The closure, the receiver and up to 255 arguments of a call into or out of compiled code. */
export const ARGUMENTS = 64;

export const EXIT_VALUES = 4 * KB;
export const MAX_EXIT_VALUES = 64 * KB;

/**
 * Its size also bounds what compiled code takes of the host's stack, which has a little under 1 MB. The room above it
 * stays free, since a frame is written before it is checked.
 */
export const COMPILED_STACK = 1 * MB;
export const COMPILED_STACK_BYTES = 704 * KB;

/** By method id, one byte. */
export const ARITIES = 2 * MB;

export const PROPERTY_CACHE = 3 * MB;
/** The hash table behind the inline caches of baseline code. */
export const CASE_BUCKETS = PROPERTY_CACHE + 512 * KB;

/** One byte for each 512 of memory, set when a value is stored there. */
export const CARDS = 4 * MB;
export const CARD_SHIFT = 9;

export const GLOBALS = 8 * MB;
export const MAX_GLOBALS = 1 * MB;

export const VALUE_STACK = 16 * MB;
export const VALUE_STACK_END = 144 * MB;

export const NURSERY = VALUE_STACK_END;
export const NURSERY_END = NURSERY + 32 * MB;

/** Objects that never move or die, so that compiled code can hold their addresses. */
export const PINNED = NURSERY_END;
export const PINNED_END = PINNED + 80 * MB;

export const OLD = PINNED_END;
export const MEMORY_END = 2047 * MB;
