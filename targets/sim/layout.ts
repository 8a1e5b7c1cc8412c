/** What is decided about a function before it is encoded: its frame, and the order of its blocks. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { ops } from "../../jit/ir/ops.ts";
import { classOfRegister, isRegister, type Location } from "../../jit/machine/location.ts";
import { registerBit } from "../../jit/regalloc/analysis/register-mask.ts";
import { type CalleeSaves, placeCalleeSaves } from "../../jit/regalloc/resolve/shrink-wrap.ts";
import { Frame } from "./machine-code.ts";

export interface FrameLayout {
  /** By class, the mask of the registers that the code names. No other is worth poisoning. */
  readonly named: readonly number[];
  readonly saves: CalleeSaves;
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
  const saves = placeCalleeSaves(fn.flat, machine, allocation);
  const slotsOffset = Frame.headerBytes + 8 * saves.registers.length;
  const frameBytes = Math.max(slotsOffset + 8 * allocation.slotCount, 8 * Math.ceil(minimumBytes / 8));
  return { named, saves, slotsOffset, frameBytes };
}

/**
 * By block id, 1 for a block that only splits an edge and got no moves or saves. A compiler would branch straight past
 * it. So it costs nothing, and it is placed after the other blocks only so that its executions are counted.
 */
export function findEmptyEdges({ fn, allocation }: AllocatedFunction, { savedBy }: CalleeSaves): Uint8Array {
  const { blockCount, firstInstruction, opcode, predecessors, successors } = fn.flat;
  const hasMoves = new Set(allocation.moves.map(({ before }) => before));
  const isEmptyEdge = (block: number): boolean =>
    opcode[firstInstruction[block]] === ops.jump.index &&
    predecessors.sizeOf(block) === 1 &&
    successors.sizeOf(predecessors.of(block)[0]) > 1 &&
    predecessors.sizeOf(successors.of(block)[0]) > 1 &&
    savedBy[block].length === 0 &&
    !hasMoves.has(firstInstruction[block]);
  return Uint8Array.from({ length: blockCount }, (_, block) => Number(isEmptyEdge(block)));
}
