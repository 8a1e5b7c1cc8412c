/** Stands in for the JIT until a method is warm, so that a short run neither loads nor starts it. */

import { FIRST_HEAT } from "../jit/tiering/first-offer.ts";
import type { Tier } from "../vm/tier.ts";

/** `start` puts the real tier in this one's place, and gives it. */
export function deferredTier(start: () => Tier): Tier {
  return {
    addMethod(method) {
      method.offerFrom = FIRST_HEAT;
    },
    offer: (frame, at) => start().offer(frame, at),
    globalMayChange() {},
    hiddenFrames: () => [],
    visitRoots() {},
  };
}
