/**
 * Registers at the ends of blocks. Each block records what it leaves where, a join starts as its hottest scanned
 * predecessor ends, and one parallel copy on each edge into a join makes up the difference. Only values in registers
 * and phis take part, since any other value has one slot for life.
 */

import { classOfRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import { enlarged, type IntLists } from "../../../../support/int-list.ts";
import {
  hottestEntryOf,
  isJoin,
  isPhiOf,
  lastInstructionOf,
  phiInputOf,
  predecessorOf,
  valueOnEdge,
} from "../../../analysis/flat-function.ts";
import { firstRegister, narrow, registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import { Phase } from "../../../resolve/allocation-builder.ts";
import type { Transfer } from "../../../resolve/parallel-moves.ts";
import type { Context } from "../context.ts";
import type { Hints } from "./hints.ts";
import type { ScanState } from "./scan-state.ts";

/** A register shares one integer with a value or a block's id. */
const REGISTER_BITS = 7;
const REGISTER_MASK = (1 << REGISTER_BITS) - 1;

export class Boundaries {
  private readonly context: Context;
  private readonly entrySets: IntLists;
  /** At joins, the register of each of `entrySets.items`. */
  private readonly entryRegisters: Int32Array;
  /** The values and registers that block `id` leaves are `exits[exitStart[id]]` up to `exits[exitStart[id + 1]]`. */
  private exits: Int32Array;
  private readonly exitStart: Int32Array;
  /** By value, the latest `predecessor` that leaves it in a register, with that register. */
  private readonly arriving: Int32Array;
  private predecessor = -1;
  /** By class, the registers of one entry set. */
  private readonly taken = intArray(MAX_CLASSES);

  constructor(private readonly state: ScanState) {
    const { blockCount, valueCount } = state.context.fn;
    const { entrySets } = state.plan;
    this.context = state.context;
    this.entrySets = entrySets;
    this.entryRegisters = intArray(entrySets.start[blockCount]);
    this.exits = intArray(entrySets.start[blockCount] + valueCount);
    this.exitStart = intArray(blockCount + 1);
    this.arriving = intArray(valueCount, -1);
  }

  enter(block: number): void {
    const { state } = this;
    const { fn, budget } = this.context;
    const { start, items } = this.entrySets;
    state.usable = this.context.registers.inBlock[block];
    state.preferences.enter(block);
    if (isJoin(fn, block)) this.enterJoin(block);
    else if (block > 0) {
      this.comeFrom(predecessorOf(fn, block));
      for (let i = start[block], end = start[block + 1]; i < end; i++) state.occupy(items[i], this.arrivalOf(items[i]));
    }
    budget.charge(1 + start[block + 1] - start[block]);
  }

  leave(block: number): void {
    const { occupied, holder, registerOf } = this.state;
    let length = this.exitStart[block];
    if (length + registerOf.length > this.exits.length) this.exits = enlarged(this.exits);
    const { exits } = this;
    for (let index = 0; index < occupied.length; index++) {
      for (let mask = occupied[index]; mask !== 0; mask &= mask - 1) {
        const register = firstRegister(index, mask);
        exits[length++] = (holder[register] << REGISTER_BITS) | register;
        registerOf[holder[register]] = NOWHERE;
      }
      occupied[index] = 0;
    }
    this.exitStart[block + 1] = length;
  }

  /** Adds the moves of the edges into a join, once all blocks are scanned. */
  resolve(join: number): void {
    const { taken, entryRegisters } = this;
    const { fn, budget } = this.context;
    const { start } = this.entrySets;
    const { predecessors, firstPhi } = fn;
    for (let index = 0; index < taken.length; index++) taken[index] = 0;
    for (let i = start[join]; i < start[join + 1]; i++)
      taken[classOfRegister(entryRegisters[i])] |= registerBit(entryRegisters[i]);
    for (let edge = predecessors.start[join]; edge < predecessors.start[join + 1]; edge++) {
      const from = predecessors.items[edge];
      this.state.builder.parallelMove(lastInstructionOf(fn, from), this.transfersInto(join, from), taken, Phase.exit);
      budget.charge(1 + start[join + 1] - start[join] + firstPhi[join + 1] - firstPhi[join]);
    }
  }

  private transfersInto(join: number, from: number): Transfer[] {
    const { state, entryRegisters } = this;
    const { fn } = this.context;
    const { start, items } = this.entrySets;
    const { memory } = state.plan;
    const transfers: Transfer[] = [];
    this.comeFrom(from);
    for (let i = start[join], end = start[join + 1]; i < end; i++) {
      const value = valueOnEdge(fn, items[i], join, from);
      if (this.arrivalOf(value) !== entryRegisters[i]) transfers.push(this.transfer(value, entryRegisters[i]));
    }
    if (memory === undefined) return transfers;
    for (let phi = fn.firstPhi[join]; phi < fn.firstPhi[join + 1]; phi++) {
      const value = fn.phiValue[phi];
      if (!memory.memoryPhis[value]) continue;
      const source = phiInputOf(fn, phi, from);
      if (memory.slotOf[source] !== memory.slotOf[value]) transfers.push(this.transfer(source, state.memoryOf(value)));
    }
    return transfers;
  }

  private transfer(value: ValueId, to: Location): Transfer {
    const register = this.arrivalOf(value);
    return { value, from: register === NOWHERE ? this.state.memoryOf(value) : register, to };
  }

  /** Makes `arrivalOf` answer for the end of this block. */
  private comeFrom(block: number): void {
    const { exits, exitStart, arriving } = this;
    if (this.predecessor === block) return;
    this.predecessor = block;
    for (let i = exitStart[block], end = exitStart[block + 1]; i < end; i++) {
      arriving[exits[i] >> REGISTER_BITS] = (block << REGISTER_BITS) | (exits[i] & REGISTER_MASK);
    }
  }

  private arrivalOf(value: ValueId): Location {
    return this.arriving[value] >> REGISTER_BITS === this.predecessor ? this.arriving[value] & REGISTER_MASK : NOWHERE;
  }

  private enterJoin(join: number): void {
    const { state } = this;
    const { registerOf, preferences } = state;
    const { fn } = this.context;
    const { start, items } = this.entrySets;
    const first = start[join];
    const end = start[join + 1];
    const hottest = hottestEntryOf(fn, join, this.context.weight);
    this.comeFrom(hottest);
    if (preferences.hints !== undefined && preferences.lastBackEdge(join) >= 0) {
      this.avoidLoopConflicts(join, preferences.hints);
      this.takeLoopHints(join, preferences.hints);
    }
    // A value that is also a phi's input keeps its register, and the phi gets the copy.
    for (let i = first; i < end; i++) if (!isPhiOf(fn, items[i], join)) this.follow(items[i], items[i]);
    if (fn.firstPhi[join] < fn.firstPhi[join + 1]) {
      for (let i = first; i < end; i++) this.follow(items[i], valueOnEdge(fn, items[i], join, hottest));
    }
    for (let i = first; i < end; i++) {
      const value = items[i];
      if (registerOf[value] === NOWHERE) state.occupy(value, state.chooseFree(value, preferences.homeOf(value)));
      preferences.settle(value, registerOf[value]);
      this.entryRegisters[i] = registerOf[value];
    }
    preferences.leaveJoin(join, registerOf);
  }

  /** Gives a value that has no register yet the one that its source arrives in, if that is free. */
  private follow(value: ValueId, source: ValueId): void {
    this.tryTake(value, this.arrivalOf(source));
  }

  private tryTake(value: ValueId, register: Location): void {
    const { state } = this;
    if (register === NOWHERE || state.registerOf[value] !== NOWHERE) return;
    if ((state.occupied[classOfRegister(register)] & registerBit(register)) === 0) state.occupy(value, register);
  }

  /** A move on the way in is cheaper than one on every trip, so what a loop's calls would displace chooses first. */
  private avoidLoopConflicts(header: number, { avoid, avoidWeight }: Hints): void {
    const { state, taken, predecessor } = this;
    const { fn, weight } = this.context;
    const { start, items } = this.entrySets;
    const exposed: ValueId[] = [];
    taken.fill(0);
    for (let i = start[header]; i < start[header + 1]; i++) {
      const register = this.arrivalOf(valueOnEdge(fn, items[i], header, predecessor));
      if (register !== NOWHERE) taken[classOfRegister(register)] |= registerBit(register);
      if (avoidWeight[items[i]] > weight[predecessor]) exposed.push(items[i]);
    }
    exposed.sort((a, b) => avoidWeight[b] - avoidWeight[a]);
    for (const value of exposed) {
      const source = valueOnEdge(fn, value, header, predecessor);
      if ((avoid[value] & registerBit(this.arrivalOf(source))) === 0) this.follow(value, source);
    }
    for (const value of exposed) {
      const index = fn.classOf[value];
      const safe = state.free(index) & ~avoid[value];
      if (safe !== 0 && state.registerOf[value] === NOWHERE)
        state.occupy(value, state.choose(value, narrow(safe, ~taken[index])));
    }
  }

  /** For the same reason, a value starts in the register of a fixed use that runs more often than the way in. */
  private takeLoopHints(header: number, hints: Hints): void {
    const { start, items } = this.entrySets;
    for (let i = start[header]; i < start[header + 1]; i++) {
      const hint = hints.hint[items[i]];
      if (hint !== NOWHERE && hints.meritOf(items[i], hint) > this.context.weight[this.predecessor])
        this.tryTake(items[i], hint);
    }
  }
}
