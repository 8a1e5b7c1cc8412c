/**
 * Inline allocation of an object whose size is known only at run time. Unlike `new_object` it cannot
 * collect: if the nursery has no room, the caller leaves the whole operation to a helper.
 */

import { HEAP_LIMIT, HEAP_TOP } from "../../vm/heap/layout.ts";
import { HEADER, INFO, SLOTS } from "../../vm/heap/object-layout.ts";
import type { Node } from "../ir/graph.ts";
import { ops } from "../ir/ops.ts";
import type { Builder } from "./builder.ts";

/** The runtime copies and fills larger objects faster, in bulk. */
const MAX_SLOT_COUNT = 1024;

/** Gives 1 if `allocateSlots` may follow, with no safepoint in between. */
export function hasRoomFor(b: Builder, slotCount: Node): Node {
  const end = slotAddress(b, b.emit(ops.i32_load, [b.i32(0)], HEAP_TOP), slotCount);
  return b.emit(ops.i32_and, [
    b.emit(ops.i32_le_u, [slotCount, b.i32(MAX_SLOT_COUNT)]),
    b.emit(ops.i32_le_u, [b.emit(ops.i32_add, [end, b.i32(SLOTS)]), b.emit(ops.i32_load, [b.i32(0)], HEAP_LIMIT)]),
  ]);
}

/** The caller fills all slots before the next safepoint. */
export function allocateSlots(b: Builder, header: Node, slotCount: Node, info = slotCount): Node {
  const object = b.emit(ops.i32_load, [b.i32(0)], HEAP_TOP, 0, "pointer");
  b.emit(ops.i32_store, [b.i32(0), b.emit(ops.i32_add, [slotAddress(b, object, slotCount), b.i32(SLOTS)])], HEAP_TOP);
  b.emit(ops.i32_store, [object, header], HEADER);
  b.emit(ops.i32_store, [object, info], INFO);
  return object;
}

/** Fills the slots from `from` up to `to` of a young object, which needs no write barrier. */
export function fillSlots(b: Builder, object: Node, from: Node, to: Node, valueAt: (index: Node) => Node): void {
  b.whileBelow(b.emit(ops.i32_sub, [to, from]), (step) => {
    const index = b.emit(ops.i32_add, [from, step]);
    const value = valueAt(index);
    b.emit(ops.i64_store, [slotAddress(b, object, index), value], SLOTS);
    return b.i32(1);
  });
}

/** The address of the slot minus `SLOTS`, which the access adds as its offset. */
function slotAddress(b: Builder, object: Node, index: Node): Node {
  return b.emit(ops.i32_add, [object, b.emit(ops.i32_shl, [index, b.i32(3)])]);
}
