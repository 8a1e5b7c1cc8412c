/**
 * Most functions are small, and a typed array with a buffer of its own costs the host more to make and to collect
 * than they take to analyze. So small arrays are cut from a common slab. No part of a slab is handed out twice.
 */

const SLAB_BYTES = 1 << 18;
/** Up to this length the host keeps an array inside its own heap, which is cheaper still. */
const INLINE_LENGTH = 16;

let slab: ArrayBuffer | undefined;
let used = 0;

/** For tables that die with the allocation: one that is kept also keeps its slab. */
export function intArray(length: number, fill = 0): Int32Array {
  const bytes = 4 * length;
  let array: Int32Array;
  if (length <= INLINE_LENGTH || bytes > SLAB_BYTES / 8) array = new Int32Array(length);
  else {
    if (slab === undefined || used + bytes > SLAB_BYTES) {
      slab = new ArrayBuffer(SLAB_BYTES);
      used = 0;
    }
    array = new Int32Array(slab, used, length);
    used += bytes;
  }
  return fill === 0 ? array : array.fill(fill);
}
