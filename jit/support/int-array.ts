/**
 * Most functions are small, and a typed array with a buffer of its own costs the host more to make and to collect
 * than they take to analyze. So small arrays are cut from a common slab. No part of a slab is handed out twice.
 * These are for tables that die with the allocation: one that is kept also keeps its slab.
 */

const SLAB_BYTES = 1 << 18;
/** Up to this size the host keeps an array inside its own heap, which is cheaper still. */
const INLINE_BYTES = 64;

let slab = new ArrayBuffer(0);
let used = SLAB_BYTES;

/** Gives an offset into `slab`, which it may replace; -1 for a size that does not suit a slab. */
function reserve(bytes: number): number {
  if (bytes <= INLINE_BYTES || bytes > SLAB_BYTES / 8) return -1;
  if (used + bytes > SLAB_BYTES) {
    slab = new ArrayBuffer(SLAB_BYTES);
    used = 0;
  }
  const offset = used;
  used += (bytes + 7) & ~7;
  return offset;
}

export function intArray(length: number, fill = 0): Int32Array {
  const offset = reserve(4 * length);
  const array = offset < 0 ? new Int32Array(length) : new Int32Array(slab, offset, length);
  return fill === 0 ? array : array.fill(fill);
}

export function byteArray(length: number): Uint8Array<ArrayBuffer> {
  const offset = reserve(length);
  return offset < 0 ? new Uint8Array(length) : new Uint8Array(slab, offset, length);
}

export function floatArray(length: number): Float64Array {
  const offset = reserve(8 * length);
  return offset < 0 ? new Float64Array(length) : new Float64Array(slab, offset, length);
}
