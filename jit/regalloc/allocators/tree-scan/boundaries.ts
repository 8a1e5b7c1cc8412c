/**
 * Registers at the ends of blocks. Each block records what it leaves where, a join starts as its hottest scanned
 * predecessor ends, and one parallel copy on each edge into a join makes up the difference. Only values in registers
 * and phis take part, since any other value has one slot for life.
 */

import { classOfRegister, type Location, MAX_CLASSES, NOWHERE } from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { enlarged, type IntLists } from "../../../support/int-list.ts";
import { firstInstructionId, lastInstructionId } from "../../analysis/liveness.ts";
import { firstRegister, narrow, registerBit } from "../../analysis/register-mask.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { Phase } from "../../resolve/allocation-builder.ts";
import type { Transfer } from "../../resolve/parallel-moves.ts";
import type { ScanState } from "./scan-state.ts";
import type { Survey } from "./survey.ts";

/** A register shares one integer with a value or a block's id. */
const REGISTER_BITS = 7;
const REGISTER_MASK = (1 << REGISTER_BITS) - 1;

interface OpenLoop {
  readonly lastBlock: number;
  readonly outerAwaited: Int32Array;
}

export class Boundaries {
  private readonly survey: Survey;
  private readonly entrySets: IntLists;
  /** At joins, the register of each of `entrySets.items`. */
  private readonly entryRegisters: Int32Array;
  /** The values and registers that block `id` leaves are `exits[exitStart[id]]` up to `exits[exitStart[id + 1]]`. */
  private exits: Int32Array;
  private readonly exitStart: Int32Array;
  /** By value, the latest block shown that leaves it in a register, with that register. */
  private readonly arriving: Int32Array;
  private shown = -1;
  /** By class, the registers of one entry set. */
  private readonly taken = intArray(MAX_CLASSES);
  private readonly loops: OpenLoop[] = [];

  constructor(private readonly state: ScanState) {
    const { blocks, values } = state.survey.input;
    const { entrySets } = state.plan;
    this.survey = state.survey;
    this.entrySets = entrySets;
    this.entryRegisters = intArray(entrySets.start[blocks.length]);
    this.exits = intArray(entrySets.start[blocks.length] + values.length);
    this.exitStart = intArray(blocks.length + 1);
    this.arriving = intArray(values.length, -1);
  }

  enter(block: BasicBlock): void {
    const { state, loops } = this;
    const { start, items } = this.entrySets;
    const { id, predecessors } = block;
    state.block = id;
    state.preferences.now = firstInstructionId(block);
    while (loops.length > 0 && loops[loops.length - 1].lastBlock < id) {
      state.preferences.awaited = (loops.pop() as OpenLoop).outerAwaited;
    }
    if (predecessors.length > 1) this.enterJoin(block);
    else if (predecessors.length === 1) {
      this.show(predecessors[0].id);
      for (let i = start[id]; i < start[id + 1]; i++) state.occupy(items[i], this.arrivalOf(items[i]));
    }
    this.survey.budget.charge(1 + start[id + 1] - start[id]);
  }

  leave(): void {
    const { occupied, holder, registerOf, block } = this.state;
    let length = this.exitStart[block];
    if (length + registerOf.length > this.exits.length) this.exits = enlarged(this.exits);
    for (let index = 0; index < occupied.length; index++) {
      for (let mask = occupied[index]; mask !== 0; mask &= mask - 1) {
        const register = firstRegister(index, mask);
        this.exits[length++] = (holder[register] << REGISTER_BITS) | register;
        registerOf[holder[register]] = NOWHERE;
      }
      occupied[index] = 0;
    }
    this.exitStart[block + 1] = length;
  }

  /** Adds the moves of the edges into a join, once all blocks are scanned. */
  resolve(join: BasicBlock): void {
    const { taken, entryRegisters } = this;
    const { start } = this.entrySets;
    const { id, predecessors, phis } = join;
    for (let index = 0; index < taken.length; index++) taken[index] = 0;
    for (let i = start[id]; i < start[id + 1]; i++)
      taken[classOfRegister(entryRegisters[i])] |= registerBit(entryRegisters[i]);
    for (let edge = 0; edge < predecessors.length; edge++) {
      const transfers = this.transfersInto(join, edge);
      if (transfers.length > 0)
        this.state.builder.parallelMove(lastInstructionId(predecessors[edge]), transfers, taken, Phase.exit);
    }
    this.survey.budget.charge(predecessors.length * (1 + start[id + 1] - start[id] + phis.length));
  }

  private transfersInto(join: BasicBlock, edge: number): Transfer[] {
    const { state, survey, entryRegisters } = this;
    const { start, items } = this.entrySets;
    const { memory } = state.plan;
    const { id, phis } = join;
    const transfers: Transfer[] = [];
    this.show(join.predecessors[edge].id);
    for (let i = start[id]; i < start[id + 1]; i++) {
      const value = survey.sourceOf(items[i], join, this.shown);
      if (this.arrivalOf(value) !== entryRegisters[i]) transfers.push(this.transfer(value, entryRegisters[i]));
    }
    if (memory === undefined) return transfers;
    for (let i = 0; i < phis.length; i++) {
      const { value, inputs } = phis[i];
      if (!memory.memoryPhis[value] || memory.slotOf[inputs[edge]] === memory.slotOf[value]) continue;
      transfers.push(this.transfer(inputs[edge], state.memoryOf(value)));
    }
    return transfers;
  }

  private transfer(value: ValueId, to: Location): Transfer {
    const register = this.arrivalOf(value);
    return { value, from: register === NOWHERE ? this.state.memoryOf(value) : register, to };
  }

  /** Makes `arrivalOf` answer for the end of this block. */
  private show(block: number): void {
    const { exits, exitStart, arriving } = this;
    this.shown = block;
    for (let i = exitStart[block]; i < exitStart[block + 1]; i++) {
      arriving[exits[i] >> REGISTER_BITS] = (block << REGISTER_BITS) | (exits[i] & REGISTER_MASK);
    }
  }

  private arrivalOf(value: ValueId): Location {
    return this.arriving[value] >> REGISTER_BITS === this.shown ? this.arriving[value] & REGISTER_MASK : NOWHERE;
  }

  private enterJoin(join: BasicBlock): void {
    const { state, survey } = this;
    const { registerOf } = state;
    const { start, items } = this.entrySets;
    const { id, predecessors, phis } = join;
    let hottest = -1;
    let lastBlock = -1;
    for (let edge = 0; edge < predecessors.length; edge++) {
      const from = predecessors[edge].id;
      if (from >= id) lastBlock = Math.max(lastBlock, from);
      else if (hottest < 0 || survey.weight[from] > survey.weight[hottest]) hottest = from;
    }
    this.show(hottest);
    if (lastBlock >= 0) this.shelterForLoop(join);
    // A value that is also a phi's input keeps its register, and the phi gets the copy.
    for (let i = start[id]; i < start[id + 1]; i++)
      if (!survey.isPhiOf(items[i], join)) this.follow(items[i], items[i]);
    if (phis.length > 0) {
      for (let i = start[id]; i < start[id + 1]; i++) this.follow(items[i], survey.sourceOf(items[i], join, hottest));
    }
    for (let i = start[id]; i < start[id + 1]; i++) {
      const value = items[i];
      if (registerOf[value] === NOWHERE) state.occupy(value, state.chooseFree(value, state.preferences.homeOf(value)));
      state.preferences.settle(value, registerOf[value]);
      this.entryRegisters[i] = registerOf[value];
    }
    if (lastBlock >= 0) this.openLoop(join, lastBlock);
  }

  /** Gives a value that has no register yet the one that its source arrives in, if that is free. */
  private follow(value: ValueId, source: ValueId): void {
    const { state } = this;
    const register = this.arrivalOf(source);
    if (register === NOWHERE || state.registerOf[value] !== NOWHERE) return;
    if ((state.occupied[classOfRegister(register)] & registerBit(register)) === 0) state.occupy(value, register);
  }

  /** A move on the way in is cheaper than one on every trip, so what a loop's calls would displace chooses first. */
  private shelterForLoop(header: BasicBlock): void {
    const { state, survey, taken, shown } = this;
    const { avoid, avoidWeight } = state.preferences.ahead;
    const { start, items } = this.entrySets;
    const exposed: ValueId[] = [];
    taken.fill(0);
    for (let i = start[header.id]; i < start[header.id + 1]; i++) {
      const register = this.arrivalOf(survey.sourceOf(items[i], header, shown));
      if (register !== NOWHERE) taken[classOfRegister(register)] |= registerBit(register);
      if (avoidWeight[items[i]] > survey.weight[shown]) exposed.push(items[i]);
    }
    exposed.sort((a, b) => avoidWeight[b] - avoidWeight[a]);
    for (const value of exposed) {
      const source = survey.sourceOf(value, header, shown);
      if ((avoid[value] & registerBit(this.arrivalOf(source))) === 0) this.follow(value, source);
    }
    for (const value of exposed) {
      const index = survey.classOf[value];
      const safe = state.free(index) & ~avoid[value];
      if (safe !== 0 && state.registerOf[value] === NOWHERE)
        state.occupy(value, state.choose(value, narrow(safe, ~taken[index])));
    }
  }

  private openLoop(header: BasicBlock, lastBlock: number): void {
    const { preferences, registerOf } = this.state;
    const awaited = intArray(MAX_CLASSES);
    for (const { value } of header.phis) {
      if (registerOf[value] !== NOWHERE) awaited[classOfRegister(registerOf[value])] |= registerBit(registerOf[value]);
    }
    this.loops.push({ lastBlock, outerAwaited: preferences.awaited });
    preferences.awaited = awaited;
  }
}
