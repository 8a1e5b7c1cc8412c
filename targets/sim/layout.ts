/** What is decided about a function before it is encoded: its frame, and the order of its blocks. */

import type { AllocatedFunction } from "../../jit/backend/allocated.ts";
import { classOfRegister, isRegister, type Location, registerLocation } from "../../jit/machine/location.ts";
import { registerBit } from "../../jit/regalloc/analysis/register-mask.ts";
import type { BasicBlock } from "../../jit/regalloc/contract.ts";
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
    const written = fn.instructions.reduce((mask, { clobbers }) => mask | (clobbers[id] ?? 0), named[id]);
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
  const hasMoves = new Set(allocation.moves.map(({ before }) => before));
  const isEmptyEdge = ({ instructions, predecessors, successors }: BasicBlock): boolean =>
    instructions.length === 1 &&
    instructions[0].name === "jump" &&
    predecessors.length === 1 &&
    predecessors[0].successors.length > 1 &&
    successors[0].predecessors.length > 1 &&
    !hasMoves.has(instructions[0].id);
  return Uint8Array.from(fn.blocks, (block) => Number(isEmptyEdge(block)));
}
