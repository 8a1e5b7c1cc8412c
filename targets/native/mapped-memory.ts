/**
 * A `WebAssembly.Memory` as native code sees it. V8 keeps the 8 GB after a memory's start inaccessible beyond its size,
 * so a 32-bit address plus a 32-bit offset needs no bounds check: an access out of bounds faults.
 */

import { system, unavailable } from "./system.ts";

/** Every access starts below this, so none can succeed beyond it. */
const REACHABLE_BYTES = 2 ** 33;

export class MappedMemory {
  private view = new Int32Array(0);
  private buffer: ArrayBuffer | undefined = undefined;
  private start = 0;

  constructor(readonly memory: WebAssembly.Memory) {
    this.follow();
  }

  /** These two are good until the memory grows. */
  get words(): Int32Array {
    if (this.view.length === 0) this.follow();
    return this.view;
  }

  get address(): number {
    if (this.view.length === 0) this.follow();
    return this.start;
  }

  /** Growth detaches the buffer, which leaves its view empty. */
  private follow(): void {
    const { buffer } = this.memory;
    if (buffer === this.buffer) return;
    const start = system().addressOf(buffer);
    if (!system().isReserved(start, REACHABLE_BYTES)) {
      throw unavailable("its memory has no guard region, as happens with node --disable-wasm-trap-handler");
    }
    this.start = start;
    this.buffer = buffer;
    this.view = new Int32Array(buffer);
  }
}
