/**
 * Turns a parallel copy into a sequence of moves (after Boissinot and others, "Revisiting Out-of-SSA Translation for
 * Correctness, Code Quality, and Efficiency", 2009). A move runs once nothing still reads its destination. What then
 * remains is disjoint cycles, each broken with a copy that was made anyway, a free register or a scratch slot.
 * Constants come last, and so does a move whose source nothing overwrites, so that their registers can serve in cycles.
 */

import { CONSTANT, classOfRegister, FIRST_SLOT, isRegister, type Location, NOWHERE } from "../../machine/location.ts";
import { intArray } from "../../support/int-array.ts";
import { registerBit } from "../analysis/register-mask.ts";
import type { ValueId } from "../contract.ts";

/** One part of a parallel copy. `value` is what `from` holds. */
export interface Transfer {
  readonly value: ValueId;
  readonly from: Location;
  readonly to: Location;
}

export interface MoveSink {
  emit(value: ValueId, from: Location, to: Location): void;
  /**
   * A place to hold `value` to break a cycle. By class, `written` has the registers that hold results of the copy,
   * and `idle` those that it will overwrite only afterwards. Those come first: while there is one, a register that is
   * dead after the copy may still have to be read.
   */
  temporary(value: ValueId, written: readonly number[], idle: readonly number[]): Location;
}

/** Keeps its tables between copies, so that a copy costs time in proportion to its own size. */
export class ParallelMoveSequencer {
  /** By location, the number of pending transfers that read it. */
  private readers: Int32Array = new Int32Array(0);
  /** By location, one more than the index of the pending transfer that writes it. */
  private writer: Int32Array = new Int32Array(0);
  /** By source location, one more than a destination that has its value by now, a register if possible. */
  private copy: Int32Array = new Int32Array(0);

  /** Sources may repeat; destinations may not. Transfers that stay in place are dropped. */
  sequence(transfers: readonly Transfer[], sink: MoveSink): void {
    this.reserve(transfers);
    const { readers, writer, copy } = this;
    let pending = 0;
    for (let i = 0; i < transfers.length; i++) {
      const { from, to } = transfers[i];
      if (from === to || from === CONSTANT) continue;
      if (writer[to] !== 0) throw new Error(`a parallel copy writes location ${to} twice`);
      readers[from]++;
      writer[to] = i + 1;
      pending++;
    }
    const postponed = pending > 2 ? this.postponeOne(transfers) : undefined;
    if (postponed !== undefined) pending--;
    // Registers go first, so that a slot that feeds several places is loaded once.
    for (const { to } of transfers) if (isRegister(to)) pending -= this.runChain(transfers, to, sink);
    for (const { to } of transfers) if (!isRegister(to)) pending -= this.runChain(transfers, to, sink);
    if (pending > 0) {
      const written = [0, 0, 0, 0];
      const idle = [0, 0, 0, 0];
      for (const { from, to } of transfers) {
        const waits = from === CONSTANT ? to !== postponed?.from : to === postponed?.to;
        if (isRegister(to)) (waits ? idle : written)[classOfRegister(to)] |= registerBit(to);
      }
      for (const { to } of transfers) if (writer[to] !== 0) this.runCycle(transfers, to, sink, written, idle);
    }
    if (postponed !== undefined) sink.emit(postponed.value, postponed.from, postponed.to);
    for (const { value, from, to } of transfers) {
      if (from !== CONSTANT) copy[from] = 0;
      else if (to !== CONSTANT) sink.emit(value, from, to);
    }
  }

  private reserve(transfers: readonly Transfer[]): void {
    let highest = FIRST_SLOT;
    for (const { from, to } of transfers) highest = Math.max(highest, from, to);
    if (highest < this.readers.length) return;
    this.readers = intArray(2 * highest);
    this.writer = intArray(2 * highest);
    this.copy = intArray(2 * highest);
  }

  /** Takes out a move that may run last: nothing overwrites its source, and no other move could use its copy. */
  private postponeOne(transfers: readonly Transfer[]): Transfer | undefined {
    const { readers, writer } = this;
    for (let i = 0; i < transfers.length; i++) {
      const { from, to } = transfers[i];
      if (from === to || from === CONSTANT || !isRegister(to) || writer[from] !== 0) continue;
      if (!isRegister(from) && readers[from] > 1) continue;
      readers[from]--;
      writer[to] = 0;
      return transfers[i];
    }
    return undefined;
  }

  /** Fills `start` if nothing reads it, then the source that this frees, and so on. Gives the number of moves. */
  private runChain(transfers: readonly Transfer[], start: Location, sink: MoveSink): number {
    const { readers, writer, copy } = this;
    let count = 0;
    for (let to = start; writer[to] > 0 && readers[to] === 0; count++) {
      const { value, from } = transfers[writer[to] - 1];
      const copied = copy[from] - 1;
      sink.emit(value, !isRegister(from) && isRegister(copied) ? copied : from, to);
      if (!isRegister(copied)) copy[from] = to + 1;
      writer[to] = 0;
      readers[from]--;
      to = from;
    }
    return count;
  }

  private runCycle(
    transfers: readonly Transfer[],
    member: Location,
    sink: MoveSink,
    written: readonly number[],
    idle: readonly number[],
  ): void {
    const { readers, writer, copy } = this;
    const merit = ({ from }: Transfer): number =>
      copy[from] === 0 ? Number(isRegister(from)) : 2 + Number(isRegister(copy[from] - 1));
    let last = transfers[writer[member] - 1];
    for (let at = last.from; at !== member; at = transfers[writer[at] - 1].from) {
      if (merit(transfers[writer[at] - 1]) > merit(last)) last = transfers[writer[at] - 1];
    }
    let held = copy[last.from] - 1;
    if (held === NOWHERE) {
      held = sink.temporary(last.value, written, idle);
      sink.emit(last.value, last.from, held);
    }
    writer[last.to] = 0;
    readers[last.from]--;
    this.runChain(transfers, last.from, sink);
    sink.emit(last.value, held, last.to);
  }
}
