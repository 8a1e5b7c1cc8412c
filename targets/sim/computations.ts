/**
 * The operations that have no opcode of their own. Each reads its cells before it writes, since the result may take the
 * place of an input. 64-bit integers are pairs of words; only a division of numbers past 2^53 needs a BigInt.
 */

import { allOps, type Operation, type OpName } from "../../jit/ir/ops.ts";
import { countBits } from "../../jit/support/bits.ts";

/** `to`, `a` and `b` are cells: indexes into `doubles`, and halves of indexes into `words`. False for a trap. */
export type Computation = (words: Int32Array, doubles: Float64Array, to: number, a: number, b: number) => boolean;

const WORD = 2 ** 32;
const SIGN = 1 << 31;

function put(words: Int32Array, to: number, low: number, high: number): boolean {
  words[2 * to] = low;
  words[2 * to + 1] = high;
  return true;
}

/** For a whole number of at most 64 bits. Storing into a word wraps. */
function putWhole(words: Int32Array, to: number, value: number): boolean {
  return put(words, to, value, Math.floor(value / WORD));
}

function putDouble(doubles: Float64Array, to: number, value: number): boolean {
  doubles[to] = value;
  return true;
}

/** One addition of exact terms, so it rounds once. */
const signed = (words: Int32Array, cell: number): number => words[2 * cell + 1] * WORD + (words[2 * cell] >>> 0);
const unsigned = (words: Int32Array, cell: number): number =>
  (words[2 * cell + 1] >>> 0) * WORD + (words[2 * cell] >>> 0);

type OnPairs = (words: Int32Array, to: number, aLow: number, aHigh: number, bLow: number, bHigh: number) => boolean;

function pairs(run: OnPairs): Computation {
  return (words, _, to, a, b) => run(words, to, words[2 * a], words[2 * a + 1], words[2 * b], words[2 * b + 1]);
}

/** `flip` turns the high words' signed order into the unsigned one. */
function ordering(flip: number, orEqual: boolean): Computation {
  return pairs((words, to, aLow, aHigh, bLow, bHigh) => {
    const byLow = aLow === bLow ? orEqual : aLow >>> 0 < bLow >>> 0;
    return put(words, to, Number(aHigh === bHigh ? byLow : (aHigh ^ flip) < (bHigh ^ flip)), 0);
  });
}

function highWordOfProduct(a: number, b: number): number {
  const lower = (a & 0xffff) * (b >>> 0);
  const upper = (a >>> 16) * (b >>> 0);
  return Math.floor((upper + Math.floor(lower / 0x10000)) / 0x10000);
}

/** The 32 bits that start `shift` bits up in the pair, for a shift below 32. */
function funnel(low: number, high: number, shift: number): number {
  return (low >>> shift) | ((high << 1) << (31 - shift));
}

/** Shifts right through the pair, and on into the two words that lie above it. */
function shiftRight(words: Int32Array, to: number, w0: number, w1: number, w2: number, w3: number, count: number) {
  const shift = count & 31;
  if (count & 32) return put(words, to, funnel(w1, w2, shift), funnel(w2, w3, shift));
  return put(words, to, funnel(w0, w1, shift), funnel(w1, w2, shift));
}

function division(isSigned: boolean, wantsRemainder: boolean): Computation {
  const read = isSigned ? signed : unsigned;
  const readBig = (words: Int32Array, cell: number): bigint =>
    (BigInt(isSigned ? words[2 * cell + 1] : words[2 * cell + 1] >>> 0) << 32n) | BigInt(words[2 * cell] >>> 0);
  return (words, _, to, a, b) => {
    const dividend = read(words, a);
    const divisor = read(words, b);
    if (divisor === 0) return false;
    if (Number.isSafeInteger(dividend) && Number.isSafeInteger(divisor)) {
      const remainder = dividend % divisor;
      return putWhole(words, to, wantsRemainder ? remainder : (dividend - remainder) / divisor);
    }
    const result = wantsRemainder ? readBig(words, a) % readBig(words, b) : readBig(words, a) / readBig(words, b);
    if (isSigned && result === 2n ** 63n) return false;
    return put(words, to, Number(BigInt.asIntN(32, result)), Number(BigInt.asIntN(32, result >> 32n)));
  };
}

/** `end` is one past the greatest result. */
function truncation(least: number, end: number, saturates: boolean): Computation {
  const greatestLow = end > WORD ? -1 : end - 1;
  const greatestHigh = end > WORD ? end / WORD - 1 : 0;
  return (words, doubles, to, a) => {
    const whole = Math.trunc(doubles[a]);
    if (whole >= least && whole < end) return putWhole(words, to, whole);
    if (!saturates) return false;
    return whole >= end ? put(words, to, greatestLow, greatestHigh) : putWhole(words, to, whole < least ? least : 0);
  };
}

function signExtension(bits: number): Computation {
  return (words, _, to, a) => putWhole(words, to, (words[2 * a] << (32 - bits)) >> (32 - bits));
}

const trailingZeros = (word: number): number => 32 - Math.clz32(~word & (word - 1));

/** `Math.round` takes halves upward, and WebAssembly to the even neighbor. */
function nearest(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

/** Gives the overflow flag of a checked operation. A step of its own gives the result. */
function overflow(exact: (a: number, b: number) => number): Computation {
  return pairs((words, to, a, _, b) => put(words, to, Number(exact(a, b) !== (exact(a, b) | 0)), 0));
}

function handWritten(): Partial<Record<OpName, Computation>> {
  return {
    i32_add_checked: overflow((a, b) => a + b),
    i32_sub_checked: overflow((a, b) => a - b),
    i32_mul_checked: overflow((a, b) => a * b),
    i64_lt_s: ordering(0, false),
    i64_le_s: ordering(0, true),
    i64_le_u: ordering(SIGN, true),
    i64_add: pairs((w, to, aLow, aHigh, bLow, bHigh) =>
      put(w, to, aLow + bLow, aHigh + bHigh + Number((aLow + bLow) >>> 0 < aLow >>> 0)),
    ),
    i64_sub: pairs((w, to, aLow, aHigh, bLow, bHigh) =>
      put(w, to, aLow - bLow, aHigh - bHigh - Number(aLow >>> 0 < bLow >>> 0)),
    ),
    i64_mul: pairs((w, to, aLow, aHigh, bLow, bHigh) => {
      const high = highWordOfProduct(aLow, bLow) + Math.imul(aLow, bHigh) + Math.imul(aHigh, bLow);
      return put(w, to, Math.imul(aLow, bLow), high);
    }),
    i64_div_s: division(true, false),
    i64_div_u: division(false, false),
    i64_rem_s: division(true, true),
    i64_rem_u: division(false, true),
    i64_xor: pairs((w, to, aLow, aHigh, bLow, bHigh) => put(w, to, aLow ^ bLow, aHigh ^ bHigh)),
    i64_shl: pairs((w, to, low, high, count) =>
      (count & 63) === 0 ? put(w, to, low, high) : shiftRight(w, to, 0, 0, low, high, -count),
    ),
    i64_shr_s: pairs((w, to, low, high, count) => shiftRight(w, to, low, high, high >> 31, high >> 31, count)),
    i64_shr_u: pairs((w, to, low, high, count) => shiftRight(w, to, low, high, 0, 0, count)),
    i64_rotl: pairs((w, to, low, high, count) => shiftRight(w, to, low, high, low, high, -count)),
    i64_rotr: pairs((w, to, low, high, count) => shiftRight(w, to, low, high, low, high, count)),
    i64_clz: pairs((w, to, low, high) => put(w, to, high === 0 ? 32 + Math.clz32(low) : Math.clz32(high), 0)),
    i64_ctz: pairs((w, to, low, high) => put(w, to, low === 0 ? 32 + trailingZeros(high) : trailingZeros(low), 0)),
    i64_popcnt: pairs((w, to, low, high) => put(w, to, countBits(low) + countBits(high), 0)),
    i32_popcnt: pairs((w, to, low) => put(w, to, countBits(low), 0)),
    i32_extend8_s: signExtension(8),
    i32_extend16_s: signExtension(16),
    i64_extend8_s: signExtension(8),
    i64_extend16_s: signExtension(16),
    i64_extend32_s: signExtension(32),
    i64_extend_i32_s: signExtension(32),
    i32_trunc_f64_s: truncation(-(2 ** 31), 2 ** 31, false),
    i32_trunc_f64_u: truncation(0, 2 ** 32, false),
    i64_trunc_f64_s: truncation(-(2 ** 63), 2 ** 63, false),
    i64_trunc_f64_u: truncation(0, 2 ** 64, false),
    i32_trunc_sat_f64_s: truncation(-(2 ** 31), 2 ** 31, true),
    i32_trunc_sat_f64_u: truncation(0, 2 ** 32, true),
    i64_trunc_sat_f64_s: truncation(-(2 ** 63), 2 ** 63, true),
    i64_trunc_sat_f64_u: truncation(0, 2 ** 64, true),
    f64_convert_i64_s: (words, doubles, to, a) => putDouble(doubles, to, signed(words, a)),
    f64_convert_i64_u: (words, doubles, to, a) => putDouble(doubles, to, unsigned(words, a)),
    f64_nearest: (_, doubles, to, a) => putDouble(doubles, to, nearest(doubles[a])),
    f64_abs: pairs((w, to, low, high) => put(w, to, low, high & ~SIGN)),
    f64_neg: pairs((w, to, low, high) => put(w, to, low, high ^ SIGN)),
    f64_copysign: pairs((w, to, low, high, _, sign) => put(w, to, low, (high & ~SIGN) | (sign & SIGN))),
  };
}

function fromOperationTable({ compute, inputs, result }: Operation): Computation | undefined {
  if (compute === undefined) return undefined;
  const readsDoubles = inputs[0] === "f64";
  const writesDouble = result === "f64";
  return (words, doubles, to, a, b) => {
    const value = readsDoubles ? compute(doubles[a], doubles[b]) : compute(words[2 * a], words[2 * b]);
    if (value === undefined) return false;
    return writesDouble ? putDouble(doubles, to, value) : put(words, to, value, 0);
  };
}

let table: readonly (Computation | undefined)[] | undefined;

/** By `Op.index`; undefined for an operation that cannot be computed here. */
export function computations(): readonly (Computation | undefined)[] {
  if (table === undefined) {
    const written = handWritten();
    table = allOps.map((op) => written[op.name] ?? fromOperationTable(op));
  }
  return table;
}
