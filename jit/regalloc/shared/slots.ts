/**
 * Gives each spilled value one slot for its whole life, by a scan in the order of definitions. A web keeps its slots
 * until its last member is dead, and its members share them where they do not interfere, so that most phis and copies
 * between spilled values need no move. After that, any value may have the slot.
 */

import type { ValueId } from "../contract.ts";
import { type Location, NOWHERE } from "../location.ts";
import type { AllocationBuilder } from "./allocation-builder.ts";
import type { Liveness } from "./liveness.ts";
import { PriorityQueue } from "./priority-queue.ts";
import { computeWebs } from "./webs.ts";

/** Bounds the slots tried for a value, and the values compared in a slot, which keeps the scan linear. */
const SEARCH_LIMIT = 16;

interface SharedSlot {
  readonly location: Location;
  occupants: ValueId[];
}

/** By value, its slot; `NOWHERE` for those not in `spilled`, which lists each value once. */
export function assignSlots(builder: AllocationBuilder, liveness: Liveness, spilled: readonly ValueId[]): Int32Array {
  const { input, budget } = builder;
  const { definedAt, lastLiveAt, isPhi } = liveness;
  const locations = new Int32Array(input.values.length).fill(NOWHERE);
  if (spilled.length === 0) return locations;

  const webs = computeWebs(input, budget);
  const webEnd = new Int32Array(input.values.length);
  for (const value of spilled) webEnd[webs.find(value)] = Math.max(webEnd[webs.find(value)], lastLiveAt[value]);
  const partners = findPartners(liveness);
  const slotsOfWeb = new Map<ValueId, SharedSlot[]>();
  const slots = new Map<Location, SharedSlot>();
  const held = new PriorityQueue<Location>();
  const free: Location[] = [];

  const admits = (slot: SharedSlot, value: ValueId): boolean => {
    budget.charge(slot.occupants.length);
    slot.occupants = slot.occupants.filter((other) => lastLiveAt[other] >= definedAt[value]);
    return slot.occupants.length < SEARCH_LIMIT && !slot.occupants.some((other) => overlaps(liveness, other, value));
  };

  for (const value of spilled.toSorted((a, b) => definedAt[a] - definedAt[b] || isPhi[b] - isPhi[a])) {
    budget.charge(2);
    while (held.leastPriority < definedAt[value]) free.push(held.pop());
    const web = webs.find(value);
    const own = slotsOfWeb.get(web) ?? [];
    slotsOfWeb.set(web, own);
    const related = partners.get(value)?.filter((partner) => webs.find(partner) === web) ?? [];
    let slot =
      related.map((partner) => slots.get(locations[partner])).find((it) => it !== undefined && admits(it, value)) ??
      own.slice(-SEARCH_LIMIT).findLast((it) => admits(it, value));
    if (slot === undefined) {
      slot = { location: free.pop() ?? builder.newSlot(), occupants: [] };
      own.push(slot);
      slots.set(slot.location, slot);
      held.push(slot.location, webEnd[web]);
    }
    slot.occupants.push(value);
    locations[value] = slot.location;
  }
  return locations;
}

/** By value, those that a phi or a copy moves it to or from, the most frequent move first. */
function findPartners({ input }: Liveness): Map<ValueId, ValueId[]> {
  const pairs: { a: ValueId; b: ValueId; frequency: number }[] = [];
  for (const { phis, predecessors, instructions, frequency } of input.blocks) {
    for (const { value, inputs } of phis) {
      for (let i = 0; i < inputs.length; i++)
        pairs.push({ a: value, b: inputs[i], frequency: predecessors[i].frequency });
    }
    for (const { copy, uses, defs } of instructions)
      if (copy) pairs.push({ a: defs[0].value, b: uses[0].value, frequency });
  }
  const partners = new Map<ValueId, ValueId[]>();
  const add = (value: ValueId, partner: ValueId): void => {
    const list = partners.get(value);
    if (list === undefined) partners.set(value, [partner]);
    else if (list.length < SEARCH_LIMIT) list.push(partner);
  };
  for (const { a, b } of pairs.sort((x, y) => y.frequency - x.frequency)) {
    add(a, b);
    add(b, a);
  }
  return partners;
}

/** In SSA, two values interfere only if the earlier is live where the later is defined. */
function overlaps(liveness: Liveness, earlier: ValueId, later: ValueId): boolean {
  const { definedAt, isPhi, input } = liveness;
  const id = definedAt[later];
  if (definedAt[earlier] === id && isPhi[earlier] === isPhi[later]) return true;
  if (isPhi[later]) return liveness.isLiveIn(liveness.blockAt(id), earlier);
  if (liveness.isLiveAfter(earlier, id)) return true;
  const { uses, defs } = input.instructions[id];
  const early = defs.some((def) => def.value === later && def.throughout);
  return uses.some((use) => use.value === earlier && (early || use.throughout));
}
