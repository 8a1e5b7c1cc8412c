/** Collects locations, slots and moves in any order, and makes an `Allocation` of them. */

import { CONSTANT, type Location, NOWHERE, slotLocation } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import { allRegisters, firstRegister, narrow } from "../analysis/register-mask.ts";
import type { Allocation, AllocationInput, Move, Operand, ValueId } from "../contract.ts";
import { type MoveSink, ParallelMoveSequencer, type Transfer } from "./parallel-moves.ts";

/** The moves before one instruction run phase by phase, and within a phase in the order in which they were added. */
export const Phase = {
  /** The moves of the edge into a block with one predecessor. */
  entry: 0,
  /** Moves that finish the previous instruction or the phis, such as a store after a definition. */
  afterPrevious: 1,
  /** Moves that prepare this instruction. */
  before: 2,
  /** The moves of the edge into a join. */
  exit: 3,
} as const;
export type Phase = (typeof Phase)[keyof typeof Phase];

export class AllocationBuilder {
  readonly input: AllocationInput;
  readonly machine: Machine;
  readonly budget: Budget;
  /** By operand id. */
  readonly locations: Int32Array;
  private readonly homes: Int32Array;
  private readonly movesByPhase: Move[][] = [[], [], [], []];
  private readonly sequencer = new ParallelMoveSequencer();
  private slotCount = 0;
  private scratch = NOWHERE;

  constructor(input: AllocationInput, machine: Machine, budget: Budget) {
    this.input = input;
    this.machine = machine;
    this.budget = budget;
    this.locations = new Int32Array(input.operandCount).fill(NOWHERE);
    this.homes = intArray(input.values.length, NOWHERE);
  }

  locate(operand: Operand, location: Location): void {
    this.locations[operand.id] = location;
  }

  newSlot(): Location {
    return slotLocation(this.slotCount++);
  }

  /** Where the value is when it has no register: `CONSTANT`, or a slot of its own that is made on first demand. */
  homeOf(value: ValueId): Location {
    if (this.homes[value] === NOWHERE)
      this.homes[value] = this.input.values[value].constant ? CONSTANT : this.newSlot();
    return this.homes[value];
  }

  /** Adds one move before the instruction with the id `before`, unless it would change nothing. */
  move(before: number, value: ValueId, from: Location, to: Location, phase: Phase = Phase.before): void {
    if (from !== to && to !== CONSTANT) this.movesByPhase[phase].push({ before, value, from, to });
  }

  /**
   * Adds moves that act as if all sources were read before any destination is written. By class, `occupied` has the
   * registers whose contents must outlast the copy; its destinations need not be among them. A cycle turns through
   * another register if there is one, and through a scratch slot if there is none or `occupied` is not given.
   */
  parallelMove(
    before: number,
    transfers: readonly Transfer[],
    occupied?: ArrayLike<number>,
    phase: Phase = Phase.before,
  ): void {
    if (transfers.length === 0) return;
    this.budget.charge(transfers.length);
    if (transfers.length === 1) {
      this.move(before, transfers[0].value, transfers[0].from, transfers[0].to, phase);
      return;
    }
    const sink: MoveSink = {
      emit: (value, from, to) => this.move(before, value, from, to, phase),
      temporary: (value, written, idle) => {
        const index = this.input.values[value].registerClass;
        const registerClass = this.machine.classes[index];
        const free = occupied === undefined ? 0 : allRegisters(registerClass) & ~occupied[index] & ~written[index];
        const usable = idle[index] !== 0 ? idle[index] : narrow(free, registerClass.callerSaved);
        if (usable !== 0) return firstRegister(index, usable);
        if (this.scratch === NOWHERE) this.scratch = this.newSlot();
        return this.scratch;
      },
    };
    this.sequencer.sequence(transfers, sink);
  }

  finish(notes?: readonly string[]): Allocation {
    // A counting sort, stable over the phases in their order.
    const next = intArray(this.input.instructions.length + 1);
    for (const phase of this.movesByPhase) for (const move of phase) next[move.before + 1]++;
    for (let id = 1; id < next.length; id++) next[id] += next[id - 1];
    const moves = ([] as Move[]).concat(...this.movesByPhase);
    for (const phase of this.movesByPhase) for (const move of phase) moves[next[move.before]++] = move;
    this.budget.charge(moves.length);
    const allocation = { locations: this.locations, moves, slotCount: this.slotCount };
    return notes === undefined || notes.length === 0 ? allocation : { ...allocation, notes };
  }
}
