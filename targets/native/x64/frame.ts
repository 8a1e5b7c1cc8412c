/**
 * A function's frame, from the stack pointer up: its slots, padding, the callee-saved registers that it uses, and the
 * return address. There is no frame pointer.
 */

import { isRegister, type Location, registerLocation, slotIndex } from "../../../jit/machine/location.ts";
import type { FunctionReader } from "../reader.ts";
import { hardwareRegisters } from "./machine.ts";
import type { Register } from "./operands.ts";

export const WORD_BYTES = 8;
export const MAX_FRAME_BYTES = 64 * 1024 * 1024;
/** What C functions expect of the stack pointer at a call. */
const CALL_ALIGNMENT = 16;

export class Frame {
  /** In the order in which they are pushed. */
  readonly saved: Register[] = [];
  /** With the return address. */
  readonly bytes: number;

  constructor(fn: FunctionReader, minimumBytes: number) {
    const { machine, allocation } = fn.allocated;
    const { locations, moves, slotCount } = allocation;
    const isUsed = new Set<Location>();
    for (let id = 0; id < fn.operandCount; id++) if (isRegister(locations[id])) isUsed.add(locations[id]);
    for (const { to } of moves) if (isRegister(to)) isUsed.add(to);
    for (const [id, { registers, callerSaved }] of machine.classes.entries()) {
      for (let index = 0; index < registers.length; index++) {
        const location = registerLocation(id, index);
        if (((callerSaved >> index) & 1) === 0 && isUsed.has(location)) this.saved.push(hardwareRegisters()[location]);
      }
    }
    let alignment = WORD_BYTES;
    for (let id = 0; id < fn.instructionCount; id++) if (fn.opAt(id).calls) alignment = CALL_ALIGNMENT;
    const needed = Math.max(minimumBytes, WORD_BYTES * (slotCount + this.saved.length + 1));
    this.bytes = alignment * Math.ceil(needed / alignment);
    if (this.bytes > MAX_FRAME_BYTES) throw new Error(`${fn.name} needs a frame of ${this.bytes} bytes`);
  }

  /** What the prologue subtracts from the stack pointer after its pushes. */
  get localBytes(): number {
    return this.bytes - WORD_BYTES * (this.saved.length + 1);
  }

  /** The offset from the stack pointer of `saved[index]`. */
  savedOffset(index: number): number {
    return this.bytes - WORD_BYTES * (index + 2);
  }
}

export function slotOffset(slot: Location): number {
  return WORD_BYTES * slotIndex(slot);
}
