/**
 * Registers at the ends of blocks. Each block records what it leaves where, a join starts as its hottest scanned
 * predecessor ends, and one parallel copy on each edge into a join makes up the difference. Only values in registers
 * and phis take part, since any other value has one slot for life.
 */

import type { BasicBlock, Phi, ValueId } from "../contract.ts";
import { classOfRegister, type Location, NOWHERE } from "../location.ts";
import { Phase } from "../shared/allocation-builder.ts";
import { lastInstructionId } from "../shared/liveness.ts";
import type { Transfer } from "../shared/parallel-moves.ts";
import { firstRegister, narrow, registerBit } from "../shared/register-mask.ts";
import { weightOf } from "./frequency.ts";
import type { ScanState } from "./scan-state.ts";

/** A value and its register in one integer. */
const REGISTER_BITS = 7;
const REGISTER_MASK = (1 << REGISTER_BITS) - 1;

interface OpenLoop {
  readonly lastBlock: number;
  readonly outerAwaited: readonly number[];
}

export class Boundaries {
  private readonly state: ScanState;
  /** What block `id` leaves in registers is `exits[exitStart[id]]` up to `exits[exitStart[id + 1]]`. */
  private readonly exits: number[] = [];
  private readonly exitStart: number[] = [0];
  /** By block id, for joins, the register of each member of the entry set. */
  private readonly entries: (Location[] | undefined)[] = [];
  /** By value, its register at the end of the predecessor that `look` last showed. */
  private readonly arriving: Int8Array;
  /** By phi of the join at hand, one more than its index. */
  private readonly phiIndex: Int32Array;
  private readonly loops: OpenLoop[] = [];
  private shown = -1;

  constructor(state: ScanState) {
    this.state = state;
    this.arriving = new Int8Array(state.registerOf.length).fill(NOWHERE);
    this.phiIndex = new Int32Array(state.registerOf.length);
  }

  enter(block: BasicBlock): void {
    const { state, loops } = this;
    const entry = state.plan.entrySets[block.id];
    while (loops.length > 0 && loops[loops.length - 1].lastBlock < block.id) {
      state.preferences.awaited = (loops.pop() as OpenLoop).outerAwaited;
    }
    if (block.predecessors.length > 1) this.entries.push(this.enterJoin(block, entry));
    else {
      this.entries.push(undefined);
      if (entry.length > 0) this.look(block.predecessors[0]);
      for (let i = 0; i < entry.length; i++) state.occupy(entry[i], this.arriving[entry[i]]);
    }
    state.builder.budget.charge(1 + entry.length);
  }

  leave(): void {
    const { occupied, holder, registerOf } = this.state;
    for (let index = 0; index < occupied.length; index++) {
      for (let mask = occupied[index]; mask !== 0; mask &= mask - 1) {
        const register = firstRegister(index, mask);
        this.exits.push((holder[register] << REGISTER_BITS) | register);
        registerOf[holder[register]] = NOWHERE;
      }
      occupied[index] = 0;
    }
    this.exitStart.push(this.exits.length);
  }

  /** Adds the moves of the edges into a join, once all blocks are scanned. */
  resolve(block: BasicBlock): void {
    const { state, arriving } = this;
    const { memory, entrySets } = state.plan;
    const entry = entrySets[block.id];
    const registers = this.entries[block.id] as Location[];
    const occupied = state.all.map(() => 0);
    for (const register of registers) occupied[classOfRegister(register)] |= registerBit(register);
    const memoryPhis = block.phis.filter(({ value }) => memory?.memoryPhis[value] === 1);
    this.numberPhis(block.phis, true);
    for (let edge = 0; edge < block.predecessors.length; edge++) {
      const transfers: Transfer[] = [];
      this.look(block.predecessors[edge]);
      for (let i = 0; i < entry.length; i++) {
        const value = this.sourceOf(entry[i], block, edge);
        if (arriving[value] !== registers[i]) transfers.push({ value, from: this.arrivalOf(value), to: registers[i] });
      }
      for (const phi of memoryPhis) {
        const value = phi.inputs[edge];
        if (memory?.slotOf[value] === memory?.slotOf[phi.value]) continue;
        transfers.push({ value, from: this.arrivalOf(value), to: state.memoryOf(phi.value) });
      }
      state.builder.parallelMove(lastInstructionId(block.predecessors[edge]), transfers, occupied, Phase.exit);
      state.builder.budget.charge(1 + entry.length + memoryPhis.length);
    }
    this.numberPhis(block.phis, false);
  }

  private arrivalOf(value: ValueId): Location {
    return this.arriving[value] === NOWHERE ? this.state.memoryOf(value) : this.arriving[value];
  }

  private look({ id }: BasicBlock): void {
    const { exits, exitStart, arriving, shown } = this;
    if (id === shown) return;
    if (shown >= 0)
      for (let i = exitStart[shown]; i < exitStart[shown + 1]; i++) arriving[exits[i] >> REGISTER_BITS] = NOWHERE;
    for (let i = exitStart[id]; i < exitStart[id + 1]; i++)
      arriving[exits[i] >> REGISTER_BITS] = exits[i] & REGISTER_MASK;
    this.shown = id;
  }

  private numberPhis(phis: readonly Phi[], on: boolean): void {
    for (let i = 0; i < phis.length; i++) this.phiIndex[phis[i].value] = on ? i + 1 : 0;
  }

  private sourceOf(value: ValueId, block: BasicBlock, edge: number): ValueId {
    return this.phiIndex[value] === 0 ? value : block.phis[this.phiIndex[value] - 1].inputs[edge];
  }

  private enterJoin(block: BasicBlock, entry: readonly ValueId[]): Location[] {
    const { state } = this;
    const { predecessors } = block;
    const edges: number[] = [];
    let lastBlock = -1;
    for (let edge = 0; edge < predecessors.length; edge++) {
      if (predecessors[edge].id < block.id) edges.push(edge);
      else lastBlock = Math.max(lastBlock, predecessors[edge].id);
    }
    edges.sort((a, b) => weightOf(predecessors[b]) - weightOf(predecessors[a]));
    this.numberPhis(block.phis, true);
    if (lastBlock >= 0) this.shelterForLoop(block, entry, edges[0]);
    for (const edge of edges) if (this.follow(block, entry, edge)) break;
    this.numberPhis(block.phis, false);
    const registers = entry.map((value) => {
      if (state.registerOf[value] === NOWHERE) {
        const index = state.classOf(value);
        state.occupy(value, state.choose(value, index, state.free(index)));
      }
      state.preferences.settle(value, state.registerOf[value]);
      return state.registerOf[value];
    });
    if (lastBlock >= 0) this.openLoop(block, lastBlock);
    return registers;
  }

  /** Leaves values where the edge has them, and then phis where it has their inputs. Tells whether all are placed. */
  private follow(block: BasicBlock, entry: readonly ValueId[], edge: number): boolean {
    this.look(block.predecessors[edge]);
    let placed = true;
    for (const value of entry) if (this.phiIndex[value] === 0 && !this.tryRegister(value, value)) placed = false;
    for (const value of entry) {
      if (this.phiIndex[value] !== 0 && !this.tryRegister(value, this.sourceOf(value, block, edge))) placed = false;
    }
    return placed;
  }

  private tryRegister(value: ValueId, source: ValueId): boolean {
    const { state } = this;
    const register = this.arriving[source];
    if (state.registerOf[value] !== NOWHERE) return true;
    if (register === NOWHERE || (state.occupied[classOfRegister(register)] & registerBit(register)) !== 0) return false;
    state.occupy(value, register);
    return true;
  }

  /** A move on the way in is cheaper than one on every trip, so what a loop's calls would displace chooses first. */
  private shelterForLoop(block: BasicBlock, entry: readonly ValueId[], edge: number): void {
    const { state, arriving } = this;
    const { preferences } = state;
    const weight = weightOf(block.predecessors[edge]);
    const exposed = entry.filter((value) => preferences.stakeOf(value) > weight);
    exposed.sort((a, b) => preferences.stakeOf(b) - preferences.stakeOf(a));
    this.look(block.predecessors[edge]);
    const inUse = state.all.map(() => 0);
    for (const value of entry) {
      const register = arriving[this.sourceOf(value, block, edge)];
      if (register !== NOWHERE) inUse[classOfRegister(register)] |= registerBit(register);
    }
    for (const value of exposed) {
      const source = this.sourceOf(value, block, edge);
      if (arriving[source] !== NOWHERE && preferences.safeFor(value, registerBit(arriving[source])) !== 0) {
        this.tryRegister(value, source);
      }
    }
    for (const value of exposed) {
      const index = state.classOf(value);
      const safe = preferences.safeFor(value, state.free(index));
      if (safe === 0 || state.registerOf[value] !== NOWHERE) continue;
      state.occupy(value, state.choose(value, index, narrow(safe, ~inUse[index])));
    }
  }

  private openLoop(header: BasicBlock, lastBlock: number): void {
    const { preferences, registerOf, all } = this.state;
    const awaited = all.map(() => 0);
    for (const { value } of header.phis) {
      if (registerOf[value] !== NOWHERE) awaited[classOfRegister(registerOf[value])] |= registerBit(registerOf[value]);
    }
    this.loops.push({ lastBlock, outerAwaited: preferences.awaited });
    preferences.awaited = awaited;
  }
}
