/** Collects locations, slots and moves in any order, and makes an `Allocation` of them. */

import { CONSTANT, type Location, NOWHERE, slotLocation } from "../../machine/location.ts";
import type { Machine } from "../../machine/machine.ts";
import type { Budget } from "../../support/budget.ts";
import { intArray } from "../../support/int-array.ts";
import type { FlatFunction } from "../analysis/flat-function.ts";
import { byInputOperand, flatten } from "../analysis/flat-input.ts";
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

function byPosition(a: Move, b: Move): number {
  return a.before - b.before;
}

export class AllocationBuilder {
  readonly input: AllocationInput;
  readonly machine: Machine;
  readonly budget: Budget;
  /** By operand id. */
  readonly locations: Int32Array;
  /** By block id and class, the registers that may be the temporary of a cycle, if not all. @internal */
  usable: readonly ArrayLike<number>[] | undefined = undefined;
  private readonly fn: FlatFunction;
  private homes: Int32Array | undefined = undefined;
  private readonly movesByPhase: Move[][] = [[], [], [], []];
  private sequencer: ParallelMoveSequencer | undefined = undefined;
  private slotCount = 0;
  private scratch = NOWHERE;

  constructor(input: AllocationInput, machine: Machine, budget: Budget) {
    this.input = input;
    this.fn = flatten(input);
    this.machine = machine;
    this.budget = budget;
    this.locations = new Int32Array(input.operandCount).fill(NOWHERE);
  }

  locate(operand: Operand, location: Location): void {
    this.locations[operand.id] = location;
  }

  newSlot(): Location {
    return slotLocation(this.slotCount++);
  }

  /** Where the value is when it has no register: `CONSTANT`, or a slot of its own that is made on first demand. */
  homeOf(value: ValueId): Location {
    this.homes ??= intArray(this.fn.valueCount, NOWHERE);
    if (this.homes[value] === NOWHERE) this.homes[value] = this.fn.isConstant[value] ? CONSTANT : this.newSlot();
    return this.homes[value];
  }

  /** Adds one move before the instruction with the id `before`, unless it would change nothing. */
  move(before: number, value: ValueId, from: Location, to: Location, phase: Phase = Phase.before): void {
    if (from !== to && to !== CONSTANT) this.movesByPhase[phase].push({ before, value, from, to });
  }

  /**
   * Adds moves that act as if all sources were read before any destination is written. By class, `occupied` has the
   * registers whose contents must outlast the copy; its destinations need not be among them. A cycle is broken with
   * another register if there is one, and with a scratch slot if there is none or `occupied` is not given.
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
        const index = this.fn.classOf[value];
        const registerClass = this.machine.classes[index];
        const all = this.usable?.[this.fn.blockOf[before]][index] ?? allRegisters(registerClass);
        const free = occupied === undefined ? 0 : all & ~occupied[index] & ~written[index];
        const spare = idle[index] !== 0 ? idle[index] : narrow(free, registerClass.callerSaved);
        if (spare !== 0) return firstRegister(index, spare);
        if (this.scratch === NOWHERE) this.scratch = this.newSlot();
        return this.scratch;
      },
    };
    this.sequencer ??= new ParallelMoveSequencer();
    this.sequencer.sequence(transfers, sink);
  }

  finish(notes?: readonly string[]): Allocation {
    // The sort is stable, so the phases stay in their order.
    const moves = ([] as Move[]).concat(...this.movesByPhase).sort(byPosition);
    this.budget.charge(moves.length);
    const allocation = { locations: this.locations, moves, slotCount: this.slotCount };
    return notes === undefined || notes.length === 0 ? allocation : { ...allocation, notes };
  }

  /** As `finish`, for an allocator that filled `locations` by the operand ids of the input's columns. @internal */
  finishFlat(notes?: readonly string[]): Allocation {
    if (this.fn.inputOperandIds !== undefined) this.locations.set(byInputOperand(this.fn, this.locations));
    return this.finish(notes);
  }
}
