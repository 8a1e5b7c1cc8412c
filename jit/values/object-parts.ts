/** Which input of a `new_object` lands at which offset. */

import { HEADER, INFO, SLOTS, slotOffset } from "../../vm/heap/object-layout.ts";
import type { Node } from "../ir/graph.ts";

/** The header and the info word come first. */
export const FIRST_SLOT_PART = 2;

/** -1 for an offset at which no part starts. */
export function partIndex(offset: number): number {
  if (offset === HEADER || offset === INFO) return offset / 4;
  return offset % 8 === 0 ? FIRST_SLOT_PART + (offset - SLOTS) / 8 : -1;
}

export function partOffset(index: number): number {
  return index < FIRST_SLOT_PART ? 4 * index : slotOffset(index - FIRST_SLOT_PART);
}

export function partOf(object: Node, offset: number): Node | undefined {
  return object.inputs[partIndex(offset)];
}
