/**
 * Sees the moves before each instruction as one parallel copy, so that the registers on either side of it can be
 * renamed: the copy then also makes up for the difference.
 */

import {
  classOfRegister,
  isRegister,
  type Location,
  MAX_CLASSES,
  NOWHERE,
  slotLocation,
} from "../../../machine/location.ts";
import type { Machine } from "../../../machine/machine.ts";
import { clobberedBy, firstRegister, narrow, registerBit } from "../../../regalloc/analysis/register-mask.ts";
import type { BasicBlock, Instruction, Operand, ValueId } from "../../../regalloc/contract.ts";
import { registersAtNoCost, transferCost } from "../../../regalloc/cost.ts";
import { type MoveSink, ParallelMoveSequencer, type Transfer } from "../../../regalloc/resolve/parallel-moves.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { classOfUnnamed, type LocatedCode, NO_MOVES, unnamed } from "./located-code.ts";
import { type LocationLiveness, pruneMoves } from "./location-liveness.ts";
import type { Permutation } from "./permutation.ts";

function renameMoves(moves: readonly Transfer[], renaming: Permutation): readonly Transfer[] {
  if (moves.length === 0) return moves;
  return moves.map(({ value, from, to }) => ({ value, from: renaming.of(from), to: renaming.of(to) }));
}

export class ParallelGaps {
  /** By instruction id, its parallel copy, without the moves that stay in place or that nothing reads. */
  private readonly copies: (readonly Transfer[])[];
  /** By instruction id and class, the registers that are live after the gap. */
  private readonly live: Int32Array;
  /** By instruction id and class, the registers that are live across the instruction's clobbers. */
  private readonly liveAcross: Int32Array;
  private readonly sequencer = new ParallelMoveSequencer();
  /** One past the code's own slots. It is added to the frame if a cycle of moves needs it as a temporary. */
  private readonly scratch: Location;
  /** By class, the registers that may serve as the temporary of a cycle. */
  private readonly usable: readonly number[];

  constructor(
    readonly code: LocatedCode,
    private readonly machine: Machine,
    private readonly budget: Budget,
  ) {
    const { blocks, instructions } = code.input;
    this.copies = new Array(instructions.length).fill(NO_MOVES);
    this.live = intArray(MAX_CLASSES * instructions.length);
    this.liveAcross = intArray(MAX_CLASSES * instructions.length);
    this.usable = registersAtNoCost(code.input, machine, code.toAllocation());
    this.scratch = slotLocation(code.slotCount);
    for (const instruction of instructions) if (instruction.copy) this.expose(instruction);
    const liveness = pruneMoves(code, budget);
    for (const block of blocks) this.analyze(block, liveness);
  }

  cost(moves: readonly Transfer[]): number {
    let cost = 0;
    for (const { from, to } of moves) cost += transferCost(this.machine, from, to);
    return cost;
  }

  /**
   * The moves between registers whose source dies, as cycles in which each register moves to the next. A chain is
   * closed into a cycle. By class, `usable` limits the registers.
   */
  cycles(id: number, usable?: readonly number[]): Location[][] {
    const allows = (at: Location): boolean =>
      isRegister(at) && (usable === undefined || (usable[classOfRegister(at)] & registerBit(at)) !== 0);
    const next = new Map<Location, Location>();
    for (const { from, to } of this.copies[id]) {
      if (allows(from) && allows(to) && !this.stays(id, from)) next.set(from, to);
    }
    const targets = new Set(next.values());
    const cycles: Location[][] = [];
    for (const start of [...next.keys()].sort((a, b) => Number(targets.has(a)) - Number(targets.has(b)))) {
      const cycle = [start];
      for (let to = next.get(start); to !== undefined; to = next.get(to)) {
        next.delete(cycle[cycle.length - 1]);
        if (to !== start) cycle.push(to);
      }
      if (cycle.length > 1) cycles.push(cycle);
    }
    return cycles;
  }

  /** The gap's moves if the code before it is renamed by `inward`, and the code after it by `outward`. */
  movesBetween(id: number, inward: Permutation, outward: Permutation): readonly Transfer[] {
    if (inward === outward) return renameMoves(this.code.gaps[id], inward);
    return this.sequence(id, this.copyBetween(id, inward, outward), outward);
  }

  /** Whether the instruction's constraints would still be met. */
  admits(instruction: Instruction, permutation: Permutation): boolean {
    const isDisturbed = ({ constraint, register }: Operand): boolean =>
      constraint === "fixed" && permutation.of(register) !== register;
    if (instruction.uses.some(isDisturbed) || instruction.defs.some(isDisturbed)) return false;
    for (let index = 0; index < instruction.clobbers.length; index++) {
      const liveAcross = permutation.ofMask(index, this.liveAcross[MAX_CLASSES * instruction.id + index]);
      if ((liveAcross & clobberedBy(instruction, index)) !== 0) return false;
    }
    return true;
  }

  /** Comes before `renameInstruction` for the instruction that follows the gap. */
  renameGap(id: number, inward: Permutation, outward: Permutation): void {
    this.code.gaps[id] = this.movesBetween(id, inward, outward);
    this.copies[id] = this.copyBetween(id, inward, outward);
    this.claimScratch(this.code.gaps[id]);
  }

  renameInstruction({ id, uses, defs }: Instruction, permutation: Permutation): void {
    const { locations } = this.code;
    for (const use of uses) locations[use.id] = permutation.of(locations[use.id]);
    for (const def of defs) locations[def.id] = permutation.of(locations[def.id]);
    for (let index = 0, at = MAX_CLASSES * id; index < MAX_CLASSES; index++, at++) {
      this.live[at] = permutation.ofMask(index, this.live[at]);
      this.liveAcross[at] = permutation.ofMask(index, this.liveAcross[at]);
    }
  }

  /** Call this with all moves that are put into the code, so that the frame has room for them. */
  claimScratch(moves: readonly Transfer[]): void {
    if (slotLocation(this.code.slotCount) > this.scratch) return;
    if (moves.some(({ to }) => to === this.scratch)) this.code.slotCount++;
  }

  private stays(id: number, register: Location): boolean {
    const isLive = (this.live[MAX_CLASSES * id + classOfRegister(register)] & registerBit(register)) !== 0;
    return isLive && !this.copies[id].some(({ to }) => to === register);
  }

  private copyBetween(id: number, inward: Permutation, outward: Permutation): Transfer[] {
    const transfers: Transfer[] = [];
    const add = (value: ValueId, source: Location, target: Location): void => {
      const from = inward.of(source);
      const to = outward.of(target);
      if (from !== to) transfers.push({ value, from, to });
    };
    for (const { value, from, to } of this.copies[id]) add(value, from, to);
    for (const at of inward.moved) if (this.stays(id, at)) add(unnamed(classOfRegister(at)), at, at);
    for (const at of outward.moved) {
      if (inward.of(at) === at && this.stays(id, at)) add(unnamed(classOfRegister(at)), at, at);
    }
    this.budget.charge(1 + this.copies[id].length + inward.moved.length + outward.moved.length);
    return transfers;
  }

  private sequence(id: number, transfers: readonly Transfer[], outward: Permutation): readonly Transfer[] {
    if (transfers.length < 2) return transfers;
    const moves: Transfer[] = [];
    const sink: MoveSink = {
      emit: (value, from, to) => moves.push({ value, from, to }),
      temporary: (value, _written, idle) => {
        const index = value < 0 ? classOfUnnamed(value) : this.code.input.values[value].registerClass;
        const registerClass = this.machine.classes[index];
        const free = this.usable[index] & ~outward.ofMask(index, this.live[MAX_CLASSES * id + index]);
        const register = firstRegister(
          index,
          narrow(idle[index] !== 0 ? idle[index] : free, registerClass.callerSaved),
        );
        return register === NOWHERE ? this.scratch : register;
      },
    };
    this.sequencer.sequence(transfers, sink);
    return moves;
  }

  /** Turns a copy between registers into a move and a copy that stays in place, since only moves can be absorbed. */
  private expose({ id, uses, defs }: Instruction): void {
    const { locations, gaps } = this.code;
    const from = locations[uses[0].id];
    const to = locations[defs[0].id];
    const isPlain = uses.length === 1 && uses[0].constraint !== "fixed" && !uses[0].throughout && !defs[0].throughout;
    if (!isPlain || from === to || !isRegister(from) || !isRegister(to)) return;
    gaps[id] = [...gaps[id], { value: uses[0].value, from, to }];
    locations[uses[0].id] = to;
  }

  private analyze(block: BasicBlock, liveness: LocationLiveness): void {
    const { locations, gaps } = this.code;
    liveness.startAtEnd(block);
    for (let i = block.instructions.length - 1; i >= 0; i--) {
      const instruction = block.instructions[i];
      const { id, uses, defs } = instruction;
      if (instruction.clobbers.length > 0) {
        for (const def of defs) if (!def.throughout && locations[def.id] >= 0) liveness.live.delete(locations[def.id]);
        for (const location of liveness.live.members) mark(this.liveAcross, id, location);
        for (const use of uses) if (use.throughout) mark(this.liveAcross, id, locations[use.id]);
        for (const def of defs) if (def.throughout) mark(this.liveAcross, id, locations[def.id]);
      }
      liveness.stepOverInstruction(instruction);
      for (const location of liveness.live.members) mark(this.live, id, location);
      const gap = gaps[id];
      if (gap.length === 0) continue;
      this.copies[id] = compose(gap).filter(({ from, to }) => from !== to && liveness.live.has(to));
      for (let m = gap.length - 1; m >= 0; m--) liveness.stepOverMove(gap[m]);
    }
  }
}

function mark(masks: Int32Array, id: number, location: Location): void {
  if (isRegister(location)) masks[MAX_CLASSES * id + classOfRegister(location)] |= registerBit(location);
}

/** The parallel copy that does what the sequence does. */
function compose(moves: readonly Transfer[]): readonly Transfer[] {
  if (moves.length === 1) return moves;
  const byTarget = new Map<Location, Transfer>();
  for (const move of moves) {
    const { value, from } = byTarget.get(move.from) ?? move;
    byTarget.set(move.to, { value, from, to: move.to });
  }
  return [...byTarget.values()];
}
