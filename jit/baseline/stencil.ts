/** A piece of code with holes for numbers, which is assembled once and then copied and patched for each use. */

import type { ByteWriter } from "../support/wasm/byte-writer.ts";

export interface Stencil {
  readonly bytes: Uint8Array;
  /** For each hole its position, times four, plus the number of the value that fills it. A hole takes five bytes. */
  readonly holes: readonly number[];
}

/** The values must not be negative. */
export function copyStencil(out: ByteWriter, { bytes, holes }: Stencil, first = 0, second = 0, third = 0): void {
  const start = out.length;
  out.bytes(bytes);
  for (let i = 0; i < holes.length; i++) {
    const which = holes[i] & 3;
    out.patchWideNumber(start + (holes[i] >> 2), which === 0 ? first : which === 1 ? second : third);
  }
}
