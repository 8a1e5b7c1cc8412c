/** The stubs that call the runtime, and those through which the runtime enters baseline code. */

import { RESULT } from "../../../vm/heap/layout.ts";
import { I32, opcodes } from "../../support/wasm/codes.ts";
import { MAX_DIRECT_ARGUMENTS } from "../../target.ts";
import {
  addTo,
  type Code,
  i32,
  i64,
  instruction,
  type Local,
  returning,
  set,
  special,
  switchOn,
  tee,
  when,
  whileLoop,
} from "../assembly.ts";
import { FRAME_SLOTS, HAS_OPERANDS, SegmentField, SiteField, UNWINDING, UnitField } from "../layout.ts";
import { callHost, callStub, operandsOf, type Stub, type StubContext } from "./shared.ts";

const invert = (value: Code): Code => i32.xor(value, -1);

/** Puts the operands into the frame, and reads the result from the place of the first. */
export function missWith(frame: Local, site: Local, ...operands: Code[]): Code {
  return [
    operands.map((value, index) => i64.store(operandsOf(frame, site), 8 * index, value)),
    callStub("miss", frame, site),
    instruction(opcodes.drop),
    i64.load(operandsOf(frame, site)),
  ];
}

/** A negative number in the place of the closure names an entry, and the other parameters are then unused. */
function enter(frame: Code, unit: Code, entry: Code): Code {
  const callWith = (count: number): Code => [
    frame,
    invert(entry),
    new Array<Code>(count).fill(i64.const(0)),
    i32.load(unit, UnitField.index),
    instruction(opcodes.call_indirect, count, 0),
  ];
  const arms = Array.from({ length: MAX_DIRECT_ARGUMENTS + 1 }, (_, count) => i64.store(0, RESULT, callWith(count)));
  return switchOn(i32.load(unit, UnitField.parameters), arms);
}

const SLOTS_PER_STEP = 4;

/** Copies in steps of several slots, since most frames are small. It may pass the end, where both stacks have room. */
function copyFrame(context: StubContext, to: Code, from: Code, bytes: Code): Code {
  const [offset] = context.locals(I32, 1);
  const step = (target: Code, source: Code): Code =>
    Array.from({ length: SLOTS_PER_STEP }, (_, slot) => i64.store(target, 8 * slot, i64.load(source, 8 * slot)));
  return [
    step(to, from),
    set(offset, 8 * SLOTS_PER_STEP),
    whileLoop(
      i32.lt_u(offset, bytes),
      step(i32.add(to, offset), i32.add(from, offset)),
      set(offset, i32.add(offset, 8 * SLOTS_PER_STEP)),
    ),
  ];
}

/**
 * Sets the locals to a frame's site, its unit and the size of its live slots. Most frames wait at the same site as the
 * one before, and the processor can then run ahead of the loads.
 */
function followSite(next: Code, site: Local, unit: Local, bytes: Local, ...more: Code[]): Code {
  return when(
    i32.ne(site, next),
    set(site, next),
    set(unit, i32.load(site, SiteField.unit)),
    set(bytes, i32.sub(i32.load(site, SiteField.operands), FRAME_SLOTS)),
    more,
  );
}

export const controlStubs = {
  miss: (_, frame, site) => [i32.store(frame, 0, invert(i32.add(site, HAS_OPERANDS))), callHost("miss", frame)],
  missUnary: (_, frame, site, x) => missWith(frame, site, x),
  missBinary: (_, frame, site, x, y) => missWith(frame, site, x, y),
  missTernary: (_, frame, site, x, y, z) => missWith(frame, site, x, y, z),
  check: (_, frame, site) => [i32.store(frame, 0, invert(site)), callHost("check", frame)],
  unwound: (_, frame) => [callHost("unwound", frame), instruction(opcodes.drop), i64.load(0, RESULT)],

  enter: (_, frame, unit, entry) => enter(frame, unit, entry),

  suspend(context, frame, end, segment) {
    const [top, site, unit, bytes, frameBytes, calls, slotBytes] = context.locals(I32, 7);
    return [
      set(top, i32.load(segment, SegmentField.top)),
      // The loop runs while both numbers are negative: the frame is below the end, and is a baseline frame.
      whileLoop(
        i32.lt_s(i32.and(i32.sub(frame, end), i32.load(frame)), 0),
        followSite(invert(i32.load(frame)), site, unit, bytes, set(frameBytes, i32.load(unit, UnitField.frameBytes))),
        copyFrame(context, top, i32.add(frame, FRAME_SLOTS), bytes),
        i64.store(i32.add(top, bytes), 0, i64.extend_i32_u(site)),
        set(top, i32.add(top, i32.add(bytes, 8))),
        set(calls, i32.add(calls, 1)),
        set(slotBytes, i32.add(slotBytes, i32.load(unit, UnitField.slotBytes))),
        set(frame, i32.add(frame, frameBytes)),
      ),
      addTo(segment, SegmentField.calls, calls),
      addTo(segment, SegmentField.end, slotBytes),
      i32.store(segment, SegmentField.top, top),
      frame,
    ];
  },

  /** Each frame gets the result of the one before it at `RESULT`. */
  resume(context, frame) {
    const [segment, top, site, unit, bytes] = context.locals(I32, 5);
    return [
      set(segment, i32.sub(frame, SegmentField.size)),
      whileLoop(
        i32.ne(tee(top, i32.load(segment, SegmentField.top)), i32.load(segment, SegmentField.base)),
        followSite(i32.load(i32.sub(top, 8)), site, unit, bytes),
        set(top, i32.sub(top, i32.add(bytes, 8))),
        copyFrame(context, i32.add(frame, FRAME_SLOTS), top, bytes),
        i32.store(segment, SegmentField.top, top),
        addTo(segment, SegmentField.calls, -1),
        addTo(segment, SegmentField.end, i32.sub(0, i32.load(unit, UnitField.slotBytes))),
        enter(frame, unit, i32.load(site, SiteField.entry)),
        when(i64.eq(i64.load(0, RESULT), special(UNWINDING)), returning()),
      ),
    ];
  },
} satisfies Record<string, Stub>;
