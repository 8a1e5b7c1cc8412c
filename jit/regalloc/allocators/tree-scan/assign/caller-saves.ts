/**
 * Saves and restores around calls, for the plain scan on a machine whose calls destroy one whole class and nothing
 * else, as WebAssembly's do with references. Each value keeps its one register, and each register has one slot. So the
 * state of all values is two masks, and no step needs sets of values or next-use distances. Both moves are as late as
 * can be:
 *
 *   a = load           r0 = load
 *                      slot0 = r0       r0 is now saved
 *   call f             call f           and stale
 *   call g             call g           nothing to do
 *   guard c, a         guard c, slot0   a frame state reads the slot
 *                      r0 = slot0
 *   b = load a         r1 = load r0     r0 is still saved
 *
 * Where the edges into a join disagree, a register that is about to be read is restored on those where it is stale, and
 * any other follows the hottest edge. All registers are saved before a loop whose calls run more often than its entry.
 */

import {
  classOfRegister,
  type Location,
  MAX_REGISTERS_PER_CLASS,
  NOWHERE,
  registerIndex,
} from "../../../../machine/location.ts";
import { intArray } from "../../../../support/int-array.ts";
import { ANY, hottestEntryOf, loopsOf, NO_CLOBBER_SET } from "../../../analysis/flat-function.ts";
import { allRegisters, firstRegister, registerBit } from "../../../analysis/register-mask.ts";
import type { ValueId } from "../../../contract.ts";
import type { AllocationBuilder } from "../../../resolve/allocation-builder.ts";
import type { Context } from "../context.ts";
import { findNeeds, type Needs } from "./register-needs.ts";

/** The class that this file can save in the function; -1 if there is none. */
export function savedClassOf({ fn: { clobberSets }, machine }: Context): number {
  if (!machine.clobbersOnlyAtSafepoints || clobberSets.length !== NO_CLOBBER_SET + 2) return -1;
  const masks = clobberSets[NO_CLOBBER_SET + 1];
  const index = masks.findIndex((mask) => mask !== 0);
  const isWhole = index >= 0 && (masks[index] | 0) === allRegisters(machine.classes[index]);
  return isWhole && masks.findLastIndex((mask) => mask !== 0) === index ? index : -1;
}

export class CallerSaves {
  /** By register index; `NOWHERE` until it is first saved. */
  private readonly slots = intArray(MAX_REGISTERS_PER_CLASS, NOWHERE);
  /** By register index, the value that it holds at the point that the walk has reached. */
  private readonly holders = intArray(MAX_REGISTERS_PER_CLASS);
  private readonly needs: Needs;
  /**
   * By block id, the masks at its end and, for a join, at its start. A saved register's value is in its slot, and a
   * stale one's is only there. The bits of free registers mean nothing.
   */
  private readonly savedAtEnd: Int32Array;
  private readonly staleAtEnd: Int32Array;
  private readonly savedAtStart: Int32Array;
  private readonly staleAtStart: Int32Array;

  /** `locationOf` is by value. `liveAcross` is by the id of a call, and has the registers that it must not destroy. */
  constructor(
    private readonly context: Context,
    private readonly builder: AllocationBuilder,
    private readonly registerClass: number,
    private readonly locationOf: Int32Array,
    private readonly liveAcross: Int32Array,
  ) {
    const { blockCount, operandCount } = context.fn;
    this.needs = findNeeds(context, builder.locations, registerClass, locationOf, liveAcross);
    this.savedAtEnd = intArray(blockCount);
    this.staleAtEnd = intArray(blockCount);
    this.savedAtStart = intArray(blockCount);
    this.staleAtStart = intArray(blockCount);
    context.budget.charge(blockCount + operandCount);
  }

  /** Adds the moves, and redirects to slots the operands that can be read there. The moves of phis must follow. */
  place(): void {
    const { blockCount, predecessors } = this.context.fn;
    const { start, items } = predecessors;
    const joins: number[] = [];
    for (let block = 0; block < blockCount; block++) {
      const edges = start[block + 1] - start[block];
      if (edges === 0) this.walk(block, 0, 0);
      else if (edges === 1)
        this.walk(block, this.savedAtEnd[items[start[block]]], this.staleAtEnd[items[start[block]]]);
      else {
        joins.push(block);
        this.chooseAtJoin(block);
        this.walk(block, this.savedAtStart[block], this.staleAtStart[block]);
      }
    }
    for (let i = 0; i < joins.length; i++) this.resolveEdges(joins[i]);
  }

  /** Where the value that has this location for life can be read at the end of the block. */
  locationAtEnd(block: number, location: Location): Location {
    const isStale = classOfRegister(location) === this.registerClass && this.staleAtEnd[block] & registerBit(location);
    return isStale ? this.slotOf(location) : location;
  }

  private chooseAtJoin(join: number): void {
    const { fn, weight } = this.context;
    const { start, items } = fn.predecessors;
    const { wanted, crossing, savesBeforeLoop } = this.needs;
    const hottest = hottestEntryOf(fn, join, weight);
    let savedOnAll = -1;
    let staleOnAll = -1;
    let staleOnSome = 0;
    for (let edge = start[join]; edge < start[join + 1]; edge++) {
      const from = items[edge];
      if (from >= join) continue;
      savedOnAll &= this.savedAtEnd[from];
      staleOnAll &= this.staleAtEnd[from];
      staleOnSome |= this.staleAtEnd[from];
    }
    let stale = (this.staleAtEnd[hottest] | (savedOnAll & staleOnSome)) & ~wanted[join];
    if (savesBeforeLoop[join]) stale = ~wanted[join];
    // A restore that every edge would need can wait for the read, unless that is in a loop.
    else if (loopsOf(fn).loopOf[join]?.header.id !== join) stale |= staleOnAll;
    let saved = savesBeforeLoop[join] ? -1 : savedOnAll | stale | (this.savedAtEnd[hottest] & crossing[join]);
    // The phis have just been written.
    for (let phi = fn.firstPhi[join]; phi < fn.firstPhi[join + 1]; phi++) {
      const register = this.locationOf[fn.phiValue[phi]];
      if (classOfRegister(register) !== this.registerClass) continue;
      saved &= ~registerBit(register);
      stale &= ~registerBit(register);
    }
    this.savedAtStart[join] = saved;
    this.staleAtStart[join] = stale;
  }

  private walk(block: number, savedAtStart: number, staleAtStart: number): void {
    const { firstInstruction, firstUse, firstDef, operandValue, operandFlags } = this.context.fn;
    const { builder, holders, liveAcross, registerClass } = this;
    const { locations } = builder;
    let saved = savedAtStart;
    let stale = staleAtStart;
    if (this.needs.hasCall[block]) this.findHolders(block);
    for (let id = firstInstruction[block], end = firstInstruction[block + 1]; id < end; id++) {
      const defs = firstDef[id];
      for (let use = firstUse[id]; stale !== 0 && use < defs; use++) {
        const register = locations[use];
        if (classOfRegister(register) !== registerClass || (stale & registerBit(register)) === 0) continue;
        if (operandFlags[use] & ANY) {
          locations[use] = this.slotOf(register);
        } else {
          builder.move(id, operandValue[use], this.slotOf(register), register);
          stale &= ~registerBit(register);
        }
      }
      const live = liveAcross[id];
      if (live !== 0) {
        this.save(id, live & ~saved);
        saved = live;
        stale = live;
      }
      for (let def = defs, next = firstUse[id + 1]; def < next; def++) {
        const register = locations[def];
        if (classOfRegister(register) !== registerClass) continue;
        holders[registerIndex(register)] = operandValue[def];
        saved &= ~registerBit(register);
        stale &= ~registerBit(register);
      }
    }
    this.savedAtEnd[block] = saved;
    this.staleAtEnd[block] = stale;
  }

  /** Fills `holders` for the start of the block, and gives the registers of its live-in values. */
  private findHolders(block: number): number {
    const { fn, liveness, budget } = this.context;
    const { start, items } = liveness.liveInSets;
    let registers = 0;
    for (let i = start[block], end = start[block + 1]; i < end; i++) registers |= this.hold(items[i]);
    for (let phi = fn.firstPhi[block]; phi < fn.firstPhi[block + 1]; phi++) this.hold(fn.phiValue[phi]);
    budget.charge(start[block + 1] - start[block]);
    return registers;
  }

  /** Gives the bit of the value's register, or 0 if it has none of the class. */
  private hold(value: ValueId): number {
    const register = this.locationOf[value];
    if (classOfRegister(register) !== this.registerClass) return 0;
    this.holders[registerIndex(register)] = value;
    return registerBit(register);
  }

  private resolveEdges(join: number): void {
    const { firstInstruction, predecessors } = this.context.fn;
    let live: number | undefined;
    for (let edge = predecessors.start[join]; edge < predecessors.start[join + 1]; edge++) {
      const from = predecessors.items[edge];
      const unsaved = this.savedAtStart[join] & ~this.savedAtEnd[from];
      const missing = this.staleAtEnd[from] & ~this.staleAtStart[join];
      if ((unsaved | missing) === 0) continue;
      live ??= this.findHolders(join);
      const jump = firstInstruction[from + 1] - 1;
      this.save(jump, unsaved & live);
      for (let mask = missing & live; mask !== 0; mask &= mask - 1) {
        const register = firstRegister(this.registerClass, mask);
        this.builder.move(jump, this.holders[registerIndex(register)], this.slotOf(register), register);
      }
      this.staleAtEnd[from] &= ~(missing & live);
    }
  }

  private save(before: number, registers: number): void {
    for (let mask = registers; mask !== 0; mask &= mask - 1) {
      const register = firstRegister(this.registerClass, mask);
      this.builder.move(before, this.holders[registerIndex(register)], register, this.slotOf(register));
    }
  }

  private slotOf(register: Location): Location {
    const index = registerIndex(register);
    if (this.slots[index] === NOWHERE) this.slots[index] = this.builder.newSlot();
    return this.slots[index];
  }
}
