/**
 * The simulated machine's code. A step is eight 32-bit words:
 *
 *   opcode | to | a | b | immediate | extra | issue cycles | latency
 *
 * `to`, `a` and `b` index the register file, whose cells are 64 bits wide. Most steps are an instruction each; the rest
 * are parts of one, such as the read of a memory operand, and take no cycle to issue. Jumps are relative.
 */

import { MAX_FOLDED_DEPTH } from "../../jit/backend/terms.ts";
import { FIRST_SLOT } from "../../jit/machine/location.ts";

export const STEP_WORDS = 8;
export const Field = { opcode: 0, to: 1, a: 2, b: 3, immediate: 4, extra: 5, issue: 6, latency: 7 } as const;

/** After the allocatable registers come cells that carry a value between the parts of one instruction. */
export const FIRST_LATCH = FIRST_SLOT;
/** Each level of folded operations may keep two of them, and the last has three inputs. */
export const RESULT_LATCH = FIRST_LATCH + 2 * MAX_FOLDED_DEPTH + 3;
/** The `to` of a step without a result. */
export const DISCARD = RESULT_LATCH + 1;
/** From here on the cells are read-only and hold the code's immediates. The first is zero. */
export const ZERO = DISCARD + 1;

/** A frame in linear memory, by byte offset. The header is followed by the saved registers and then by the slots. */
export const Frame = {
  /** The step at which the frame waits for a callee or for the host. */
  waitingAt: 0,
  /** The caller's frame, or `NO_CALLER`. */
  caller: 4,
  /** A reference that is in a register is copied here while the collector visits it. */
  scratch: 8,
  headerBytes: 16,
} as const;

export const NO_CALLER = -1;
export const NOT_LINKED = -1;

export const Opcode = {
  move: 0,
  /** `immediate` is an offset in the frame, in words. */
  fromFrame: 1,
  toFrame: 2,
  /** `immediate` is the offset, and `extra` the width in bytes. */
  load: 3,
  loadSigned: 4,
  store: 5,
  /** `immediate` is the cell that holds the condition. */
  select: 6,
  /** Runs `computations[immediate]`. */
  compute: 7,
  /** Destroys the registers in the mask `immediate`, of which bit 0 is register `extra`. */
  poison: 8,
  jump: 9,
  jumpIfZero: 10,
  jumpIfNotZero: 11,
  /** Is followed by `immediate` jumps, one for each case. */
  switch: 12,
  /** In this and the next two, `extra` is the size of the frame. */
  openFrame: 13,
  frameFits: 14,
  call: 15,
  return: 16,
  allocate: 17,
  i32_add: 18,
  i32_sub: 19,
  i32_mul: 20,
  i32_and: 21,
  i32_or: 22,
  i32_xor: 23,
  i32_shl: 24,
  i32_shr_s: 25,
  i32_shr_u: 26,
  i32_eq: 27,
  i32_ne: 28,
  i32_lt_s: 29,
  i32_le_s: 30,
  i32_lt_u: 31,
  i32_le_u: 32,
  i64_eq: 33,
  i64_ne: 34,
  i64_lt_u: 35,
  i64_and: 36,
  i64_or: 37,
  i64_extend_i32_u: 38,
  f64_add: 39,
  f64_sub: 40,
  f64_mul: 41,
  f64_div: 42,
  f64_eq: 43,
  f64_ne: 44,
  f64_lt: 45,
  f64_le: 46,
  f64_convert_i32_s: 47,
  /** The processor stops at the rest, and leaves them to the target. */
  callRuntime: 48,
  /** Writes out the frame state of `Routine.exits[immediate]`. */
  capture: 49,
  /** Returns what the host makes of the captured exit. */
  leave: 50,
  unreachable: 51,
} as const;

export type Opcodes = typeof Opcode;
export type Opcode = Opcodes[keyof Opcodes];

/** What a step counts as, one bit each. */
export const Counts = { nothing: 0, instruction: 1, spill: 2, reload: 4, move: 8, calleeSave: 16 } as const;
