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
import type { Method } from "../../vm/method.ts";
import { FRAME_SLOTS, SegmentField, SiteField, UnitField } from "./layout.ts";
import type { Records } from "./records.ts";

/** Pushes an empty segment. Its frame needs some method, which means nothing. */
export function pushSegment(stack: CallStack, method: Method): Frame {
  const segment = stack.push(method, 0);
  segment.entering = "suspended";
  segment.calls--;
  segment.top = segment.base;
  segment.end = segment.base;
  return segment;
}

/** Adds the baseline frames between two addresses, which all wait in calls. */
export function suspendFrames({ words }: Memory, segment: Frame, from: number, to: number): void {
  let top = segment.top >> 2;
  let { calls, end } = segment;
  for (let frame = from >> 2; frame < to >> 2; calls++) {
    const site = ~words[frame];
    const unit = words[(site + SiteField.unit) >> 2];
    const liveEnd = frame + (words[(site + SiteField.operands) >> 2] >> 2);
    for (let at = frame + (FRAME_SLOTS >> 2); at < liveEnd; at++) words[top++] = words[at];
    words[top++] = site;
    words[top++] = 0;
    end += words[(unit + UnitField.slotBytes) >> 2];
    frame += words[(unit + UnitField.frameBytes) >> 2] >> 2;
  }
  segment.top = top << 2;
  segment.calls = calls;
  segment.end = end;
}

/** Lets the `resume` stub take frames off the segment, and run each at `frame`. */
export function shareSegment(memory: Memory, segment: Frame, frame: number): void {
  const shared = frame - SegmentField.size;
  memory.setWord(shared + SegmentField.base, segment.base);
  memory.setWord(shared + SegmentField.top, segment.top);
  memory.setWord(shared + SegmentField.end, segment.end);
  memory.setWord(shared + SegmentField.calls, segment.calls);
}

/** Reads back what the stub has changed. */
export function refreshSegment(memory: Memory, segment: Frame, frame: number): void {
  const shared = frame - SegmentField.size;
  segment.top = memory.word(shared + SegmentField.top);
  segment.end = memory.word(shared + SegmentField.end);
  segment.calls = memory.word(shared + SegmentField.calls);
}

/** Outermost first. */
export function positionsIn(memory: Memory, records: Records, segment: Frame): Position[] {
  const positions: Position[] = [];
  for (let { top } = segment; top > segment.base; ) {
    const site = memory.word(top - 8);
    positions.push({ method: records.unitOf(site).method, pc: memory.word(site + SiteField.pc) });
    top -= 8 + memory.word(site + SiteField.operands) - FRAME_SLOTS;
  }
  return positions.reverse();
}
