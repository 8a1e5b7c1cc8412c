/**
 * The frame of compiled code in linear memory, and how to walk a stack of them.
 *
 *   0          the id of the safepoint at which the frame waits
 *   8          slots, eight bytes each; then the references that a safepoint has saved from registers
 *   ...        padding, up to the size of the engine's own frame
 *   bytes - 4  the id of the method being called, for the kernel
 */

import type { FrameLayout, RootVisitor } from "../../jit/target.ts";

export const WORD_BYTES = 8;
/** How far the id of a called method lies below its frame. */
export const CALLEE_BELOW_FRAME = 4;

export function offsetOfSlot(index: number): number {
  return WORD_BYTES * (1 + index);
}

export type Safepoint = FrameLayout;

/** The safepoints of all installed code, by id. */
export class SafepointTable {
  /** For a frame whose first word is negative, which the baseline tier has made. */
  describeOther: ((word: number) => FrameLayout) | undefined = undefined;
  private readonly memory: WebAssembly.Memory;
  private readonly safepoints: Safepoint[] = [];

  constructor(memory: WebAssembly.Memory) {
    this.memory = memory;
  }

  get nextId(): number {
    return this.safepoints.length;
  }

  frameBytesOf(id: number): number {
    return this.safepoints[id].frameBytes;
  }

  add(safepoints: readonly Safepoint[]): void {
    for (const safepoint of safepoints) this.safepoints.push(safepoint);
  }

  visitRoots(base: number, stackTop: number, visitor: RootVisitor): void {
    for (const { frame, safepoint } of this.framesBetween(base, stackTop)) {
      for (const offset of safepoint.tagged) visitor.tagged(frame + offset);
      for (const offset of safepoint.pointers) visitor.pointer(frame + offset);
    }
  }

  sites(base: number, stackTop: number): number[] {
    return this.framesBetween(base, stackTop).map(({ safepoint }) => safepoint.site);
  }

  /** Reads the whole stack first, since a visitor may grow the memory. */
  private framesBetween(base: number, stackTop: number): { frame: number; safepoint: Safepoint }[] {
    const words = new Int32Array(this.memory.buffer);
    const frames = [];
    for (let frame = base; frame !== stackTop; ) {
      const word = words[frame >>> 2];
      const safepoint: Safepoint | undefined = word < 0 ? this.describeOther?.(word) : this.safepoints[word];
      if (safepoint === undefined || frame > stackTop) {
        throw new Error(`the stack from ${base} to ${stackTop} has no compiled frame at ${frame}`);
      }
      frames.push({ frame, safepoint });
      frame += safepoint.frameBytes;
    }
    return frames;
  }
}
