/**
 * Stack maps for any allocation, by backward liveness of locations: at a safepoint, a location is listed if something
 * will read it as a reference before anything writes it. Each location is followed on its own from the blocks that
 * read it, as in path exploration for SSA values, so the work is in proportion to what is live and not to blocks
 * times slots. Every compile runs this, which is why it does not use the slower passes/after/location-liveness.ts.
 */

import { typeIndexOf } from "../ir/types.ts";
import { FIRST_SLOT, type Location } from "../machine/location.ts";
import { type FlatFunction, SAFEPOINT, THROUGHOUT } from "../regalloc/analysis/flat-function.ts";
import { byFlatOperand, flatten } from "../regalloc/analysis/flat-input.ts";
import type { Allocation, AllocationInput, Move, StackMap, ValueId } from "../regalloc/contract.ts";
import type { Budget } from "../support/budget.ts";
import { keepingClass } from "../support/hidden-classes.ts";
import { intArray } from "../support/int-array.ts";
import { indexMoves } from "./allocated.ts";

/** A location, doubled, plus one if it holds a pointer and not a tagged value. */
type Root = number;

const EMPTY: StackMap = { tagged: [], pointers: [] };
/** The two types of references are the last of `VALUE_TYPES`. */
const FIRST_REFERENCE = typeIndexOf("tagged");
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
  /** By location, the blocks that write it. */
  private readonly writers: (number[] | undefined)[];
  /** By block id, the roots that are live at its end. */
  private readonly liveOut: (Root[] | undefined)[];

  constructor(
    private readonly fn: FlatFunction,
    allocation: Allocation,
    private readonly budget: Budget | undefined,
  ) {
    const locationCount = FIRST_SLOT + allocation.slotCount;
    this.live = intArray(locationCount);
    this.place = intArray(locationCount);
    this.locations = byFlatOperand(fn, allocation.locations);
    this.moves = allocation.moves;
    this.firstMove = indexMoves(allocation, fn.instructionCount);
    this.writers = new Array(locationCount);
    this.liveOut = new Array(fn.blockCount);
    if (fn.blockCount > 1) this.explorePaths(this.findReaders());
  }

  /** Makes the maps of the block's safepoints, the first of which is the instruction `first`. */
  record(first: number, maps: Map<number, StackMap>): void {
    const block = this.fn.blockOf[first];
    const roots = this.liveOut[block];
    for (let i = 0; roots !== undefined && i < roots.length; i++) this.add(roots[i]);
    this.walk(block, first, maps);
    while (this.liveCount > 0) this.remove(this.live[this.liveCount - 1] >> 1);
  }

  /** For each root, the blocks that read it before they write it. */
  private findReaders(): Map<Root, number[]> {
    const { blockCount, firstInstruction, instructionCount } = this.fn;
    const { live, place } = this;
    const readers = new Map<Root, number[]>();
    this.budget?.charge(instructionCount);
    // Nothing precedes the entry block, so what it reads and writes makes no difference.
    for (let block = 1; block < blockCount; block++) {
      this.walk(block, firstInstruction[block], undefined);
      for (let i = this.liveCount - 1; i >= 0; i--) {
        const blocks = readers.get(live[i]);
        if (blocks === undefined) readers.set(live[i], [block]);
        else blocks.push(block);
        place[live[i] >> 1] = 0;
      }
      this.liveCount = 0;
    }
    return readers;
  }

  private explorePaths(readers: Map<Root, number[]>): void {
    const { liveOut, writers, budget } = this;
    const { start, items } = this.fn.predecessors;
    // Each holds, by block id, the last root for which the block writes its location, or has it live at its end.
    const writes = intArray(this.fn.blockCount, -1);
    const reached = intArray(this.fn.blockCount, -1);
    readers.forEach((pending, root) => {
      const writing = writers[root >> 1];
      for (let i = 0; writing !== undefined && i < writing.length; i++) writes[writing[i]] = root;
      for (let next = 0; next < pending.length; next++) {
        for (let edge = start[pending[next]], end = start[pending[next] + 1]; edge < end; edge++) {
          const from = items[edge];
          if (reached[from] === root) continue;
          reached[from] = root;
          const roots = liveOut[from];
          if (roots === undefined) liveOut[from] = [root];
          else roots.push(root);
          if (writes[from] !== root) pending.push(from);
        }
      }
      budget?.charge(pending.length);
    });
  }

  /**
   * Goes backward from the end of the block, and notes its writes if it makes no maps. Clobbers are left out: nothing
   * reads a register after one.
   */
  private walk(block: number, first: number, maps: Map<number, StackMap> | undefined): void {
    const { firstInstruction, firstUse, firstDef, instructionFlags, operandFlags, operandValue, valueType } = this.fn;
    const { moves, firstMove, locations, place } = this;
    const writer = maps === undefined ? block : -1;
    let id = firstInstruction[block + 1] - 1;
    for (let end = firstUse[id + 1], move = firstMove[id + 1] - 1; id >= first; end = firstUse[id--]) {
      const flags = instructionFlags[id];
      const defs = firstDef[id];
      const uses = firstUse[id];
      for (let use = uses; flags & THROUGHOUT && use < defs; use++) {
        if (operandFlags[use] & THROUGHOUT) this.read(operandValue[use], locations[use]);
      }
      for (let def = defs; def < end; def++) if (!(operandFlags[def] & THROUGHOUT)) this.write(locations[def], writer);
      if (flags & SAFEPOINT && maps !== undefined && this.liveCount > 0) maps.set(id, this.toStackMap());
      for (let use = uses; use < defs; use++) {
        const value = operandValue[use];
        const location = locations[use];
        if (valueType[value] < FIRST_REFERENCE || location < 0 || place[location] !== 0) continue;
        if (!(operandFlags[use] & THROUGHOUT)) this.read(value, location);
      }
      for (let def = defs; flags & THROUGHOUT && def < end; def++) {
        if (operandFlags[def] & THROUGHOUT) this.write(locations[def], writer);
      }
      for (const firstOfInstruction = firstMove[id]; move >= firstOfInstruction; move--) {
        this.write(moves[move].to, writer);
        this.read(moves[move].value, moves[move].from);
      }
    }
  }

  private read(value: ValueId, location: Location): void {
    const type = this.fn.valueType[value];
    if (location >= 0 && type >= FIRST_REFERENCE) this.add(2 * location + (type === POINTER ? 1 : 0));
  }

  private add(root: Root): void {
    if (this.place[root >> 1] !== 0) return;
    this.live[this.liveCount++] = root;
    this.place[root >> 1] = this.liveCount;
  }

  /** `writer` is the block to note, or -1. */
  private write(location: Location, writer: number): void {
    if (location < 0) return;
    if (this.place[location] !== 0) this.remove(location);
    if (writer < 0) return;
    const blocks = this.writers[location];
    if (blocks === undefined) this.writers[location] = [writer];
    else if (blocks[blocks.length - 1] !== writer) blocks.push(writer);
  }

  private remove(location: Location): void {
    const { live, place } = this;
    const last = live[--this.liveCount];
    live[place[location] - 1] = last;
    place[last >> 1] = place[location];
    place[location] = 0;
  }

  private toStackMap(): StackMap {
    const tagged: Location[] = [];
    const pointers: Location[] = [];
    const roots = this.live.slice(0, this.liveCount).sort();
    for (let i = 0; i < this.liveCount; i++) (roots[i] & 1 ? pointers : tagged).push(roots[i] >> 1);
    this.budget?.charge(this.liveCount + 1);
    return { tagged, pointers };
  }
}

function hasReferences({ valueType, valueCount }: FlatFunction): boolean {
  for (let value = 0; value < valueCount; value++) if (valueType[value] >= FIRST_REFERENCE) return true;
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
  const { instructionCount, instructionFlags, blockOf } = fn;
  for (let id = 0, block = -1; id < instructionCount; id++) {
    if ((instructionFlags[id] & SAFEPOINT) === 0) continue;
    maps.set(id, EMPTY);
    if (blockOf[id] !== block) firstInBlocks.push(id);
    block = blockOf[id];
  }
  if (maps.size === 0 || !hasReferences(fn)) return maps;
  const liveness = keepingClass(new RootLiveness(fn, allocation, budget));
  for (let i = 0; i < firstInBlocks.length; i++) liveness.record(firstInBlocks[i], maps);
  return maps;
}
