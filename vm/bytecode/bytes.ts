/**
 * The primitives of the binary format. Each value has one encoding, and the reader refuses any other, so that a file
 * and its module determine each other.
 */

import { type CompileError, compileError } from "../errors.ts";

/** Values are NaN-boxed at run time, so a NaN with any other bits could pose as a reference. */
const CANONICAL_NAN = [0, 0, 0, 0, 0, 0, 0xf8, 0x7f];

/** The JIT has a writer of its own, since the VM and the back end import nothing from each other. */
export class ByteWriter {
  private buffer = new Uint8Array(1024);
  private length = 0;
  private readonly encoder = new TextEncoder();

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  raw(bytes: ArrayLike<number>): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** Unsigned LEB128. */
  uint(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) this.byte((rest & 0x7f) | 0x80);
    this.byte(rest);
  }

  float(value: number): void {
    this.raw(CANONICAL_NAN);
    if (!Number.isNaN(value)) new DataView(this.buffer.buffer).setFloat64(this.length - 8, value, true);
  }

  blob(bytes: Uint8Array): void {
    this.uint(bytes.length);
    this.raw(bytes);
  }

  text(value: string): void {
    this.blob(this.encoder.encode(value));
  }

  list<Item>(items: readonly Item[], write: (item: Item) => void): void {
    this.uint(items.length);
    for (const item of items) write(item);
  }

  finish(): Uint8Array {
    return this.buffer.slice(0, this.length);
  }

  private reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const larger = new Uint8Array(2 * (this.length + count));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

export class ByteReader {
  /** What is being read, for error messages. */
  part = "header";
  private readonly decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  private position = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get remaining(): number {
    return this.bytes.length - this.position;
  }

  /** Fails unless at least `count` more bytes follow. */
  require(count: number): void {
    if (count > this.remaining) {
      throw compileError(
        `The bytecode file is cut off: it ends after ${this.bytes.length} bytes, in its ${this.part}.`,
      );
    }
  }

  byte(): number {
    this.require(1);
    return this.bytes[this.position++];
  }

  raw(count: number): Uint8Array {
    this.require(count);
    this.position += count;
    return this.bytes.subarray(this.position - count, this.position);
  }

  uint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.byte();
      if (shift === 28 && byte > 0x07) throw this.damaged("a number needs more than 31 bits");
      if (shift > 0 && byte === 0) throw this.damaged("a number is not in its shortest form");
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  float(): number {
    const bytes = this.raw(8);
    const value = new DataView(bytes.buffer, bytes.byteOffset).getFloat64(0, true);
    if (Number.isNaN(value) && bytes.some((byte, index) => byte !== CANONICAL_NAN[index])) {
      throw this.damaged("a NaN is not the canonical one");
    }
    return value;
  }

  blob(): Uint8Array {
    return this.raw(this.uint());
  }

  text(): string {
    const bytes = this.blob();
    try {
      return this.decoder.decode(bytes);
    } catch {
      throw this.damaged("a string is not UTF-8");
    }
  }

  damaged(problem: string): CompileError {
    return compileError(`The bytecode file is damaged before byte ${this.position}, in its ${this.part}: ${problem}.`);
  }
}
