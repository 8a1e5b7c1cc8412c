/**
 * Gives each spilled value one slot for its whole life, by a scan in the order of definitions. A web keeps its slots
 * until its last member is dead, and its members share them where they do not interfere, so that most phis and copies
 * between spilled values need no move. After that, any value may have the slot.
 */

import { type Location, NOWHERE } from "../../machine/location.ts";
import { intArray } from "../../support/int-array.ts";
import { IntListsBuilder } from "../../support/int-list.ts";
import { PriorityQueue } from "../../support/priority-queue.ts";
import { collectAffinities } from "../analysis/affinities.ts";
import type { Liveness } from "../analysis/liveness.ts";
import { computeWebs } from "../analysis/webs.ts";
import type { ValueId } from "../contract.ts";
import type { AllocationBuilder } from "../resolve/allocation-builder.ts";

/** Bounds the slots tried for a value, and the values compared in a slot, which keeps the scan linear. */
const SEARCH_LIMIT = 16;

interface SharedSlot {
  readonly location: Location;
  readonly occupants: ValueId[];
  /** The slot that the same web took before this one. */
  readonly older: SharedSlot | undefined;
}

/** By value, its slot; `NOWHERE` for those not in `spilled`, which lists each value once. */
export function assignSlots(builder: AllocationBuilder, liveness: Liveness, spilled: readonly ValueId[]): Int32Array {
  const { input, budget } = builder;
  const { definedAt, lastLiveAt, isPhi } = liveness;
  const count = input.values.length;
  const locations = intArray(count, NOWHERE);
  if (spilled.length === 0) return locations;

  const affinities = collectAffinities(input, budget);
  const webs = computeWebs(count, affinities);
  const webEnd = intArray(count);
  for (const value of spilled) webEnd[webs.find(value)] = Math.max(webEnd[webs.find(value)], lastLiveAt[value]);
  // By value, the indices of its affinities.
  const incident = new IntListsBuilder(count, 2 * affinities.length);
  for (let i = 0; i < affinities.length; i++) {
    incident.add(affinities[i].source, i);
    incident.add(affinities[i].target, i);
  }
  const { start, items } = incident.finish();
  const slotOf = new Array<SharedSlot | undefined>(count).fill(undefined);
  const newestOfWeb = slotOf.slice();
  const held = new PriorityQueue<Location>();
  const free: Location[] = [];

  const admits = ({ occupants }: SharedSlot, value: ValueId): boolean => {
    budget.charge(occupants.length);
    for (let i = occupants.length - 1; i >= 0; i--) {
      if (lastLiveAt[occupants[i]] < definedAt[value]) {
        occupants[i] = occupants[occupants.length - 1];
        occupants.pop();
      } else if (overlaps(liveness, occupants[i], value)) return false;
    }
    return occupants.length < SEARCH_LIMIT;
  };
  /** The slot that saves the most frequent move, or else any of the web's. */
  const findShared = (value: ValueId, web: ValueId): SharedSlot | undefined => {
    let best: SharedSlot | undefined;
    let most = -1;
    for (let i = start[value]; i < start[value + 1]; i++) {
      const { source, target, frequency } = affinities[items[i]];
      const slot = slotOf[source === value ? target : source];
      if (slot === undefined || frequency <= most || !admits(slot, value)) continue;
      best = slot;
      most = frequency;
    }
    let slot = newestOfWeb[web];
    for (let tried = 0; best === undefined && slot !== undefined && tried < SEARCH_LIMIT; tried++) {
      if (admits(slot, value)) best = slot;
      slot = slot.older;
    }
    return best;
  };

  const byDefinition = new IntListsBuilder(input.instructions.length, spilled.length);
  for (const value of spilled) if (isPhi[value]) byDefinition.add(definedAt[value], value);
  for (const value of spilled) if (!isPhi[value]) byDefinition.add(definedAt[value], value);
  for (const value of byDefinition.finish().items) {
    budget.charge(2);
    while (held.leastPriority < definedAt[value]) free.push(held.pop());
    const web = webs.find(value);
    let slot = findShared(value, web);
    if (slot === undefined) {
      slot = { location: free.pop() ?? builder.newSlot(), occupants: [value], older: newestOfWeb[web] };
      newestOfWeb[web] = slot;
      held.push(slot.location, webEnd[web]);
    } else slot.occupants.push(value);
    slotOf[value] = slot;
    locations[value] = slot.location;
  }
  return locations;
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
