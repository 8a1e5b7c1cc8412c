/** The labels of a baseline function, as the nest of blocks that compiler.ts describes. */

import { fallsThrough, isJump, Opcode } from "../../vm/bytecode/opcodes.ts";
import type { ByteWriter } from "../support/wasm/byte-writer.ts";
import { EMPTY_BLOCK, opcodes } from "../support/wasm/codes.ts";
import { assembled } from "./assembled.ts";
import { POINTER } from "./layout.ts";
import { copyStencil } from "./stencil.ts";
import type { BaselineUnit } from "./unit.ts";

export function isCall(opcode: Opcode): boolean {
  return opcode === Opcode.call || opcode === Opcode.invoke || opcode === Opcode.invoke_super;
}

enum Mark {
  reachable = 1,
  target = 2,
  loopHeader = 4,
}

/**
 * Labels are numbered in the order of the code: one at the method's entry, one at each target of a jump, and one after
 * each call. All but the targets of forward jumps are also entries, which have numbers of their own, loop headers first.
 */
export class Labels {
  /** By instruction from the unit's start. */
  private readonly marks: Uint8Array;
  private readonly loopLengths: Int32Array;
  private readonly labelAt: Int32Array;
  /** By label, its number as an entry, or -1. */
  private readonly entryOf: number[] = [];
  private readonly headers: number[] = [];
  private readonly otherEntries: number[] = [];
  private placed = 0;

  constructor(
    private readonly unit: BaselineUnit,
    private readonly out: ByteWriter,
  ) {
    const { start, end, method } = unit;
    const { opcodes: code, a, stackDepths } = method;
    const marks = new Uint8Array(end - start);
    this.loopLengths = new Int32Array(end - start);
    for (let pc = start; pc < end; pc++) {
      if (stackDepths[pc] < 0 || !isJump(code[pc]) || a[pc] < start || a[pc] >= end) continue;
      marks[a[pc] - start] |= a[pc] <= pc ? Mark.target | Mark.loopHeader : Mark.target;
      if (a[pc] <= pc) this.loopLengths[a[pc] - start] = pc + 1 - a[pc];
    }
    this.marks = marks;
    this.labelAt = new Int32Array(end - start);
    let count = 0;
    let isReached = unit.isWhole;
    if (isReached) this.otherEntries.push(count++);
    for (let pc = start; pc < end; pc++) {
      const mark = marks[pc - start];
      if (mark & Mark.loopHeader) this.headers.push(count);
      if (mark & Mark.target) this.labelAt[pc - start] = count++;
      else if (!isReached) continue;
      marks[pc - start] |= Mark.reachable;
      if (isCall(code[pc])) this.otherEntries.push(count++);
      isReached = fallsThrough(code[pc]);
    }
    this.entryOf = new Array<number>(count).fill(-1);
    [...this.headers, ...this.otherEntries].forEach((label, entry) => {
      this.entryOf[label] = entry;
    });
  }

  isTarget(pc: number): boolean {
    return (this.marks[pc - this.unit.start] & Mark.target) !== 0;
  }

  /** From a loop header to the last jump back to it. */
  loopLength(header: number): number {
    return this.loopLengths[header - this.unit.start];
  }

  isReachable(pc: number): boolean {
    return (this.marks[pc - this.unit.start] & Mark.reachable) !== 0;
  }

  get unwindDepth(): number {
    return this.entryOf.length - this.placed + Number(this.headers.length > 0);
  }

  /** Opens all blocks, and dispatches. Loop headers have a table of their own, which keeps a back edge's search short. */
  open(): void {
    const { out, headers, otherEntries } = this;
    const stencils = assembled().stencils;
    out.op(opcodes.block, EMPTY_BLOCK);
    if (headers.length > 0) out.op(opcodes.loop, EMPTY_BLOCK);
    for (let i = 0; i < this.entryOf.length; i++) out.op(opcodes.block, EMPTY_BLOCK);
    copyStencil(out, stencils.beginDispatch);
    if (headers.length > 0) {
      out.op(opcodes.block, EMPTY_BLOCK).op(opcodes.local_get, POINTER).op(opcodes.br_table, headers.length);
      for (const label of headers) out.u32(label + 2);
      out.u32(0).byte(opcodes.end);
    }
    if (otherEntries.length > 0) {
      copyStencil(out, stencils.beginResume, headers.length);
      out.op(opcodes.br_table, otherEntries.length - 1);
      for (const label of otherEntries) out.u32(label + 1);
    }
    out.byte(opcodes.end);
  }

  /** Places the next label, and gives its number as an entry, or -1. */
  place(): number {
    this.out.byte(opcodes.end);
    return this.entryOf[this.placed++];
  }

  jump(target: number, nesting: number): void {
    const { out, placed, entryOf } = this;
    const label = this.labelAt[target - this.unit.start];
    if (label >= placed) {
      out.op(opcodes.br, label - placed + nesting);
    } else {
      out.byte(opcodes.i32_const).s32(~entryOf[label]).op(opcodes.local_set, POINTER);
      out.op(opcodes.br, entryOf.length - placed + nesting);
    }
  }

  close(): void {
    if (this.headers.length > 0) this.out.byte(opcodes.end);
    this.out.byte(opcodes.end);
  }
}
