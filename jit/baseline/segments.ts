/**
 * Deep recursion. The host's stack holds only a few thousand frames. When it is full, the baseline frames at its top
 * are copied to a segment on the VM's stack and unwound, and the program goes on with room again. When the call that
 * they wait for has returned, the `resume` stub runs them one after another, each from just after its call.
 *
 * To the interpreter a segment is one suspended frame. It holds the live slots of each baseline frame, followed by the
 * address of its site in a slot of its own. It ends where the same calls would end as interpreter frames, so the stack
 * overflows at the same call.
 */

import type { Memory } from "../../vm/heap/memory.ts";
import type { CallStack, Frame, Position } from "../../vm/interpreter/call-stack.ts";
import { FRAME_SLOTS, SegmentField, SiteField } from "./layout.ts";
import type { Records } from "./records.ts";

/** The fields of a segment's frame that stubs change. */
type Segment = Pick<Frame, "base" | "top" | "end" | "calls">;

export function emptySegmentAt({ end, calls }: CallStack): Segment {
  return { base: end, top: end, end, calls };
}

/** Copies the segment's fields to where stubs work on them, just below an activation, and gives that address. */
export function shareSegment(memory: Memory, segment: Segment, activation: number): number {
  const shared = activation - SegmentField.size;
  memory.setWord(shared + SegmentField.base, segment.base);
  memory.setWord(shared + SegmentField.top, segment.top);
  memory.setWord(shared + SegmentField.end, segment.end);
  memory.setWord(shared + SegmentField.calls, segment.calls);
  return shared;
}

/** Reads back what a stub has changed. */
export function refreshSegment(memory: Memory, segment: Segment, activation: number): void {
  const shared = activation - SegmentField.size;
  segment.top = memory.word(shared + SegmentField.top);
  segment.end = memory.word(shared + SegmentField.end);
  segment.calls = memory.word(shared + SegmentField.calls);
}

/** Outermost first. */
export function positionsIn(memory: Memory, records: Records, segment: Frame): Position[] {
  const positions: Position[] = [];
  for (let { top } = segment; top > segment.base; ) {
    const site = memory.word(top - 8);
    positions.push(records.positionOf(site));
    top -= 8 + memory.word(site + SiteField.operands) - FRAME_SLOTS;
  }
  return positions.reverse();
}
