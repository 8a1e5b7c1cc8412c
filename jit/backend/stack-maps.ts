/**
 * Stack maps for any allocation, by backward liveness of locations: at a safepoint, a location is listed if something
 * will read it as a reference before anything writes it. Each location is followed on its own from the blocks that
 * read it, as in path exploration for SSA values, so the work is in proportion to what is live and not to blocks
 * times slots.
 */

import { FIRST_SLOT, type Location } from "../machine/location.ts";
import { type FlatFunction, SAFEPOINT, THROUGHOUT, typeIndexOf } from "../regalloc/analysis/flat-function.ts";
import { byFlatOperand, flatten } from "../regalloc/analysis/flat-input.ts";
import type { Allocation, AllocationInput, Move, StackMap, ValueId } from "../regalloc/contract.ts";
import type { Budget } from "../support/budget.ts";
import { intArray } from "../support/int-array.ts";
import { type IntLists, IntListsBuilder } from "../support/int-list.ts";
import { indexMoves } from "./allocated.ts";

/** A location, doubled, plus one if it holds a pointer and not a tagged value. */
type Root = number;

const EMPTY: StackMap = { tagged: [], pointers: [] };
const TAGGED = typeIndexOf("tagged");
const POINTER = typeIndexOf("pointer");

class RootLiveness {
  /** The roots that are live at the point that a walk has reached, as a sparse set. */
  private readonly live: Int32Array;
  private liveCount = 0;
  /** By location, one more than its index in `live`; 0 if it is not there. */
  private readonly place: Int32Array;
  private readonly locations: ArrayLike<Location>;
  private readonly moves: readonly Move[];
  private readonly firstMove: Int32Array;
  /** By location, the blocks that write it. Set only while `findLiveOut` walks the blocks. */
  private writers: IntListsBuilder | undefined = undefined;
  private block = 0;

  constructor(
    private readonly fn: FlatFunction,
    allocation: Allocation,
    private readonly budget: Budget | undefined,
  ) {
    this.live = intArray(FIRST_SLOT + allocation.slotCount);
    this.place = intArray(FIRST_SLOT + allocation.slotCount);
    this.locations = byFlatOperand(fn, allocation.locations);
    this.moves = allocation.moves;
    this.firstMove = indexMoves(allocation, fn.instructionCount);
  }

  /** By block id, the roots that are live at its end. */
  findLiveOut(): IntLists {
    const { blockCount, predecessors, instructionCount } = this.fn;
    const liveOut = new IntListsBuilder(blockCount);
    if (blockCount === 1) return liveOut.finish();
    this.budget?.charge(instructionCount);
    const readers = new IntListsBuilder(2 * this.place.length, blockCount);
    this.writers = new IntListsBuilder(this.place.length, instructionCount);
    // Nothing precedes the entry block, so what it reads and writes makes no difference.
    for (let block = 1; block < blockCount; block++) {
      this.walk(block, this.fn.firstInstruction[block], undefined);
      for (let i = 0; i < this.liveCount; i++) readers.add(this.live[i], block);
      this.clear();
    }
    const [reading, writing] = [readers.finish(), this.writers.finish()];
    this.writers = undefined;

    // Each holds, by block id, the last root for which the block writes its location, or has it live at its end.
    const writes = intArray(blockCount, -1);
    const reached = intArray(blockCount, -1);
    const pending = intArray(2 * blockCount);
    for (let root = 0; root < 2 * this.place.length; root++) {
      let count = 0;
      for (let i = reading.start[root]; i < reading.start[root + 1]; i++) pending[count++] = reading.items[i];
      if (count === 0) continue;
      for (let i = writing.start[root >> 1]; i < writing.start[(root >> 1) + 1]; i++) writes[writing.items[i]] = root;
      for (let next = 0; next < count; next++) {
        for (let edge = predecessors.start[pending[next]]; edge < predecessors.start[pending[next] + 1]; edge++) {
          const from = predecessors.items[edge];
          if (reached[from] === root) continue;
          reached[from] = root;
          liveOut.add(from, root);
          if (writes[from] !== root) pending[count++] = from;
        }
      }
      this.budget?.charge(count);
    }
    return liveOut.finish();
  }

  /** Makes the maps of the block's safepoints, the first of which is the instruction `first`. */
  record(first: number, liveOut: IntLists, maps: Map<number, StackMap>): void {
    const block = this.fn.blockOf[first];
    for (let i = liveOut.start[block]; i < liveOut.start[block + 1]; i++) this.add(liveOut.items[i]);
    this.walk(block, first, maps);
    this.clear();
  }

  /** Goes backward from the end of the block. Clobbers are left out: nothing reads a register after one. */
  private walk(block: number, first: number, maps: Map<number, StackMap> | undefined): void {
    const { firstInstruction, firstUse, firstDef, instructionFlags } = this.fn;
    const { moves, firstMove } = this;
    this.block = block;
    for (let id = firstInstruction[block + 1] - 1; id >= first; id--) {
      const flags = instructionFlags[id];
      if (flags & THROUGHOUT) this.readUses(firstUse[id], firstDef[id], THROUGHOUT);
      this.writeDefs(firstDef[id], firstUse[id + 1], 0);
      if (flags & SAFEPOINT && maps !== undefined && this.liveCount > 0) maps.set(id, this.toStackMap());
      this.readUses(firstUse[id], firstDef[id], 0);
      if (flags & THROUGHOUT) this.writeDefs(firstDef[id], firstUse[id + 1], THROUGHOUT);
      for (let move = firstMove[id + 1] - 1; move >= firstMove[id]; move--) {
        this.write(moves[move].to);
        this.read(moves[move].value, moves[move].from);
      }
    }
  }

  private readUses(start: number, end: number, late: number): void {
    const { operandFlags, operandValue } = this.fn;
    for (let use = start; use < end; use++) {
      if ((operandFlags[use] & THROUGHOUT) === late) this.read(operandValue[use], this.locations[use]);
    }
  }

  private writeDefs(start: number, end: number, early: number): void {
    for (let def = start; def < end; def++) {
      if ((this.fn.operandFlags[def] & THROUGHOUT) === early) this.write(this.locations[def]);
    }
  }

  private read(value: ValueId, location: Location): void {
    const type = this.fn.valueType[value];
    if (location >= 0 && (type === TAGGED || type === POINTER)) this.add(2 * location + (type === POINTER ? 1 : 0));
  }

  private add(root: Root): void {
    if (this.place[root >> 1] !== 0) return;
    this.live[this.liveCount++] = root;
    this.place[root >> 1] = this.liveCount;
  }

  private write(location: Location): void {
    if (location < 0) return;
    const { live, place } = this;
    this.writers?.add(location, this.block);
    if (place[location] === 0) return;
    const last = live[--this.liveCount];
    live[place[location] - 1] = last;
    place[last >> 1] = place[location];
    place[location] = 0;
  }

  private clear(): void {
    while (this.liveCount > 0) this.place[this.live[--this.liveCount] >> 1] = 0;
  }

  private toStackMap(): StackMap {
    const tagged: Location[] = [];
    const pointers: Location[] = [];
    const roots = this.live.slice(0, this.liveCount).sort();
    for (let i = 0; i < roots.length; i++) (roots[i] & 1 ? pointers : tagged).push(roots[i] >> 1);
    this.budget?.charge(roots.length + 1);
    return { tagged, pointers };
  }
}

function hasReferences({ valueType, valueCount }: FlatFunction): boolean {
  for (let value = 0; value < valueCount; value++) {
    if (valueType[value] === TAGGED || valueType[value] === POINTER) return true;
  }
  return false;
}

/** By instruction id, a map for each safepoint, with its locations in ascending order. */
export function computeStackMaps(
  input: AllocationInput,
  allocation: Allocation,
  budget?: Budget,
): ReadonlyMap<number, StackMap> {
  const fn = flatten(input);
  const maps = new Map<number, StackMap>();
  const firstInBlocks: number[] = [];
  for (let id = 0, block = -1; id < fn.instructionCount; id++) {
    if ((fn.instructionFlags[id] & SAFEPOINT) === 0) continue;
    maps.set(id, EMPTY);
    if (fn.blockOf[id] !== block) firstInBlocks.push(id);
    block = fn.blockOf[id];
  }
  if (maps.size === 0 || !hasReferences(fn)) return maps;
  const liveness = new RootLiveness(fn, allocation, budget);
  const liveOut = liveness.findLiveOut();
  for (const first of firstInBlocks) liveness.record(first, liveOut, maps);
  return maps;
}
