/**
 * A function's frame, from the stack pointer up: its slots, padding, the callee-saved registers that it uses, and the
 * return address. There is no frame pointer. The prologue pushes the registers that the entry block saves, and a later
 * block stores those that it saves in their words of the frame.
 */

import type { AllocatedFunction } from "../../../jit/backend/allocated.ts";
import { type Location, slotIndex } from "../../../jit/machine/location.ts";
import { type CalleeSaves, placeCalleeSaves } from "../../../jit/regalloc/resolve/shrink-wrap.ts";
import { SizeLimitExceeded } from "../../../jit/support/size-limit.ts";
import { hardwareRegisters } from "./machine.ts";
import type { Register } from "./operands.ts";

export const WORD_BYTES = 8;
export const MAX_FRAME_BYTES = 64 * 1024 * 1024;
/** What C functions expect of the stack pointer at a call. */
const CALL_ALIGNMENT = 16;

export interface SavedRegister {
  readonly register: Register;
  /** From the stack pointer. */
  readonly offset: number;
}

export class Frame {
  /** In the order in which the prologue pushes them. */
  readonly pushed: readonly Register[];
  /** With the return address. */
  readonly bytes: number;
  private readonly saves: CalleeSaves;
  /** Many blocks share each of the lists in `saves`, and so share its translation. */
  private readonly translated = new Map<readonly Location[], readonly SavedRegister[]>();

  constructor({ fn, machine, allocation }: AllocatedFunction, minimumBytes: number) {
    this.saves = placeCalleeSaves(fn.flat, machine, allocation);
    this.pushed = this.saves.savedBy[0].map((location) => hardwareRegisters()[location]);
    let alignment = WORD_BYTES;
    for (let id = 0; id < fn.flat.instructionCount; id++) if (fn.opAt(id).calls) alignment = CALL_ALIGNMENT;
    const needed = Math.max(minimumBytes, WORD_BYTES * (allocation.slotCount + this.saves.registers.length + 1));
    this.bytes = alignment * Math.ceil(needed / alignment);
    if (this.bytes > MAX_FRAME_BYTES) throw new SizeLimitExceeded(`${fn.name} needs a frame of ${this.bytes} bytes`);
  }

  /** What the prologue subtracts from the stack pointer after its pushes. */
  get localBytes(): number {
    return this.bytes - WORD_BYTES * (this.pushed.length + 1);
  }

  /** The registers that the block stores before its first move. */
  storedBy(block: number): readonly SavedRegister[] {
    return block === 0 ? [] : this.translate(this.saves.savedBy[block]);
  }

  /** The registers that are in the frame while the block runs. `pushed` come first. */
  savedIn(block: number): readonly SavedRegister[] {
    return this.translate(this.saves.savedIn[block]);
  }

  private translate(locations: readonly Location[]): readonly SavedRegister[] {
    const saved =
      this.translated.get(locations) ??
      locations.map((location) => ({
        register: hardwareRegisters()[location],
        offset: this.bytes - WORD_BYTES * (this.saves.registers.indexOf(location) + 2),
      }));
    this.translated.set(locations, saved);
    return saved;
  }
}

export function slotOffset(slot: Location): number {
  return WORD_BYTES * slotIndex(slot);
}
