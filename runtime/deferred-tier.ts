/** Stands in for the JIT until a program has run for a while, so that a short run neither loads nor starts it. */

import type { CallStack } from "../vm/interpreter/call-stack.ts";
import type { Tier } from "../vm/tier.ts";

/** Interpreting this many instructions takes about as long as loading the JIT and making its first module. */
const FIRST_INSTRUCTIONS = 10_000;

/** `start` puts the real tier in this one's place, and gives it. */
export function deferredTier(stack: CallStack, start: () => Tier): Tier {
  return {
    addMethod(method) {
      method.offerFrom = 1;
    },
    offer(frame, at) {
      if (stack.interpreted >= FIRST_INSTRUCTIONS) start().offer(frame, at);
    },
    resume() {},
    globalMayChange() {},
    hiddenFrames: () => [],
    suspendedPositions: () => [],
    visitRoots() {},
  };
}
