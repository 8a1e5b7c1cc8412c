/** A piece of code with holes for numbers, which is assembled once and then copied and patched for each use. */

import { ByteWriter } from "../support/wasm/byte-writer.ts";
import { opcodes } from "../support/wasm/codes.ts";
import { type Code, instruction, type Writer, write } from "./assembly.ts";

const HOLE = [0x80, 0x80, 0x80, 0x80, 0];

/** An immediate whose value is given when the stencil is copied. */
export type Hole = Writer;

export function constant(hole: Hole): Code {
  return [instruction(opcodes.i32_const), hole];
}

export class Stencil {
  private readonly bytes: Uint8Array;
  /** For each hole its position, times four, plus the number of the value that fills it. */
  private readonly holes: number[] = [];

  constructor(define: (first: Hole, second: Hole, third: Hole) => Code) {
    const out = new ByteWriter(128);
    const hole =
      (which: number): Hole =>
      () => {
        this.holes.push(4 * out.length + which);
        out.bytes(HOLE);
      };
    write(out, define(hole(0), hole(1), hole(2)));
    this.bytes = out.view();
  }

  get hasHoles(): boolean {
    return this.holes.length > 0;
  }

  /** The values must not be negative. */
  copy(out: ByteWriter, first = 0, second = 0, third = 0): void {
    const { holes } = this;
    const start = out.length;
    out.bytes(this.bytes);
    for (let i = 0; i < holes.length; i++) {
      const which = holes[i] & 3;
      out.patchWideNumber(start + (holes[i] >> 2), which === 0 ? first : which === 1 ? second : third);
    }
  }
}
