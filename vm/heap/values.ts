/**
 * A value is one NaN-boxed 64-bit word. Its high half is the tag, and its low half the payload:
 *
 *   high half              low half
 *   below 0xfffffff0       ..........   a number: the whole word is a double
 *   0xffffffff  special    -1 to -4     nil, false, true, or the mark of an undefined global
 *   0xfffffffe  native     index        a function of the host
 *   0xfffffffd and below   address      a heap object, whose kind the tag tells
 *
 * Arithmetic only makes the NaNs 0x7ff8... and 0xfff8..., which are numbers here. A NaN from outside is replaced with
 * JavaScript's own on the way in. As 64-bit integers nil and false are -1 and -2, so one comparison tests truth.
 */

export enum Tag {
  special = -1,
  native = -2,
  string = -3,
  list = -4,
  instance = -5,
  closure = -6,
  class = -7,
  boundMethod = -8,
  cell = -9,
  /** The elements of a list, or the fields that did not fit in an instance. No program sees one. */
  storage = -10,
  /** The code points behind strings. No program sees one. */
  text = -11,
}

export enum Special {
  nil = -1,
  false = -2,
  true = -3,
  undefined = -4,
}

export const LOWEST_TAG = -16;

export function isNumberTag(high: number): boolean {
  return (high | 15) !== -1;
}

export function isObjectTag(high: number): boolean {
  return high <= Tag.string && high >= LOWEST_TAG;
}

/** Whether a 32-bit integer can stand for the number, which rules out negative zero. */
export function isInt32(value: number): boolean {
  return (value | 0) === value && (value !== 0 || 1 / value > 0);
}
