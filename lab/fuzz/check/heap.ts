/** Walks all that the globals reach, and shares no code with the collector. */

import { HEAP_TOP, NURSERY, PINNED } from "../../../vm/heap/layout.ts";
import { HEADER, INFO, slotCountOf, slotOffset, tagOfHeader } from "../../../vm/heap/object-layout.ts";
import { isObjectTag, Tag } from "../../../vm/heap/values.ts";
import type { Vm } from "../../../vm/vm.ts";

/** Throws unless each reference leads to an object of the kind that it claims. */
export function assertSoundHeap({ memory, program }: Vm): void {
  const visited = new Set<number>();
  const pending = program.globals.map(({ address }) => address);
  for (let slot = pending.pop(); slot !== undefined; slot = pending.pop()) {
    const tag = memory.tag(slot);
    if (!isObjectTag(tag)) continue;
    const object = memory.payload(slot);
    const isAllocated = object >= PINNED || (object >= NURSERY && object < memory.word(HEAP_TOP));
    const header = memory.word(object + HEADER);
    if (!isAllocated || tagOfHeader(header) !== tag) {
      throw new Error(`the heap is corrupt: the ${Tag[tag]} that ${slot} refers to is not at ${object}`);
    }
    if (visited.has(object)) continue;
    visited.add(object);
    const count = slotCountOf(header, memory.word(object + INFO));
    for (let i = 0; i < count; i++) pending.push(object + slotOffset(i));
  }
}
