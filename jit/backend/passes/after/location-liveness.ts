/**
 * Which locations will be read before they are written, and for which value, by backward dataflow over allocated code.
 * A move reads its source only if its destination is live, so whole chains of useless moves show as dead.
 *
 * This is strong liveness, which needs a fixed point over all locations. Every compile pays for stack maps, so they
 * follow only the references, by path exploration over the flat function (stack-maps.ts).
 */

import { FIRST_SLOT, type Location } from "../../../machine/location.ts";
import { type FlatFunction, valueOnEdge } from "../../../regalloc/analysis/flat-function.ts";
import { flatten } from "../../../regalloc/analysis/flat-input.ts";
import { bitInClass } from "../../../regalloc/analysis/register-mask.ts";
import type { BasicBlock, Instruction, ValueId } from "../../../regalloc/contract.ts";
import type { Transfer } from "../../../regalloc/resolve/parallel-moves.ts";
import type { Budget } from "../../../support/budget.ts";
import { intArray } from "../../../support/int-array.ts";
import { SparseSet } from "../../../support/sparse-set.ts";
import type { LocatedCode } from "./located-code.ts";

const NONE: readonly number[] = [];

/**
 * It also serves to walk backward through a block: `startAtEnd` and the two `stepOver` methods keep `live` up to date.
 */
export class LocationLiveness {
  /** By block id, the locations that are live before its first moves. */
  readonly liveIn: (readonly Location[])[];
  readonly live: SparseSet;
  /** By live location, a value that is expected there. */
  readonly expected: Int32Array;
  /** The same for each of `liveIn`. */
  private readonly expectedIn: (readonly ValueId[])[];
  /** By value, the start of its chain of copies, which names it wherever it may be held. */
  private readonly original: Int32Array;
  private readonly fn: FlatFunction;

  constructor(
    private readonly code: LocatedCode,
    private readonly budget: Budget,
    /** For showing code to the user: every move reads its source, and a copy keeps its own name. */
    private readonly asWritten = false,
  ) {
    const { blocks, values, instructions } = code.input;
    this.fn = flatten(code.input);
    this.live = new SparseSet(FIRST_SLOT + code.slotCount);
    this.expected = intArray(FIRST_SLOT + code.slotCount);
    this.liveIn = blocks.map(() => NONE);
    this.expectedIn = blocks.map(() => NONE);
    this.original = intArray(values.length);
    for (let value = 0; value < values.length; value++) this.original[value] = value;
    for (const { copy, defs, uses } of instructions) {
      if (copy && !asWritten) this.original[defs[0].value] = this.original[uses[0].value];
    }
    this.solve();
  }

  startAtEnd(block: BasicBlock): void {
    this.live.clear();
    let work = block.instructions.length;
    for (const { id } of block.successors) {
      const locations = this.liveIn[id];
      work += locations.length;
      for (let i = 0; i < locations.length; i++) {
        this.read(locations[i], valueOnEdge(this.fn, this.expectedIn[id][i], id, block.id));
      }
    }
    this.budget.charge(work);
  }

  registersAtEnd({ successors }: BasicBlock, registerClass: number): number {
    let mask = 0;
    for (const { id } of successors)
      for (const location of this.liveIn[id]) mask |= bitInClass(location, registerClass);
    return mask;
  }

  /** No use shares a location with an early definition, so the order of the operands does not matter. */
  stepOverInstruction({ uses, defs }: Instruction): void {
    const { locations } = this.code;
    for (const { id } of defs) if (locations[id] >= 0) this.live.delete(locations[id]);
    for (const { id, value } of uses) this.read(locations[id], value);
  }

  /** Gives the value that is moved, or -1 if the move is dead. */
  stepOverMove({ value, from, to }: Transfer): ValueId {
    if (from === to || !(this.asWritten || this.live.has(to))) return -1;
    const moved = value < 0 ? this.expected[to] : value;
    this.live.delete(to);
    this.read(from, moved);
    return moved;
  }

  private read(location: Location, value: ValueId): void {
    if (location < 0) return;
    this.live.add(location);
    this.expected[location] = this.original[value];
  }

  private solve(): void {
    const { input, gaps } = this.code;
    const stale = new Uint8Array(input.blocks.length).fill(1);
    for (let again = true; again; ) {
      again = false;
      for (let id = input.blocks.length - 1; id >= 0; id--) {
        if (stale[id] === 0) continue;
        stale[id] = 0;
        const block = input.blocks[id];
        this.startAtEnd(block);
        for (let i = block.instructions.length - 1; i >= 0; i--) {
          this.stepOverInstruction(block.instructions[i]);
          const gap = gaps[block.instructions[i].id];
          for (let m = gap.length - 1; m >= 0; m--) this.stepOverMove(gap[m]);
        }
        if (this.live.size === this.liveIn[id].length) continue;
        this.liveIn[id] = this.live.members.slice();
        this.expectedIn[id] = this.live.members.map((location) => this.expected[location]);
        for (const from of block.predecessors) {
          stale[from.id] = 1;
          again ||= from.id >= id;
        }
      }
    }
  }
}

/** Drops the code's dead moves, and names the value of each move that has none. Gives the liveness of what is left. */
export function pruneMoves(code: LocatedCode, budget: Budget): LocationLiveness {
  const { input, gaps } = code;
  const liveness = new LocationLiveness(code, budget);
  for (const block of input.blocks) {
    if (block.instructions.every(({ id }) => gaps[id].length === 0)) continue;
    liveness.startAtEnd(block);
    for (let i = block.instructions.length - 1; i >= 0; i--) {
      const instruction = block.instructions[i];
      liveness.stepOverInstruction(instruction);
      const gap = gaps[instruction.id];
      if (gap.length === 0) continue;
      const kept: Transfer[] = [];
      for (let m = gap.length - 1; m >= 0; m--) {
        const value = liveness.stepOverMove(gap[m]);
        if (value >= 0) kept.push(value === gap[m].value ? gap[m] : { value, from: gap[m].from, to: gap[m].to });
      }
      gaps[instruction.id] = kept.reverse();
    }
  }
  return liveness;
}
