/**
 * Stack maps for any allocation, by backward liveness of locations: at a safepoint, a location is listed if something
 * will read it as a reference before anything writes it. Each location is followed on its own from the blocks that
 * read it, as in path exploration for SSA values, so the work is in proportion to what is live and not to blocks
 * times slots.
 */

import { isReference } from "../ir/types.ts";
import { FIRST_SLOT, type Location } from "../machine/location.ts";
import type { Allocation, AllocationInput, BasicBlock, Instruction, StackMap, ValueId } from "../regalloc/contract.ts";
import type { Budget } from "../support/budget.ts";

/** A location, doubled, plus one if it holds a pointer and not a tagged value. */
type Root = number;

const EMPTY: StackMap = { tagged: [], pointers: [] };

/** Walks blocks backward, keeping the roots that are live as a sparse set. */
class RootWalker {
  readonly live: Root[] = [];
  /** By location, one more than its index in `live`; 0 if it is not there. */
  private readonly place: Int32Array;
  /** By block id, one past the index of its last move. */
  private readonly moveEnd: Int32Array;

  constructor(
    private readonly input: AllocationInput,
    private readonly allocation: Allocation,
  ) {
    this.place = new Int32Array(FIRST_SLOT + allocation.slotCount);
    this.moveEnd = new Int32Array(input.blocks.length);
    const { moves } = allocation;
    let end = 0;
    for (const { id, instructions } of input.blocks) {
      while (end < moves.length && moves[end].before <= instructions[instructions.length - 1].id) end++;
      this.moveEnd[id] = end;
    }
  }

  walk(block: BasicBlock, liveOut: readonly Root[], atSafepoint?: (id: number) => void): void {
    for (const root of this.live) this.place[root >> 1] = 0;
    this.live.length = 0;
    for (const root of liveOut) this.add(root);
    const { moves } = this.allocation;
    let move = this.moveEnd[block.id] - 1;
    for (let i = block.instructions.length - 1; i >= 0; i--) {
      const instruction = block.instructions[i];
      this.readUses(instruction, true);
      this.writeDefs(instruction, false);
      if (instruction.safepoint) atSafepoint?.(instruction.id);
      this.readUses(instruction, false);
      this.writeDefs(instruction, true);
      for (; move >= 0 && moves[move].before === instruction.id; move--) {
        this.remove(moves[move].to);
        this.read(moves[move].value, moves[move].from);
      }
    }
  }

  /** Clobbers are left out: in a right allocation nothing reads a register after one. */
  forEachWrite(block: BasicBlock, visit: (location: Location) => void): void {
    const { locations, moves } = this.allocation;
    for (const { defs } of block.instructions) for (const def of defs) visit(locations[def.id]);
    for (let i = block.id === 0 ? 0 : this.moveEnd[block.id - 1]; i < this.moveEnd[block.id]; i++) visit(moves[i].to);
  }

  private readUses({ uses }: Instruction, late: boolean): void {
    for (const use of uses) if (use.throughout === late) this.read(use.value, this.allocation.locations[use.id]);
  }

  private writeDefs({ defs }: Instruction, early: boolean): void {
    for (const def of defs) if (def.throughout === early) this.remove(this.allocation.locations[def.id]);
  }

  private read(value: ValueId, location: Location): void {
    const { type } = this.input.values[value];
    if (location >= 0 && isReference(type)) this.add(location * 2 + Number(type === "pointer"));
  }

  private add(root: Root): void {
    if (this.place[root >> 1] === 0) this.place[root >> 1] = this.live.push(root);
  }

  private remove(location: Location): void {
    if (location < 0 || this.place[location] === 0) return;
    const last = this.live[this.live.length - 1];
    this.live[this.place[location] - 1] = last;
    this.place[last >> 1] = this.place[location];
    this.place[location] = 0;
    this.live.pop();
  }
}

function append(lists: Map<number, number[]>, key: number, item: number): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [item]);
  else if (list[list.length - 1] !== item) list.push(item);
}

/** By block id, the roots that are live at its end. */
function computeLiveOut({ blocks }: AllocationInput, walker: RootWalker, budget: Budget | undefined): Root[][] {
  const readers = new Map<Root, number[]>();
  const writers = new Map<Location, number[]>();
  for (const block of blocks) {
    budget?.charge(block.instructions.length);
    walker.walk(block, []);
    for (const root of walker.live) append(readers, root, block.id);
    walker.forEachWrite(block, (location) => append(writers, location, block.id));
  }

  const liveOut: Root[][] = blocks.map(() => []);
  // Each holds, by block id, the last root for which the block writes its location, or has it live at its end.
  const writes = new Int32Array(blocks.length).fill(-1);
  const reached = new Int32Array(blocks.length).fill(-1);
  for (const [root, pending] of readers) {
    for (const id of writers.get(root >> 1) ?? []) writes[id] = root;
    for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
      budget?.charge(1);
      for (const { id: from } of blocks[id].predecessors) {
        if (reached[from] === root) continue;
        reached[from] = root;
        liveOut[from].push(root);
        if (writes[from] !== root) pending.push(from);
      }
    }
  }
  return liveOut;
}

function toStackMap(live: readonly Root[]): StackMap {
  const tagged: Location[] = [];
  const pointers: Location[] = [];
  for (const root of Int32Array.from(live).sort()) (root & 1 ? pointers : tagged).push(root >> 1);
  return { tagged, pointers };
}

/** By instruction id, a map for each safepoint, with its locations in ascending order. */
export function computeStackMaps(
  input: AllocationInput,
  allocation: Allocation,
  budget?: Budget,
): ReadonlyMap<number, StackMap> {
  const maps = new Map<number, StackMap>();
  for (const { id, safepoint } of input.instructions) if (safepoint) maps.set(id, EMPTY);
  if (maps.size === 0 || !input.values.some(({ type }) => isReference(type))) return maps;

  const walker = new RootWalker(input, allocation);
  const liveOut = computeLiveOut(input, walker, budget);
  const record = (id: number): void => {
    budget?.charge(walker.live.length + 1);
    if (walker.live.length > 0) maps.set(id, toStackMap(walker.live));
  };
  for (const block of input.blocks) {
    if (block.instructions.some(({ safepoint }) => safepoint)) walker.walk(block, liveOut[block.id], record);
  }
  return maps;
}
