/**
 * Rebuilds interpreter frames from an exit (Hölzle, Chambers and Ungar, "Debugging Optimized Code with Dynamic
 * Deoptimization", 1992). Allocating never collects, so the bare pointers that the exit wrote stay valid throughout.
 */

import { EXIT_VALUES } from "../../vm/heap/layout.ts";
import { slotOffset } from "../../vm/heap/object-layout.ts";
import { Tag } from "../../vm/heap/values.ts";
import type { Vm } from "../../vm/vm.ts";
import { spanOf } from "../ir/slot-tree.ts";
import type { FrameRecord, Recovery, VirtualObject, Word } from "./exit-record.ts";

export function restoreFrames(vm: Vm, frames: readonly FrameRecord[]): void {
  const { memory, heap } = vm;
  let objects: Map<VirtualObject, number> | undefined;
  const low = (word: Word): number => ("index" in word ? memory.word(EXIT_VALUES + 8 * word.index) : word.low);
  const high = (word: Word): number => ("index" in word ? memory.word(EXIT_VALUES + 8 * word.index + 4) : word.high);

  function allocate(object: VirtualObject): number {
    objects ??= new Map();
    let address = objects.get(object);
    if (address === undefined) {
      address = heap.allocate(low(object.header), low(object.info));
      objects.set(object, address);
      for (let i = 0; i < object.slots.length; i++) restore(address + slotOffset(i), object.slots[i]);
    }
    return address;
  }

  function restore(address: number, recovery: Recovery | undefined): void {
    if (recovery === undefined) memory.setNil(address);
    else if (recovery.kind === "virtual") memory.setBox(address, recovery.tag, allocate(recovery));
    else if (recovery.kind === "object") memory.setBox(address, recovery.tag, low(recovery.word));
    else if (recovery.kind === "bits") memory.setWords(address, high(recovery.word), low(recovery.word));
    else if (recovery.kind === "halves") memory.setWords(address, low(recovery.tag), low(recovery.word));
    else if (recovery.kind === "boolean") memory.setBoolean(address, low(recovery.word) !== 0);
    else if (recovery.kind === "sum") restoreSum(address, recovery.left, recovery.right, recovery.subtracts);
    else memory.setNumber(address, recovery.kind === "int" ? low(recovery.word) : low(recovery.word) >>> 0);
  }

  function restoreSum(address: number, left: Recovery, right: Recovery, subtracts: boolean): void {
    restore(address, left);
    const first = memory.number(address);
    restore(address, right);
    memory.setNumber(address, subtracts ? first - memory.number(address) : first + memory.number(address));
  }

  /** An `object` of 0 stands for dead slots. */
  function restoreRun(address: number, length: number, object: number): void {
    const span = spanOf(length);
    if (object === 0) memory.fillNil(address, length);
    else if (span === 1) memory.copyValues(address, object + slotOffset(0), length);
    else {
      for (let start = 0, entry = object + slotOffset(0); start < length; start += span, entry += 8) {
        const count = Math.min(span, length - start);
        const inner = memory.tag(entry) === Tag.storage ? memory.payload(entry) : 0;
        restoreRun(address + 8 * start, count, inner);
      }
    }
  }

  for (const { method, pc, slots } of frames) {
    const frame = vm.stack.push(vm.program.methods[method], pc);
    let address = frame.base;
    for (let i = 0; i < slots.length; i++) {
      const slot = slots[i];
      if (slot?.kind === "run") restoreRun(address, slot.length, slot.object === undefined ? 0 : low(slot.object));
      else restore(address, slot);
      address += slot?.kind === "run" ? 8 * slot.length : 8;
    }
    frame.top = address;
  }
}
