/** A growing buffer of code, with the number formats of WebAssembly's binary encoding. */

import { byteArray } from "../int-array.ts";

/** Holds any signed 28-bit number. */
const PADDED_BYTES = 4;
/** Of a 32-bit number in LEB128. */
const MAX_NUMBER_BYTES = 5;
const NO_BYTES = new Uint8Array(0);

export class ByteWriter {
  /** The bytes written so far. Lowering it takes the last ones back. */
  length = 0;
  /**
   * Both are set twice from the start, or V8 would take them for constants, and discard its code at the first growth.
   */
  private buffer = NO_BYTES;
  /** The buffer's length, which unoptimized code reads only by a call. */
  private capacity = 0;

  constructor(capacity = 256) {
    this.buffer = byteArray(capacity);
    this.capacity = capacity;
  }

  byte(value: number): this {
    const { length } = this;
    if (length === this.capacity) this.grow(1);
    this.buffer[length] = value;
    this.length = length + 1;
    return this;
  }

  bytes(values: ArrayLike<number>): this {
    const count = values.length;
    if (this.length + count > this.capacity) this.grow(count);
    this.buffer.set(values, this.length);
    this.length += count;
    return this;
  }

  /** Unsigned LEB128 of the value's low 32 bits. */
  u32(value: number): this {
    let { length } = this;
    if (length + MAX_NUMBER_BYTES > this.capacity) this.grow(MAX_NUMBER_BYTES);
    const { buffer } = this;
    let rest = value >>> 0;
    for (; rest > 0x7f; rest >>>= 7) buffer[length++] = rest | 0x80;
    buffer[length] = rest;
    this.length = length + 1;
    return this;
  }

  /** Signed LEB128 of the value's low 32 bits. */
  s32(value: number): this {
    let { length } = this;
    if (length + MAX_NUMBER_BYTES > this.capacity) this.grow(MAX_NUMBER_BYTES);
    const { buffer } = this;
    let rest = value | 0;
    for (; rest < -0x40 || rest >= 0x40; rest >>= 7) buffer[length++] = rest | 0x80;
    buffer[length] = rest & 0x7f;
    this.length = length + 1;
    return this;
  }

  /** Signed LEB128 of the 64-bit number with these two words. */
  s64(low: number, high: number): this {
    let restLow = low | 0;
    let restHigh = high | 0;
    while (restHigh !== restLow >> 31) {
      this.byte(restLow | 0x80);
      restLow = (restLow >>> 7) | (restHigh << 25);
      restHigh >>= 7;
    }
    return this.s32(restLow);
  }

  /** Four bytes, least significant first. */
  word(value: number): this {
    if (this.length + 4 > this.capacity) this.grow(4);
    this.patchWord(this.length, value);
    this.length += 4;
    return this;
  }

  /** An opcode followed by one index. */
  op(opcode: number, index: number): this {
    const { buffer, length } = this;
    if (index >>> 0 > 0x7f || length + 2 > this.capacity) return this.byte(opcode).u32(index);
    buffer[length] = opcode;
    buffer[length + 1] = index;
    this.length = length + 2;
    return this;
  }

  /** The contents, preceded by their length. */
  sized(contents: ArrayLike<number>): this {
    return this.u32(contents.length).bytes(contents);
  }

  name(text: string): this {
    const start = this.length;
    this.u32(text.length);
    if (this.length + text.length > this.capacity) this.grow(text.length);
    const { buffer, length } = this;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      // Nearly all names are ASCII, and a call of the encoder costs more than copying one.
      if (code > 0x7f) {
        this.length = start;
        return this.sized(new TextEncoder().encode(text));
      }
      buffer[length + i] = code;
    }
    this.length = length + text.length;
    return this;
  }

  vector<Item>(items: readonly Item[], write: (item: Item, index: number) => void): this {
    this.u32(items.length);
    items.forEach(write);
    return this;
  }

  /** Leaves room for a LEB128 number that is not known yet, and gives the position for `patchNumber`. */
  reserveNumber(): number {
    return this.word(0).length - PADDED_BYTES;
  }

  /** The value must be from 0 to 2^27 - 1, where the signed and unsigned encodings agree. */
  patchNumber(position: number, value: number): void {
    const { buffer } = this;
    buffer[position] = value | 0x80;
    buffer[position + 1] = (value >> 7) | 0x80;
    buffer[position + 2] = (value >> 14) | 0x80;
    buffer[position + 3] = (value >> 21) & 0x7f;
  }

  /** Overwrites five bytes with the LEB128 of a value from 0 to 2^31 - 1, which is the same signed and unsigned. */
  patchWideNumber(position: number, value: number): void {
    const { buffer } = this;
    buffer[position] = value | 0x80;
    buffer[position + 1] = (value >> 7) | 0x80;
    buffer[position + 2] = (value >> 14) | 0x80;
    buffer[position + 3] = (value >> 21) | 0x80;
    buffer[position + 4] = value >> 28;
  }

  /** Sets a reserved number to the count of the bytes that follow it. */
  patchSize(position: number): void {
    this.patchNumber(position, this.length - position - PADDED_BYTES);
  }

  patchWord(position: number, value: number): void {
    const { buffer } = this;
    for (let i = 0; i < 4; i++) buffer[position + i] = value >> (8 * i);
  }

  patchByte(position: number, value: number): void {
    this.buffer[position] = value;
  }

  /** What has been written, without a copy. Other arrays may share its buffer, so slice what is to be kept. */
  view(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  private grow(needed: number): void {
    this.capacity = Math.max(2 * this.capacity, this.length + needed);
    const larger = byteArray(this.capacity);
    larger.set(this.buffer);
    this.buffer = larger;
  }
}
