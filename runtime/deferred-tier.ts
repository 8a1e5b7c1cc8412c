/** Stands in for the JIT until a program has run for a while, so that a short run neither loads nor starts it. */

import type { CallStack } from "../vm/interpreter/call-stack.ts";
import type { Tier } from "../vm/tier.ts";

/** The interpreter is at its slowest before V8 has optimized it, so waiting longer costs more than it can save. */
const FIRST_INSTRUCTIONS = 5000;

/** `start` puts the real tier in this one's place, and gives it. */
export function deferredTier(stack: CallStack, start: () => Tier): Tier {
  return watchingTier(1, (frame, at) => {
    if (stack.interpreted >= FIRST_INSTRUCTIONS) start().offer(frame, at);
  });
}

/** A tier without code of its own. It is offered the calls and loop iterations of a method from this hotness count on. */
export function watchingTier(offerFrom: number, offer: Tier["offer"]): Tier {
  return {
    addMethod(method) {
      method.offerFrom = offerFrom;
    },
    offer,
    resume() {},
    globalMayChange() {},
    hiddenFrames: () => [],
    suspendedPositions: () => [],
    visitRoots() {},
  };
}
