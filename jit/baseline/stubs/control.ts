/** The stubs that call the runtime, and those through which the runtime enters baseline code. */

import { RESULT } from "../../../vm/heap/layout.ts";
import { I32, opcodes } from "../../support/wasm/codes.ts";
import { MAX_DIRECT_ARGUMENTS } from "../../target.ts";
import {
  addTo,
  type Code,
  i32_add,
  i32_and,
  i32_lt_s,
  i32_lt_u,
  i32_ne,
  i32_sub,
  i32_xor,
  i64,
  i64_eq,
  i64_extend_i32_u,
  instruction,
  type Local,
  load32,
  load64,
  returning,
  set,
  special,
  store32,
  store64,
  switchOn,
  tee,
  when,
  whileLoop,
} from "../assembly.ts";
import { FRAME_SLOTS, HAS_OPERANDS, SegmentField, SiteField, UNWINDING, UnitField } from "../layout.ts";
import { callHost, callStub, operandsOf, type Stub, type StubContext } from "./shared.ts";

const invert = (value: Code): Code => i32_xor(value, -1);

/** Puts the operands into the frame, and reads the result from the place of the first. */
export function missWith(frame: Local, site: Local, ...operands: Code[]): Code {
  return [
    operands.map((value, index) => store64(operandsOf(frame, site), 8 * index, value)),
    callStub("miss", frame, site),
    instruction(opcodes.drop),
    load64(operandsOf(frame, site)),
  ];
}

/** A negative number in the place of the closure names an entry, and the other parameters are then unused. */
function enter(frame: Code, unit: Code, entry: Code): Code {
  const callWith = (count: number): Code => [
    frame,
    invert(entry),
    new Array<Code>(count).fill(i64(0)),
    load32(unit, UnitField.index),
    instruction(opcodes.call_indirect, count, 0),
  ];
  const arms = Array.from({ length: MAX_DIRECT_ARGUMENTS + 1 }, (_, count) => store64(0, RESULT, callWith(count)));
  return switchOn(load32(unit, UnitField.parameters), arms);
}

const SLOTS_PER_STEP = 4;

/** Copies in steps of several slots, since most frames are small. It may pass the end, where both stacks have room. */
function copyFrame(context: StubContext, to: Code, from: Code, bytes: Code): Code {
  const [offset] = context.locals(I32, 1);
  const step = (target: Code, source: Code): Code =>
    Array.from({ length: SLOTS_PER_STEP }, (_, slot) => store64(target, 8 * slot, load64(source, 8 * slot)));
  return [
    step(to, from),
    set(offset, 8 * SLOTS_PER_STEP),
    whileLoop(
      i32_lt_u(offset, bytes),
      step(i32_add(to, offset), i32_add(from, offset)),
      set(offset, i32_add(offset, 8 * SLOTS_PER_STEP)),
    ),
  ];
}

/**
 * Sets the locals to a frame's site, its unit and the size of its live slots. Most frames wait at the same site as the
 * one before, and the processor can then run ahead of the loads.
 */
function followSite(next: Code, site: Local, unit: Local, bytes: Local, ...more: Code[]): Code {
  return when(
    i32_ne(site, next),
    set(site, next),
    set(unit, load32(site, SiteField.unit)),
    set(bytes, i32_sub(load32(site, SiteField.operands), FRAME_SLOTS)),
    more,
  );
}

export const controlStubs = {
  miss: (_, frame, site) => [store32(frame, 0, invert(i32_add(site, HAS_OPERANDS))), callHost("miss", frame)],
  missUnary: (_, frame, site, x) => missWith(frame, site, x),
  missBinary: (_, frame, site, x, y) => missWith(frame, site, x, y),
  missTernary: (_, frame, site, x, y, z) => missWith(frame, site, x, y, z),
  check: (_, frame, site) => [store32(frame, 0, invert(site)), callHost("check", frame)],
  unwound: (_, frame) => [callHost("unwound", frame), instruction(opcodes.drop), load64(0, RESULT)],

  enter: (_, frame, unit, entry) => enter(frame, unit, entry),

  suspend(context, frame, end, segment) {
    const [top, site, unit, bytes, frameBytes, calls, slotBytes] = context.locals(I32, 7);
    return [
      set(top, load32(segment, SegmentField.top)),
      // The loop runs while both numbers are negative: the frame is below the end, and is a baseline frame.
      whileLoop(
        i32_lt_s(i32_and(i32_sub(frame, end), load32(frame)), 0),
        followSite(invert(load32(frame)), site, unit, bytes, set(frameBytes, load32(unit, UnitField.frameBytes))),
        copyFrame(context, top, i32_add(frame, FRAME_SLOTS), bytes),
        store64(i32_add(top, bytes), 0, i64_extend_i32_u(site)),
        set(top, i32_add(top, i32_add(bytes, 8))),
        set(calls, i32_add(calls, 1)),
        set(slotBytes, i32_add(slotBytes, load32(unit, UnitField.slotBytes))),
        set(frame, i32_add(frame, frameBytes)),
      ),
      addTo(segment, SegmentField.calls, calls),
      addTo(segment, SegmentField.end, slotBytes),
      store32(segment, SegmentField.top, top),
      frame,
    ];
  },

  /** Each frame gets the result of the one before it at `RESULT`. */
  resume(context, frame) {
    const [segment, top, site, unit, bytes] = context.locals(I32, 5);
    return [
      set(segment, i32_sub(frame, SegmentField.size)),
      whileLoop(
        i32_ne(tee(top, load32(segment, SegmentField.top)), load32(segment, SegmentField.base)),
        followSite(load32(i32_sub(top, 8)), site, unit, bytes),
        set(top, i32_sub(top, i32_add(bytes, 8))),
        copyFrame(context, i32_add(frame, FRAME_SLOTS), top, bytes),
        store32(segment, SegmentField.top, top),
        addTo(segment, SegmentField.calls, -1),
        addTo(segment, SegmentField.end, i32_sub(0, load32(unit, UnitField.slotBytes))),
        enter(frame, unit, load32(site, SiteField.entry)),
        when(i64_eq(load64(0, RESULT), special(UNWINDING)), returning()),
      ),
    ];
  },
} satisfies Record<string, Stub>;
