/**
 * The natives that stand for JavaScript functions which were passed as values. A native is an index and not a heap
 * object, so the collector never frees one. Instead, between runs, a conservative scan of the globals and the heap finds
 * the natives that are still mentioned, and the indices of the others are used again.
 */

import type { Callback } from "../vm/handle.ts";
import { GLOBALS } from "../vm/heap/layout.ts";
import { Tag } from "../vm/heap/values.ts";
import type { Native } from "../vm/state.ts";
import type { Vm } from "../vm/vm.ts";

const MIN_CALLBACKS_PER_SCAN = 256;
/** A larger heap is scanned less often, so that each callback pays for a constant part of a scan. */
const SCANNED_BYTES_PER_CALLBACK = 4096;

export class Callbacks {
  private readonly indexOf = new Map<Callback, number>();
  private readonly free: number[] = [];
  private scanAt = MIN_CALLBACKS_PER_SCAN;

  constructor(
    private readonly vm: Vm,
    private readonly toNative: (callback: Callback) => Native,
  ) {}

  nativeFor(callback: Callback): number {
    const { natives } = this.vm;
    let index = this.indexOf.get(callback);
    if (index === undefined) {
      index = this.free.pop() ?? natives.length;
      natives[index] = this.toNative(callback);
      this.indexOf.set(callback, index);
    }
    return index;
  }

  /** No program may be running, since stacks and registers are not scanned. `held` gives the natives with handles. */
  releaseUnused(held: () => readonly number[]): void {
    if (this.indexOf.size < this.scanAt) return;
    const { memory, heap, program, natives } = this.vm;
    const mentioned = new Set(held());
    let scannedBytes = 0;
    for (const [start, end] of [[GLOBALS, GLOBALS + 8 * program.globals.length], ...heap.usedRanges()]) {
      for (let at = start; at < end; at += 8) if (memory.tag(at) === Tag.native) mentioned.add(memory.payload(at));
      scannedBytes += end - start;
    }
    const released = this.toNative(() => null);
    for (const [callback, index] of this.indexOf) {
      if (mentioned.has(index)) continue;
      this.indexOf.delete(callback);
      natives[index] = released;
      this.free.push(index);
    }
    this.scanAt = 2 * this.indexOf.size + MIN_CALLBACKS_PER_SCAN + scannedBytes / SCANNED_BYTES_PER_CALLBACK;
  }
}
