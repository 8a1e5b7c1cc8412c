/** Walks simulated frames. Each records the step at which it waits, which gives its size and its stack map. */

import { FIRST_SLOT, isSlot, type Location, slotIndex } from "../../jit/machine/location.ts";
import type { RootVisitor } from "../../jit/target.ts";
import { Frame } from "./machine-code.ts";
import type { LinearMemory } from "./memory.ts";
import type { LoadedRoutine, Program, Safepoint } from "./program.ts";

export interface WaitingFrame {
  readonly address: number;
  readonly routine: LoadedRoutine;
  readonly safepoint: Safepoint;
}

/** Outermost first. */
export function framesBetween(program: Program, memory: LinearMemory, base: number, top: number): WaitingFrame[] {
  const frames: WaitingFrame[] = [];
  for (let address = base; address < top; ) {
    const step = memory.word(address + Frame.waitingAt);
    const routine = program.routineAt(step);
    frames.push({ address, routine, safepoint: program.safepointAt(step) });
    address += routine.frameBytes;
  }
  return frames;
}

export function slotAddress(routine: LoadedRoutine, frame: number, slot: Location): number {
  return frame + routine.slotsOffset + 8 * slotIndex(slot);
}

const IN_REGISTER = -1;

/**
 * A frame's callee-saved register is wherever the nearest frame further in has saved it, or else still in `registers`.
 * So the walk goes outward, noting where each frame put the registers of its callers.
 */
export function visitFrames(
  frames: readonly WaitingFrame[],
  memory: LinearMemory,
  registers: Int32Array,
  visitor: RootVisitor,
): void {
  const savedAt = new Array<number>(FIRST_SLOT).fill(IN_REGISTER);
  function visit({ address, routine }: WaitingFrame, location: Location, kind: keyof RootVisitor): void {
    const home = isSlot(location) ? slotAddress(routine, address, location) : savedAt[location];
    if (home !== IN_REGISTER) {
      visitor[kind](home);
      return;
    }
    memory.store(address + Frame.scratch, registers, location);
    visitor[kind](address + Frame.scratch);
    memory.load(address + Frame.scratch, registers, location);
  }
  for (let i = frames.length - 1; i >= 0; i--) {
    const { address, routine, safepoint } = frames[i];
    for (const location of safepoint.roots.tagged) visit(frames[i], location, "tagged");
    for (const location of safepoint.roots.pointers) visit(frames[i], location, "pointer");
    for (const register of safepoint.saved) {
      savedAt[register] = address + Frame.headerBytes + 8 * routine.saved.indexOf(register);
    }
  }
}
