/**
 * The frame of compiled code in linear memory, and how to walk a stack of them.
 *
 *   0          the id of the safepoint at which the frame waits
 *   8          slots, eight bytes each; then the references that a safepoint has saved from registers
 *   ...        padding, up to the size of the engine's own frame
 *   bytes - 4  the id of the method being called, for the kernel
 */

import type { FrameLayout } from "../../jit/target.ts";

export const WORD_BYTES = 8;
/** How far the id of a called method lies below its frame. */
export const CALLEE_BELOW_FRAME = 4;

export function offsetOfSlot(index: number): number {
  return WORD_BYTES * (1 + index);
}

/** The frames from `base` up to `stackTop`. All are read at once, since whoever visits them may grow the memory. */
export function framesBetween(
  memory: WebAssembly.Memory,
  base: number,
  stackTop: number,
  layoutOf: (firstWord: number) => FrameLayout | undefined,
): { frame: number; layout: FrameLayout }[] {
  const words = new Int32Array(memory.buffer);
  const frames = [];
  for (let frame = base; frame !== stackTop; ) {
    const layout = layoutOf(words[frame >>> 2]);
    if (layout === undefined || frame > stackTop) {
      throw new Error(`the stack from ${base} to ${stackTop} has no compiled frame at ${frame}`);
    }
    frames.push({ frame, layout });
    frame += layout.frameBytes;
  }
  return frames;
}
