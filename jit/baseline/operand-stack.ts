/**
 * The operand stack as the baseline compiler sees it. Pushing a local, a global or a constant emits nothing: the stack
 * notes where the value is, and the instruction that pops it loads it from there. A result stays in the local `x` until
 * another needs that place. So `a = b + 1` never touches the frame's operand slots.
 */

import { GLOBALS, PINNED } from "../../vm/heap/layout.ts";
import type { Memory } from "../../vm/heap/memory.ts";
import type { Tag } from "../../vm/heap/values.ts";
import { ops } from "../ir/ops.ts";
import type { ByteWriter } from "../support/wasm/byte-writer.ts";
import { opcodes } from "../support/wasm/codes.ts";
import { FRAME, X, Y } from "./layout.ts";

/**
 * Where a value is: a `Special`, which is negative; `IN_X` or `IN_Y`; an offset in the frame; or the address of a
 * global or of a constant. These ranges do not overlap.
 */
export type Place = number;

export const IN_X = 0;
/** Only for an argument of the call that is being made. */
export const IN_Y = 1;

/** Bounds the search for the values that a write would change, and fits a site's mask of unwritten slots. */
const MAX_UNWRITTEN = 16;
const LOAD = ops.i64_load.opcode as number;
const STORE = ops.i64_store.opcode as number;

export class OperandStack {
  depth = 0;
  private readonly places: Place[] = [];
  /** Where each value was pushed from. After a join of paths, that holds for one of them. */
  private readonly origins: Place[] = [];
  /** All values below this depth are in their own slots. */
  private written = 0;

  constructor(
    private readonly out: ByteWriter,
    private readonly memory: Memory,
    /** The offset in the frame of the lowest operand. */
    private readonly base: number,
  ) {}

  offsetAt(depth: number): number {
    return this.base + 8 * depth;
  }

  /** At the start of a block, all values are in their slots. */
  reset(depth: number): void {
    for (let added = this.depth; added < depth; added++) this.origins[added] = IN_X;
    this.depth = depth;
    this.written = depth;
  }

  /** Counted from the top. */
  peek(distance = 0): Place {
    const depth = this.depth - 1 - distance;
    return depth < this.written ? this.offsetAt(depth) : this.places[depth];
  }

  /** The lowest first. */
  topmost(count: number): Place[] {
    const places: Place[] = [];
    for (let distance = count - 1; distance >= 0; distance--) places.push(this.peek(distance));
    return places;
  }

  originOf(distance: number): Place {
    return this.origins[this.depth - 1 - distance] ?? IN_X;
  }

  isSpecial(distance: number): boolean {
    return this.peek(distance) < 0;
  }

  /** The tag of a constant; undefined for any other value. */
  constantTag(distance: number): Tag | undefined {
    const place = this.peek(distance);
    return place >= PINNED ? this.memory.tag(place) : undefined;
  }

  push(place: Place): void {
    if (this.depth - this.written === MAX_UNWRITTEN) this.writeBelow(0);
    this.origins[this.depth] = place;
    this.places[this.depth++] = place;
  }

  drop(count: number): void {
    this.depth -= count;
    this.written = Math.min(this.written, this.depth);
  }

  /** Loads the topmost values into `x`, `y` and `z`, in their order, and drops them. */
  popOperands(count: number): void {
    this.release(IN_X, count);
    for (let distance = 0; distance < count; distance++) this.loadInto(X + count - 1 - distance, this.peek(distance));
    this.drop(count);
  }

  /** Pops the top value into a local or a global. */
  popTo(place: Place): void {
    this.release(place, 1);
    this.copy(place, this.peek());
    this.drop(1);
  }

  /** Writes the values that are in this place to their slots, apart from the topmost `kept`. */
  release(place: Place, kept = 0): void {
    for (let depth = this.written; depth < this.depth - kept; depth++) {
      if (this.places[depth] === place) this.write(depth);
    }
  }

  /** Writes all values to their slots, apart from the topmost `kept`. */
  writeBelow(kept: number): void {
    for (; this.written < this.depth - kept; this.written++) this.write(this.written);
  }

  /** A bit for each value that is not in its slot, the lowest for the topmost. */
  unwrittenMask(): number {
    let mask = 0;
    for (let depth = this.written; depth < this.depth; depth++) {
      mask = (mask << 1) | Number(this.places[depth] !== this.offsetAt(depth));
    }
    return mask;
  }

  /** Leaves the value on WebAssembly's stack. */
  load(place: Place): void {
    const { out } = this;
    if (place === IN_X) out.op(opcodes.local_get, X);
    else if (place === IN_Y) out.op(opcodes.local_get, Y);
    else if (place < 0) out.byte(opcodes.i64_const).s32(place);
    else if (place >= PINNED) out.byte(opcodes.i64_const).s64(this.memory.payload(place), this.memory.tag(place));
    else this.pushBase(place).op(LOAD, 0).u32(place);
  }

  /** `target` is a WebAssembly local. */
  loadInto(target: number, place: Place): void {
    if (place === IN_X && target === X) return;
    this.load(place);
    this.out.op(opcodes.local_set, target);
  }

  /** `to` is an offset in the frame or an address. */
  copy(to: Place, from: Place): void {
    this.pushBase(to);
    this.load(from);
    this.out.op(STORE, 0).u32(to);
  }

  /** Stores a WebAssembly local at an offset in the frame. */
  storeLocal(to: Place, index: number): void {
    this.pushBase(to).op(opcodes.local_get, index).op(STORE, 0).u32(to);
  }

  /** The arguments beyond the direct ones travel through memory. */
  storeToArguments(address: number, from: Place): void {
    this.out.op(opcodes.i32_const, 0);
    this.load(from);
    this.out.op(STORE, 0).u32(address);
  }

  storeFromArguments(to: Place, address: number): void {
    this.pushBase(to).op(opcodes.i32_const, 0).op(LOAD, 0).u32(address).op(STORE, 0).u32(to);
  }

  private pushBase(place: Place): ByteWriter {
    return place < GLOBALS ? this.out.op(opcodes.local_get, FRAME) : this.out.op(opcodes.i32_const, 0);
  }

  private write(depth: number): void {
    const slot = this.offsetAt(depth);
    if (this.places[depth] !== slot) this.copy(slot, this.places[depth]);
    this.places[depth] = slot;
  }
}
