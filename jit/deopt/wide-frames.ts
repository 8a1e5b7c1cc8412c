/** Which frame states are too large to be listed in full at every exit. jit/lower/saved-slots.ts shortens them. */

import type { FrameState } from "../ir/graph.ts";

/** Listing a value costs compile time, but nothing at run time until an exit is taken. */
export const MAX_NARROW_LOCALS = 48;

export function isWide(state: FrameState): boolean {
  return state.locals.liveCount > MAX_NARROW_LOCALS || (state.parent !== undefined && isWide(state.parent));
}
