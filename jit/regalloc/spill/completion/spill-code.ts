/**
 * Holds stores and parallel copies until the walk is over, since only then is it known where each value is best
 * stored and which values can share a slot. Until then a value's slot is a stand-in, numbered like the value.
 *
 * An SSA value never changes and keeps one slot for life, so a store serves all the code that it dominates.
 */

import {
  CONSTANT,
  isRegister,
  isSlot,
  type Location,
  NOWHERE,
  slotIndex,
  slotLocation,
} from "../../../machine/location.ts";
import { intArray } from "../../../support/int-array.ts";
import { definingBlockOf, dominates, type FlatFunction, immediateDominatorOf } from "../../analysis/flat-function.ts";
import { blockWeights } from "../../analysis/frequency.ts";
import type { Liveness } from "../../analysis/liveness.ts";
import { PhiWebs } from "../../analysis/phi-webs.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { type AllocationBuilder, Phase } from "../../resolve/allocation-builder.ts";
import { groupSlots, packSlots } from "../slots.ts";
import type { Snapshot } from "./register-file.ts";

export interface PendingTransfer {
  readonly value: ValueId;
  from: Location;
  to: Location;
}

interface PendingCopy {
  readonly before: number;
  readonly transfers: PendingTransfer[];
  readonly occupied: readonly number[] | undefined;
}

interface Store {
  readonly block: number;
  readonly before: number;
  readonly from: Location;
  /** An earlier store of the same value. */
  readonly previous: Store | undefined;
}

/**
 * From the blocks in which the walk asked for a store of the value, those that get one. Each path from the definition
 * to an asked block must meet a chosen one, and some path must reach each chosen one before any other asked block.
 */
export type StorePlacement = (value: ValueId, asked: readonly BasicBlock[]) => readonly BasicBlock[];

export class SpillCode {
  /** By value, the register that it is defined in, if any. */
  readonly definedIn: Int32Array;
  /** By block id, the registers on entry. */
  readonly entries: (Snapshot | undefined)[];
  private readonly copies: PendingCopy[] = [];
  private readonly stores: (Store | undefined)[];
  /** By value, the id of a block past whose present point its slot is valid; else -1. */
  private readonly storedIn: Int32Array;
  /** Phi moves to a slot that may turn out to be the one in which the input is stored already. */
  private readonly fromStored = new Set<PendingTransfer>();
  private readonly hasSlot: Int32Array;
  private readonly spilled: ValueId[] = [];
  private readonly fn: FlatFunction;

  constructor(
    private readonly builder: AllocationBuilder,
    private readonly liveness: Liveness,
  ) {
    const { valueCount, blockCount } = liveness.fn;
    this.fn = liveness.fn;
    this.definedIn = intArray(valueCount, NOWHERE);
    this.entries = new Array(blockCount).fill(undefined);
    this.stores = new Array(valueCount).fill(undefined);
    this.storedIn = intArray(valueCount, -1);
    this.hasSlot = intArray(valueCount);
  }

  slotOf(value: ValueId): Location {
    if (!this.hasSlot[value]) this.spilled.push(value);
    this.hasSlot[value] = 1;
    return slotLocation(value);
  }

  /** Where to fetch a value that is in no register. */
  fetch(value: ValueId, block: number): Location {
    if (this.fn.isConstant[value]) return CONSTANT;
    this.noteStored(value, block);
    return this.slotOf(value);
  }

  /** Whether the value can lose its registers without a store. */
  isClean(value: ValueId, block: number): boolean {
    const stored = this.storedIn[value];
    if (stored < 0) return this.fn.isConstant[value] === 1;
    return stored === block || dominates(this.fn, stored, block);
  }

  noteStored(value: ValueId, block: number): void {
    if (!this.isClean(value, block)) this.storedIn[value] = block;
  }

  /** Makes sure that the value is in its slot. `from` holds it before the instruction's own moves. */
  store(value: ValueId, from: Location, block: number, before: number): void {
    if (this.isClean(value, block)) return;
    this.slotOf(value);
    this.storedIn[value] = block;
    this.stores[value] = { block, before, from, previous: this.stores[value] };
  }

  toPhiSlot(value: ValueId, from: Location, phi: ValueId, block: number): PendingTransfer {
    const transfer = { value, from, to: this.slotOf(phi) };
    if (isRegister(from) && this.storedIn[value] >= 0 && this.isClean(value, block)) this.fromStored.add(transfer);
    return transfer;
  }

  copy(before: number, transfers: readonly PendingTransfer[], occupied: ArrayLike<number>): void {
    if (transfers.length === 0) return;
    const masks = transfers.length > 1 ? [occupied[0], occupied[1], occupied[2], occupied[3]] : undefined;
    // A copy has no spare capacity, which matters when tens of thousands are kept.
    this.copies.push({ before, transfers: transfers.slice(), occupied: masks });
  }

  /** Hands all moves to the builder, and replaces the stand-ins among its locations. */
  flush(placement?: StorePlacement): void {
    const { builder } = this;
    const { locations } = builder;
    const slots = this.assignSlots();
    const real = (location: Location): Location => (isSlot(location) ? slots[slotIndex(location)] : location);
    if (this.spilled.length > 0) for (let id = 0; id < locations.length; id++) locations[id] = real(locations[id]);
    const storedAtDefinition = intArray(slots.length);
    for (const value of this.spilled) {
      const last = this.stores[value];
      if (last === undefined) continue;
      const chosen = placement === undefined ? this.cheapest(value, last) : this.placed(value, last, placement);
      for (let store: Store | undefined = chosen; store !== undefined; store = store.previous) {
        builder.move(store.before, value, store.from, slots[value], Phase.afterPrevious);
        if (store.before === this.afterDefinition(value)) storedAtDefinition[value] = 1;
      }
    }
    for (const { before, transfers, occupied } of this.copies) {
      for (const transfer of transfers) {
        const { value } = transfer;
        transfer.from = real(transfer.from);
        transfer.to = real(transfer.to);
        if (transfer.to === slots[value] && (storedAtDefinition[value] || this.fromStored.has(transfer))) {
          transfer.from = transfer.to;
        }
      }
      builder.parallelMove(before, transfers, occupied);
    }
  }

  /** By value, its slot. */
  private assignSlots(): Int32Array {
    const { fn, liveness, builder, spilled } = this;
    const slots = intArray(fn.valueCount, NOWHERE);
    if (spilled.length === 0) return slots;
    const { budget } = builder;
    const weight = blockWeights(fn);
    const context = { fn, liveness, weight, budget, webs: new PhiWebs(liveness, weight, budget) };
    const { slotOf, slotCount } = packSlots(
      context,
      groupSlots(context, spilled, this.hasSlot),
      spilled,
      liveness.isPhi,
    );
    const frame = Array.from({ length: slotCount }, () => builder.newSlot());
    for (const value of spilled) slots[value] = frame[slotOf[value]];
    return slots;
  }

  private afterDefinition(value: ValueId): number {
    return this.liveness.definedAt[value] + 1 - this.liveness.isPhi[value];
  }

  private registerOnEntry(block: number, value: ValueId): Location {
    const entry = this.entries[block] ?? [];
    const index = entry.findIndex((item, i) => i % 2 === 1 && item === value);
    return index < 0 ? NOWHERE : entry[index - 1];
  }

  private placed(value: ValueId, last: Store, placement: StorePlacement): Store | undefined {
    const { blocks } = this.builder.input;
    const home = definingBlockOf(this.fn, value);
    const asked = new Map<number, Store>();
    for (let store: Store | undefined = last; store !== undefined; store = store.previous)
      asked.set(store.block, store);
    let previous: Store | undefined;
    for (const { id: block } of placement(
      value,
      Array.from(asked.keys(), (id) => blocks[id]),
    )) {
      const before = block === home ? this.afterDefinition(value) : this.fn.firstInstruction[block];
      const from = block === home ? this.definedIn[value] : this.registerOnEntry(block, value);
      previous = { block, before, from, ...asked.get(block), previous };
    }
    return previous;
  }

  /** The stores as they were asked for, or one that dominates them all and runs no more often than they do. */
  private cheapest(value: ValueId, asked: Store): Store {
    const { fn } = this;
    const { frequency } = fn;
    const home = definingBlockOf(fn, value);
    let best = asked;
    if (asked.block === home && asked.previous === undefined) return best;
    let least = 0;
    let common = asked.block;
    for (let store: Store | undefined = asked; store !== undefined; store = store.previous) {
      least += frequency[store.block];
      while (!dominates(fn, common, store.block)) common = immediateDominatorOf(fn, common);
    }
    // The value is live in each of these blocks, so the walk is no longer than its live range.
    for (let block = common; block !== home; block = immediateDominatorOf(fn, block)) {
      this.builder.budget.charge(1);
      if (frequency[block] > least || (block === asked.block && asked.previous === undefined)) continue;
      const from = this.registerOnEntry(block, value);
      if (from === NOWHERE) continue;
      best = { block, before: fn.firstInstruction[block], from, previous: undefined };
      least = frequency[block];
    }
    if (frequency[home] > least || this.definedIn[value] === NOWHERE) return best;
    return { block: home, before: this.afterDefinition(value), from: this.definedIn[value], previous: undefined };
  }
}
