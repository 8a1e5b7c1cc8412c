/**
 * Holds stores and parallel copies until the walk is over, since only then is it known where each value is best
 * stored and which values can share a slot. Until then a value's slot is a stand-in, numbered like the value.
 *
 * An SSA value never changes and keeps one slot for life, so a store serves all the code that it dominates.
 */

import { computeDominators, type Dominators } from "../../../ir/dominators.ts";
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
import { firstInstructionId, type Liveness } from "../../analysis/liveness.ts";
import type { BasicBlock, ValueId } from "../../contract.ts";
import { type AllocationBuilder, Phase } from "../../resolve/allocation-builder.ts";
import { assignSlots } from "../slots.ts";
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
  readonly block: BasicBlock;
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
  private readonly builder: AllocationBuilder;
  private readonly liveness: Liveness;
  private readonly copies: PendingCopy[] = [];
  private readonly stores: (Store | undefined)[];
  /** By value, the id of a block past whose present point its slot is valid; else -1. */
  private readonly storedIn: Int32Array;
  /** Phi moves to a slot that may turn out to be the one in which the input is stored already. */
  private readonly fromStored = new Set<PendingTransfer>();
  private readonly hasSlot: Int32Array;
  private readonly spilled: ValueId[] = [];
  private dominatorTree: Dominators<BasicBlock> | undefined;

  constructor(builder: AllocationBuilder, liveness: Liveness) {
    const { values, blocks } = builder.input;
    this.builder = builder;
    this.liveness = liveness;
    this.definedIn = intArray(values.length, NOWHERE);
    this.entries = new Array(blocks.length).fill(undefined);
    this.stores = new Array(values.length).fill(undefined);
    this.storedIn = intArray(values.length, -1);
    this.hasSlot = intArray(values.length);
  }

  slotOf(value: ValueId): Location {
    if (!this.hasSlot[value]) this.spilled.push(value);
    this.hasSlot[value] = 1;
    return slotLocation(value);
  }

  /** Where to fetch a value that is in no register. */
  fetch(value: ValueId, block: BasicBlock): Location {
    if (this.builder.input.values[value].constant) return CONSTANT;
    this.noteStored(value, block);
    return this.slotOf(value);
  }

  /** Whether the value can lose its registers without a store. */
  isClean(value: ValueId, block: BasicBlock): boolean {
    const { blocks, values } = this.builder.input;
    const id = this.storedIn[value];
    if (id < 0) return values[value].constant;
    return id === block.id || this.dominators.dominates(blocks[id], block);
  }

  noteStored(value: ValueId, block: BasicBlock): void {
    if (!this.isClean(value, block)) this.storedIn[value] = block.id;
  }

  /** Makes sure that the value is in its slot. `from` holds it before the instruction's own moves. */
  store(value: ValueId, from: Location, block: BasicBlock, before: number): void {
    if (this.isClean(value, block)) return;
    this.slotOf(value);
    this.storedIn[value] = block.id;
    this.stores[value] = { block, before, from, previous: this.stores[value] };
  }

  toPhiSlot(value: ValueId, from: Location, phi: ValueId, block: BasicBlock): PendingTransfer {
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
    const slots = assignSlots(builder, this.liveness, this.spilled);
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

  private get dominators(): Dominators<BasicBlock> {
    this.dominatorTree ??= computeDominators(this.builder.input.blocks);
    return this.dominatorTree;
  }

  private afterDefinition(value: ValueId): number {
    return this.liveness.definedAt[value] + 1 - this.liveness.isPhi[value];
  }

  private registerOnEntry(block: BasicBlock, value: ValueId): Location {
    const entry = this.entries[block.id] ?? [];
    const index = entry.findIndex((item, i) => i % 2 === 1 && item === value);
    return index < 0 ? NOWHERE : entry[index - 1];
  }

  private placed(value: ValueId, last: Store, placement: StorePlacement): Store | undefined {
    const home = this.liveness.blockAt(this.liveness.definedAt[value]);
    const asked = new Map<BasicBlock, Store>();
    for (let store: Store | undefined = last; store !== undefined; store = store.previous)
      asked.set(store.block, store);
    let previous: Store | undefined;
    for (const block of placement(value, [...asked.keys()])) {
      const before = block === home ? this.afterDefinition(value) : firstInstructionId(block);
      const from = block === home ? this.definedIn[value] : this.registerOnEntry(block, value);
      previous = { block, before, from, ...asked.get(block), previous };
    }
    return previous;
  }

  /** The stores as they were asked for, or one that dominates them all and runs no more often than they do. */
  private cheapest(value: ValueId, asked: Store): Store {
    const home = this.liveness.blockAt(this.liveness.definedAt[value]);
    let best = asked;
    if (asked.block === home && asked.previous === undefined) return best;
    let least = 0;
    let common = asked.block;
    for (let store: Store | undefined = asked; store !== undefined; store = store.previous) {
      least += store.block.frequency;
      common = this.dominators.common(common, store.block);
    }
    // The value is live in each of these blocks, so the walk is no longer than its live range.
    for (let block = common; block !== home; block = this.dominators.immediate[block.id] as BasicBlock) {
      this.builder.budget.charge(1);
      if (block.frequency > least || (block === asked.block && asked.previous === undefined)) continue;
      const from = this.registerOnEntry(block, value);
      if (from === NOWHERE) continue;
      best = { block, before: firstInstructionId(block), from, previous: undefined };
      least = block.frequency;
    }
    if (home.frequency > least || this.definedIn[value] === NOWHERE) return best;
    return { block: home, before: this.afterDefinition(value), from: this.definedIn[value], previous: undefined };
  }
}
