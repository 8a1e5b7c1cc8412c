/** What is decided about a function before it is encoded: its frame, and the order of its blocks. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { ops } from "../../jit/ir/ops.ts";
import { classOfRegister, isRegister, type Location, registerLocation } from "../../jit/machine/location.ts";
import { registerBit } from "../../jit/regalloc/analysis/register-mask.ts";
import { Frame } from "./machine-code.ts";

export interface FrameLayout {
  /** By class, the mask of the registers that the code names. No other is worth poisoning. */
  readonly named: readonly number[];
  readonly saved: readonly Location[];
  readonly slotsOffset: number;
  readonly frameBytes: number;
}

export function layOutFrame({ fn, machine, allocation }: AllocatedFunction, minimumBytes: number): FrameLayout {
  const named = machine.classes.map(() => 0);
  const name = (location: Location): void => {
    if (isRegister(location)) named[classOfRegister(location)] |= registerBit(location);
  };
  for (let id = 0; id < fn.operandCount; id++) name(allocation.locations[id]);
  for (const { from, to } of allocation.moves) {
    name(from);
    name(to);
  }
  const saved = machine.classes.flatMap(({ registers, callerSaved }, id) => {
    const written = fn.flat.clobberSets.reduce((mask, clobbers) => mask | (clobbers[id] ?? 0), named[id]);
    const all = registers.map((_, index) => registerLocation(id, index));
    return all.filter((register) => (written & ~callerSaved & registerBit(register)) !== 0);
  });
  const slotsOffset = Frame.headerBytes + 8 * saved.length;
  const frameBytes = Math.max(slotsOffset + 8 * allocation.slotCount, 8 * Math.ceil(minimumBytes / 8));
  return { named, saved, slotsOffset, frameBytes };
}

/**
 * By block id, 1 for a block that only splits an edge and got no moves. A compiler would branch straight past it, so it
 * costs nothing and stands out of the way, where it is kept only to be counted.
 */
export function findEmptyEdges({ fn, allocation }: AllocatedFunction): Uint8Array {
  const { blockCount, firstInstruction, opcode, predecessors, successors } = fn.flat;
  const hasMoves = new Set(allocation.moves.map(({ before }) => before));
  const isEmptyEdge = (block: number): boolean =>
    opcode[firstInstruction[block]] === ops.jump.index &&
    predecessors.sizeOf(block) === 1 &&
    successors.sizeOf(predecessors.of(block)[0]) > 1 &&
    predecessors.sizeOf(successors.of(block)[0]) > 1 &&
    !hasMoves.has(firstInstruction[block]);
  return Uint8Array.from({ length: blockCount }, (_, block) => Number(isEmptyEdge(block)));
}
